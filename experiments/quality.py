"""The quality benchmark: PSNR, SSIM and time beside other denoisers, on any folder of pictures.

    python -m experiments.quality FOLDER [--sigmas 5 15 25 50]

Colour and a volume follow, on pictures that need no folder.
"""

import argparse
import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from skimage import data
from skimage.metrics import structural_similarity
from skimage.restoration import denoise_tv_chambolle
from tqdm import tqdm

from experiments import peers
from experiments.measure import publish
from experiments.pictures import add_noise, best_weight, psnr, read_folder, shaded_volume
from tvs_numba import denoise, estimate_sigma, rof
from tvs_numba.arrays import Array
from tvs_numba.runner.tables import markdown_table

Call = Callable[[], Array]


def contenders(noisy: Array, clean: Array, sigma: float) -> Iterator[tuple[str, Call]]:
    """Each call has its settings made, so that the search for them is not timed."""
    yield "`denoise(f)`, which is `steered`", partial(denoise, noisy)
    yield "`steered`, true σ", partial(denoise, noisy, sigma)
    yield "`richardson`", partial(denoise, noisy, method="richardson")
    yield "`rof`", partial(denoise, noisy, method="rof")
    solvers: dict[str, Callable[[float], Array]] = {
        "Converged ROF": lambda weight: rof(noisy, 1 / weight).image,
        "scikit-image TV": partial(denoise_tv_chambolle, noisy),
    }
    for name, solver in solvers.items():
        yield f"{name}, best weight †", partial(solver, best_weight(solver, clean, sigma))
    settings = itertools.product((3, 5, 7), (0.4, 0.6, 0.8))
    means = (partial(peers.non_local_means, noisy, sigma, *setting) for setting in settings)
    yield "Non-local means, best of 9 settings †", max(means, key=lambda call: psnr(call(), clean))
    yield "Wavelets (BayesShrink), true σ", partial(peers.wavelets, noisy, sigma)
    if peers.HAS_BM3D:
        yield "`bm3d`, true σ", partial(peers.bm3d, noisy, sigma)


def grey_table(images: list[Array], sigmas: list[float]) -> str:
    denoise(add_noise(images[0], 1, 0))  # compiles
    scores: dict[str, dict[float, list[tuple[float, float]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    seconds, estimates = defaultdict(list), defaultdict(list)
    for sigma, (seed, clean) in tqdm(list(itertools.product(sigmas, enumerate(images)))):
        noisy = add_noise(clean, sigma, seed)
        estimates[sigma].append(estimate_sigma(noisy))
        for name, call in contenders(noisy, clean, sigma):
            started = time.perf_counter()
            result = call()
            seconds[name].append(time.perf_counter() - started)
            ssim = structural_similarity(clean, result.astype(float), data_range=255)
            scores[name][sigma].append((psnr(result, clean), ssim))

    rows = []
    for name, by_sigma in scores.items():
        cells = ("{:.2f} / {:.3f}".format(*np.mean(pairs, axis=0)) for pairs in by_sigma.values())
        rows.append([name, *cells, f"{1000 * np.mean(seconds[name]):.0f}"])
    rows.append(["`estimate_sigma`, mean", *(f"{np.mean(e):.2f}" for e in estimates.values())])
    header = ["PSNR / SSIM", *(f"σ = {sigma:g}" for sigma in sigmas), "ms a picture"]
    return markdown_table(header, rows) + "\n\n† The clean image chose this, for each picture."


def colour_table() -> str:
    cleans = {name: getattr(data, name)() for name in ("astronaut", "coffee", "chelsea")}
    rows = []
    for method, together in itertools.product(("steered", "richardson"), (True, False)):
        scores = []
        for seed, clean in enumerate(cleans.values()):
            noisy = add_noise(clean, 25, seed)
            if together:
                result = denoise(noisy, method=method, channel_axis=-1)
            else:
                result = np.dstack([denoise(noisy[..., c], method=method) for c in range(3)])
            scores.append(psnr(result, clean))
        label = f"`{method}`, {'colour' if together else 'channel by channel'}"
        rows.append([label, *(f"{score:.2f}" for score in [*scores, np.mean(scores)])])
    return markdown_table(["PSNR, σ = 25", *cleans, "mean"], rows)


def volume_table() -> str:
    clean = shaded_volume(96)
    noisy = add_noise(clean, 25, 0)
    theirs = partial(denoise_tv_chambolle, noisy)
    results = {
        "`denoise(f)`, which is `richardson` in 3-D": denoise(noisy),
        "`richardson`, slice by slice": np.stack([denoise(s, method="richardson") for s in noisy]),
        "`steered`, slice by slice": np.stack([denoise(s) for s in noisy]),
        "scikit-image TV in 3-D, best weight †": theirs(best_weight(theirs, clean, 25)),
    }
    rows = [[name, f"{psnr(result, clean):.2f}"] for name, result in results.items()]
    return markdown_table(["Shaded 96³ volume, σ = 25", "PSNR"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Score tvs-numba against other denoisers.")
    parser.add_argument("folder", type=Path, help="clean pictures; colour ones are made grey")
    parser.add_argument("--sigmas", nargs="+", type=float, default=[5, 15, 25, 50])
    arguments = parser.parse_args()
    if min(arguments.sigmas) <= 0:
        parser.error("each sigma must be above zero")
    tables = (
        grey_table(read_folder(arguments.folder), arguments.sigmas),
        colour_table(),
        volume_table(),
    )
    publish(Path("outputs/bench/quality.md"), *tables)


if __name__ == "__main__":
    main()
