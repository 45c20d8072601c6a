"""Fit the regression in `tvs_numba/noise/correlated.py` to simulated cameras.

    python -m experiments.noise_evidence FOLDER [FOLDER ...]

Crops of the pictures get a random camera's noise, other correlated noise, white noise or none.
"""

import argparse
import io
import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import fft, ndimage
from tqdm import trange

from experiments.pictures import read_folder
from experiments.training.examples import drawings
from experiments.training.optimiser import Soap
from tvs_numba.arrays import Array
from tvs_numba.io.atomic import new_file
from tvs_numba.noise.correlated import REGRESSION, gather_evidence
from tvs_numba.noise.model import OPPONENT_COLOURS, OPPONENT_LENGTHS
from tvs_numba.noise.simulate import Camera, camera_noise

Generator = np.random.Generator
NETWORKS, HIDDEN, STEPS, BATCH, RATE, DECAY = 5, 20, 1500, 256, 0.01, 0.15
CLEAN_SHARE, TEXTURE_SHARE = 0.4, 0.15
LARGEST_SIDE = 320


def scene(picture: Array, generator: Generator) -> Array:
    """A crop on [0, 1], at a random zoom and exposure. Photographs at full size are soft."""
    side = round(min(picture.shape[:2]) * generator.uniform(0.3, 1))
    top, left = (generator.integers(size - side + 1) for size in picture.shape[:2])
    crop = picture[top : top + side, left : left + side] / 255
    if generator.random() < TEXTURE_SHARE:
        return texture(crop, generator)
    if generator.random() < 0.7 or side < 72:
        zoom = max(72 / side, 2 ** generator.uniform(-0.7, 2))
        side = min(side, round(LARGEST_SIDE / zoom))
        crop = crop[:side, :side]
        planes = (Image.fromarray(p) for p in np.atleast_3d(crop).astype("f4").transpose(2, 0, 1))
        size = (round(side * zoom),) * 2
        crop = np.dstack([p.resize(size, Image.Resampling.LANCZOS) for p in planes]).squeeze()
    return crop[:LARGEST_SIDE, :LARGEST_SIDE].clip(0, 1) ** 2 ** generator.uniform(
        -0.5, 0.9
    ) * generator.uniform(0.6, 1)


def texture(crop: Array, generator: Generator) -> Array:
    """The crop's most evenly busy part, mirrored into a picture with no smooth place at all."""
    side = min(len(crop), int(generator.integers(40, 90)))
    corners = generator.integers(len(crop) - side + 1, size=(12, 2))
    parts = [crop[top : top + side, left : left + side] for top, left in corners]
    busiest = max(parts, key=lambda part: np.quantile(np.abs(np.diff(part, axis=0)), 0.3))
    return np.pad(busiest, [(0, 160 - side)] * 2 + [(0, 0)] * (crop.ndim - 2), "symmetric")


def random_noise(clean: Array, generator: Generator) -> Array:
    kind, uniform = generator.random(), generator.uniform
    if kind < (0.7 if clean.ndim == 3 else 0.4):
        camera = Camera(
            read_noise=2 ** uniform(-1, 2),
            white_balance=(uniform(1.2, 2.5), 1, uniform(1.2, 2.8)),
            saturation=uniform(0.7, 2.2),
            softening=uniform(0, 1),
            colour_softening=2 ** uniform(-0.5, 1.8),
            sharpening=uniform(0, 1.2),
        )
        noise = camera_noise(clean, camera, generator)
        # A camera's own noise reduction works best in flat areas, and its tone curve is its own.
        grey = np.atleast_3d(clean).mean(axis=-1)
        busy = ndimage.gaussian_filter(ndimage.gaussian_gradient_magnitude(grey, 1.5), 2)
        gain = (1 + uniform(0, 1.5) * busy / (busy + 0.01)) * (1.05 - grey) ** uniform(-0.1, 0.9)
        gain *= (grey + 0.03) ** uniform(0, 0.7)
        noise *= gain if clean.ndim == 2 else gain[..., None]
    else:
        noise = generator.standard_normal(clean.shape)
        if clean.ndim == 3 and generator.random() < 0.4:
            noise += uniform(0, 3) * noise.mean(axis=-1, keepdims=True)
        if kind < 0.87:
            soft = ndimage.gaussian_filter(noise, uniform(0.35, 1.6), axes=(0, 1))
            noise = soft / soft.std() + uniform(0, 0.4) * (generator.random() < 0.4) * noise
    return noise * 2 ** uniform(0.3, 4.7 if kind > 0.7 else 4) / 255 / noise.std()


def saved(picture: Array, generator: Generator) -> Array:
    """As it comes back from a PNG or a JPEG."""
    image = Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8))
    if generator.random() < 0.5:
        file, quality = io.BytesIO(), int(generator.integers(70, 100))
        image.save(file, "JPEG", quality=quality, subsampling=int(generator.integers(3)))
        image = Image.open(file)
    return np.asarray(image) / 255


def planes_of(picture: Array) -> Array:
    basis = OPPONENT_COLOURS / OPPONENT_LENGTHS[:, None]
    return picture[None] if picture.ndim == 2 else np.einsum("pc,yxc->pyx", basis, picture)


def true_levels(noise: Array) -> tuple[float, float]:
    """Luminance's level in the third octave, and chrominance's in the third and fourth."""
    power = fft.dctn(planes_of(noise), axes=(1, 2), norm="ortho") ** 2
    frequency = np.maximum.outer(*(np.arange(size) / size for size in power.shape[1:]))
    third, fourth = (power[:, (top / 2 <= frequency) & (frequency < top)] for top in (1 / 4, 1 / 8))
    chrominance = (third[1:].mean() * fourth[1:].mean()) ** 0.25 if len(power) > 1 else np.nan
    return np.sqrt(third[0].mean()), chrominance


def examples(pictures: Sequence[Array], count: int, generator: Generator) -> tuple[Array, Array]:
    """Features, and the targets: whether there is noise, and its levels' logarithms or NaN."""
    colours = [picture for picture in pictures if picture.ndim == 3] or pictures
    rows, targets = [], []
    drawn = [drawing.clip(0, 255) for drawing in drawings(200, generator)]
    for _ in trange(count, desc="Simulating", mininterval=1):
        pool = (colours, pictures, drawn)[generator.choice(3, p=(0.62, 0.33, 0.05))]
        clean = scene(pool[generator.integers(len(pool))], generator)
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
