"""Train the `learned` method on folders of clean pictures.

python -m experiments.training FOLDER [FOLDER ...] -o weights.npz
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from experiments.pictures import as_opponent_colours, read_folder
from experiments.training.examples import SIDE, as_planes, draw_batch, drawings
from experiments.training.fit import Batch, fit, untrained
from tvs_numba.arrays import Array
from tvs_numba.denoising.weights import Weights, save_weights
from tvs_numba.io.atomic import new_file, require_writable
from tvs_numba.solvers.learned import LearnedProblem, Pass

STEPS = 12_000
HIDDEN = 18
LUMINANCE_ITERATIONS, CHROMINANCE_ITERATIONS = (6, 6, 6), (6, 6)
CROPS = 6  # a batch
DRAWINGS_SHARE = 0.08
COLOUR_REPEATS = 3  # colour pictures tend to be fewer and larger


def train(pictures: Sequence[Array], steps: int, seed: int) -> Weights:
    generator = np.random.default_rng(seed)
    colours = [picture for picture in pictures if picture.ndim == 3]
    greys = [picture for picture in pictures if picture.ndim == 2]
    greys += [picture.mean(axis=-1) for picture in colours] * COLOUR_REPEATS
    drawn = drawings(4 + round(DRAWINGS_SHARE * len(greys)), generator)

    def descend(
        name: str, iterations: Sequence[int], batches: Iterator[Batch], count: int
    ) -> tuple[Pass, ...]:
        start = [untrained(HIDDEN, number, generator) for number in iterations]
        with tqdm(desc=name, total=count, mininterval=1) as bar:
            return fit(start, batches, count, lambda _: bar.update())

    planes = [as_planes(picture) for picture in greys + [one.mean(axis=-1) for one in drawn]]
    luminance = descend("Luminance", LUMINANCE_ITERATIONS, _grey_batches(planes, generator), steps)

    planes = [as_planes(picture) for picture in colours] * COLOUR_REPEATS
    planes = planes or [as_opponent_colours(grey, seed) for seed, grey in enumerate(greys)]
    planes += [as_planes(one) for one in drawn[: 4 + round(DRAWINGS_SHARE * len(planes))]]
    batches = _colour_batches(planes, luminance, generator)
    return Weights(luminance, descend("Chrominance", CHROMINANCE_ITERATIONS, batches, steps // 3))


def _grey_batches(planes: list[Array], generator: np.random.Generator) -> Iterator[Batch]:
    while True:
        clean, noisy, weights = draw_batch(planes, CROPS, generator)
        problem = LearnedProblem(noisy[:, 0])
        problem.start(noisy[:, 0])
        yield problem, clean[:, 0], weights


def _colour_batches(
    planes: list[Array], luminance: Sequence[Pass], generator: np.random.Generator
) -> Iterator[Batch]:
    while True:
        clean, noisy, weights = draw_batch(planes, CROPS, generator)
        chosen = np.arange(CROPS), generator.integers(1, 3, CROPS)
        problem = LearnedProblem(noisy[:, 0])
        problem.solve(noisy[:, 0], luminance)
        problem.start(noisy[chosen])
        yield problem, clean[chosen], weights


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the learned method on clean pictures.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, default=Path("outputs/weights.npz"))
    parser.add_argument("--steps", type=int, default=STEPS, help=f"default: {STEPS}")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.steps < 3:
        parser.error("--steps must be 3 or more")
    try:
        require_writable(arguments.output, overwrite=True)
        found = [one for folder in arguments.folders for one in read_folder(folder, colour=True)]
    except (OSError, ValueError) as error:
        parser.error(str(error))
    pictures = [picture for picture in found if min(picture.shape[:2]) >= SIDE]
    if not pictures:
        parser.error(f"no picture has {SIDE} pixels each way")
    print(f"Training on {len(pictures)} pictures; {len(found) - len(pictures)} were too small")
    weights = train(pictures, arguments.steps, arguments.seed)
    with new_file(arguments.output) as file:
        save_weights(file, weights)
    print(f"The weights are in {arguments.output}")


if __name__ == "__main__":
    main()
