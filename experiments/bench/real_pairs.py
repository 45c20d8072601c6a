"""The part of the quality benchmark that has real noise: pictures with cleaner references."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from skimage.restoration import denoise_tv_chambolle
from tqdm import tqdm

from experiments.bench import peers
from experiments.pictures import psnr, read_values
from tvs_numba import denoise, estimate_noise
from tvs_numba.arrays import Array
from tvs_numba.io.files import pictures_in, read_picture
from tvs_numba.noise.model import noises_of
from tvs_numba.runner.reports.tables import markdown_table

CROP = 256  # BM3D is too slow to be tuned on more
SOFT_TISSUE = (-160, 240)  # the window in which CT is scored, in Hounsfield units
Peer = Callable[[Array, float], Array]


@dataclass(frozen=True)
class Pair:
    """On a scale where [0, 255] is what is scored."""

    noisy: Array
    clean: Array

    def score(self, result: Array) -> float:
        return psnr(result.clip(0, 255), self.clean.clip(0, 255))

    def central_crop(self) -> "Pair":
        top, left = (max(0, (size - CROP) // 2) for size in self.clean.shape[:2])
        return Pair(
            *(one[top : top + CROP, left : left + CROP] for one in (self.noisy, self.clean))
        )


Sets = dict[str, list[Pair]]


def read_sets(folder: Path) -> Sets:
    """In a folder named camera, the word before each name's underscore makes a set of its own."""
    if not (folder / "noisy").is_dir():
        raise SystemExit(f"error: {folder} needs noisy/ and clean/, with the same names in each")

    def read(path: Path) -> Array:
        if folder.name == "neutron":  # its reference is floats on [0, 255]
            return read_picture(path).pixels * 1.0
        if folder.name != "ct":
            return read_values(path, colour=True)
        return 255 * (read_picture(path).pixels * 1.0 - SOFT_TISSUE[0]) / np.ptp(SOFT_TISSUE)

    sets, cleans = defaultdict(list), {p.stem: p for p in pictures_in(folder / "clean")[0]}
    for path in pictures_in(folder / "noisy")[0]:
        prefix = folder.name == "camera" and re.match("([a-z]+)_", path.name)
        sets[prefix[1] if prefix else folder.name].append(Pair(read(path), read(cleans[path.stem])))
    return sets


def best_score(score: Callable[[float], float], start: float) -> float:
    """Climb from a first strength in steps of half an octave, and then try between them."""
    at = cache(lambda step: score(start * 2 ** (step / 2)))
    here = 0.0
    while (best := max((here, here - 1, here + 1), key=at)) != here:
        here = best
    return max(at(here), at(here + (0.5 if at(here + 1) > at(here - 1) else -0.5)))


def tuned(peer: Peer, factor: float, pair: Pair) -> float:
    """A peer at its best strength; for grey, after Anscombe's transform too if that is better."""
    start = factor * np.std(pair.noisy - pair.clean)
    plain = best_score(lambda strength: pair.score(peer(pair.noisy, strength)), start)
    laws = (
        noises_of(estimate_noise(pair.noisy, noise="photon"))[0].laws
        if pair.noisy.ndim == 2
        else ()
    )
    if not laws:
        return plain
    stable = laws[0].stabilise(pair.noisy)
    low, scale = stable.min(), 255 / np.ptp(stable)

    def score(strength: float) -> float:
        return pair.score(laws[0].restore(low + peer(scale * (stable - low), strength) / scale))

    return max(plain, best_score(score, factor * scale))


def our_rows(sets: Sets) -> list[list[str]]:
    def ours(pair: Pair, **options: str) -> float:
        return pair.score(denoise(pair.noisy, channel_axis=_channels(pair.noisy), **options))  # type: ignore[arg-type]

    scores: dict[str, Callable[[Pair], float]] = {
        "Noisy": lambda pair: pair.score(pair.noisy),
        "`denoise(f)`": ours,
        '`denoise(f, method="steered")`': partial(ours, method="steered"),
        '`denoise(f, noise="white")`': partial(ours, noise="white"),
    }
    return [_row(name, score, sets) for name, score in scores.items()]


def peer_rows(sets: Sets) -> list[list[str]]:
    theirs: dict[str, tuple[Peer, float]] = {
        "scikit-image TV †": (
            lambda f, w: denoise_tv_chambolle(f, w, channel_axis=_channels(f)),
            2,
        ),
        "scikit-image non-local means †": (peers.non_local_means, 2),
    }
    if peers.HAS_BM3D:
        theirs["`bm3d` †"] = (peers.bm3d, 2)
    return [_row(name, partial(tuned, *peer), sets) for name, peer in theirs.items()]


def pairs_tables(sets: Sets) -> list[str]:
    crops = {name: [pair.central_crop() for pair in pairs] for name, pairs in sets.items()}
    columns = [f"{name} ({len(pairs)})" for name, pairs in sets.items()]
    return [
        markdown_table(["Mean PSNR, whole pictures", *columns], our_rows(sets)),
        markdown_table([f"Central {CROP}²", *columns], our_rows(crops)[:2] + peer_rows(crops)),
        "† The clean image chose its strength, and whether to use Anscombe's transform.",
    ]


def _row(name: str, score: Callable[[Pair], float], sets: Sets) -> list[str]:
    each = tqdm(sets.values(), name, leave=False)
    return [name, *(f"{np.mean([score(pair) for pair in pairs]):.2f}" for pairs in each)]


def _channels(f: Array) -> int | None:
    return -1 if f.ndim == 3 else None
