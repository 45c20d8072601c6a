"""The part of the quality benchmark that has real noise: pictures, each with the mean of many."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from skimage.restoration import denoise_tv_chambolle
from tqdm import tqdm

from experiments import peers
from experiments.pictures import psnr, read_values
from tvs_numba import denoise
from tvs_numba.arrays import Array
from tvs_numba.io.files import pictures_in
from tvs_numba.runner.tables import markdown_table

Pairs = list[tuple[Array, Array]]  # noisy and clean, on [0, 255]
Peer = Callable[[Array, float], Array]


def read_sets(folder: Path) -> dict[str, Pairs]:
    """Names that begin with a lower-case word and an underscore make a set of their own."""
    if not (folder / "noisy").is_dir():
        raise SystemExit(f"error: {folder} needs noisy/ and clean/, with the same names in each")
    sets = defaultdict(list)
    for path in pictures_in(folder / "noisy")[0]:
        prefix = re.match("([a-z]+)_", path.name)
        pair = (
            read_values(path, colour=True),
            read_values(folder / "clean" / path.name, colour=True),
        )
        sets[prefix[1] if prefix else folder.name].append(pair)
    return sets


def mean_psnr(method: Callable[[Array], Array], pairs: Pairs) -> float:
    return float(np.mean([psnr(method(noisy).clip(0, 255), clean) for noisy, clean in pairs]))


def best_for_the_set(peer: Peer, start: float, pairs: Pairs) -> float:
    """Climb from a first strength, in steps of a third of an octave."""

    @cache
    def score(step: int) -> float:
        return mean_psnr(lambda noisy: peer(noisy, start * 2 ** (step / 3)), pairs)

    here = 0
    while (best := max((here, here - 1, here + 1), key=score)) != here:
        here = best
    return score(here)


def pairs_table(folders: list[Path]) -> str:
    sets = {name: pairs for folder in folders for name, pairs in read_sets(folder).items()}
    ours: dict[str, Callable[[Array], Array]] = {
        "Noisy": lambda f: f,
        "`denoise(f)`": lambda f: denoise(f, channel_axis=_channels(f)),
        '`denoise(f, method="steered")`': lambda f: denoise(
            f, method="steered", channel_axis=_channels(f)
        ),
        '`denoise(f, noise="white")`': lambda f: denoise(
            f, noise="white", channel_axis=_channels(f)
        ),
    }
    theirs: dict[str, tuple[Peer, float]] = {
        "OpenCV non-local means †": (peers.opencv_means, 6),
        "scikit-image non-local means †": (peers.non_local_means, 12),
        "scikit-image TV †": (
            lambda f, w: denoise_tv_chambolle(f, w, channel_axis=_channels(f)),
            12,
        ),
    }
    if peers.HAS_BM3D:
        theirs["`bm3d` †"] = (peers.bm3d, 18)
    rows = [
        [name, *(f"{mean_psnr(method, s):.2f}" for s in sets.values())]
        for name, method in ours.items()
    ]
    for name, (peer, start) in tqdm(theirs.items()):
        rows.append(
            [name, *(f"{best_for_the_set(peer, start, pairs):.2f}" for pairs in sets.values())]
        )
    header = ["Mean PSNR", *(f"{name} ({len(pairs)})" for name, pairs in sets.items())]
    return markdown_table(header, rows) + "\n\n† The clean images chose its strength, for each set."


def _channels(f: Array) -> int | None:
    return -1 if f.ndim == 3 else None
