"""Fit the regression in `tvs_numba/noise/correlated.py` to simulated cameras.

    python -m experiments.noise_evidence FOLDER [FOLDER ...]

Crops of the pictures get a random camera's noise, other correlated noise, white noise or none.
"""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tqdm import trange

from experiments.cameras import Generator, planes_of, random_noise, saved, scene, true_levels
from experiments.pictures import read_folder
from experiments.training.examples import drawings
from experiments.training.optimiser import Soap
from tvs_numba.arrays import Array
from tvs_numba.io.atomic import new_file
from tvs_numba.noise.correlated import REGRESSION, gather_evidence

NETWORKS, HIDDEN, STEPS, BATCH, RATE, DECAY = 5, 20, 1500, 256, 0.01, 0.15
CLEAN_SHARE = 0.4


def examples(pictures: Sequence[Array], count: int, generator: Generator) -> tuple[Array, Array]:
    """Features, and the targets: whether there is noise, and its levels' logarithms or NaN."""
    colours = [picture for picture in pictures if picture.ndim == 3] or pictures
    rows, targets = [], []
    drawn = [drawing.clip(0, 255) for drawing in drawings(200, generator)]
    for _ in trange(count, desc="Simulating", mininterval=1):
        pool = (colours, pictures, drawn)[generator.choice(3, p=(0.62, 0.33, 0.05))]
        clean = scene(pool[int(generator.integers(len(pool)))], generator)
        if clean.ndim == 3 and generator.random() < 0.15:
            clean = clean.mean(axis=-1)
        is_noisy = generator.random() > CLEAN_SHARE
        noise = random_noise(clean, generator) if is_noisy else 0 * clean
        picture = saved(clean + noise, generator)
        if found := gather_evidence(planes_of(picture)[:, None]):
            levels = true_levels(picture - clean) if is_noisy else (np.nan, np.nan)
            rows.append(found.features)
            targets.append([is_noisy, *np.log(np.divide(levels, found.reference))])
    return np.array(rows), np.array(targets)


def fit(features: Array, targets: Array, generator: Generator) -> list[Array]:
    """Cross-entropy for the chance, and a robust loss for the levels."""
    centre, spread = features.mean(axis=0), features.std(axis=0) + 1e-3
    sizes = itertools.pairwise((features.shape[1], HIDDEN, HIDDEN, 3))
    layers = [generator.normal(0, 0.7 / n**0.5, (n + 1, m)) for n, m in sizes]
    optimisers = [Soap(layer.shape) for layer in layers]
    for step in range(STEPS):
        batch = generator.integers(len(features), size=BATCH)
        # Jitter stands for the ways in which real cameras differ from simulated ones.
        values = (features[batch] - centre) / spread + generator.normal(
            0, 0.08, (BATCH, len(centre))
        )
        inputs = []
        for layer in layers:
            inputs.append(np.column_stack([values, np.ones(BATCH)]))
            values = inputs[-1] @ layer if layer is layers[-1] else np.tanh(inputs[-1] @ layer)
        values[:, 0] = (1 + np.tanh(values[:, 0] / 2)) / 2
        error = np.nan_to_num(values - targets[batch])
        error[:, 1:] = np.tanh(4 * error[:, 1:])
        rate = RATE * (1 - step / STEPS)
        for layer, below, optimiser in zip(
            layers[::-1], inputs[::-1], optimisers[::-1], strict=True
        ):
            gradient = below.T @ error / BATCH
            error = (error @ layer.T * (1 - below**2))[:, :-1]
            layer -= rate * (optimiser.direction(gradient) + DECAY * layer)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= centre @ layers[0][:-1]
    return layers


def save(features: Array, targets: Array, generator: Generator, path: Path) -> None:
    networks = [fit(features, targets, generator) for _ in range(NETWORKS)]
    with new_file(path) as file:
        np.savez(file, *(np.array(layers, np.float32) for layers in zip(*networks, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the evidence for correlated noise.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, default=REGRESSION)
    parser.add_argument("--examples", type=int, default=10_000)
    arguments = parser.parse_args()
    pictures = [one for folder in arguments.folders for one in read_folder(folder, colour=True)]
    generator = np.random.default_rng(0)
    save(*examples(pictures, arguments.examples, generator), generator, arguments.output)


if __name__ == "__main__":
    main()
