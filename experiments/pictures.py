"""Test pictures and scores that the studies share."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array
from tvs_numba.io.files import pictures_in, read_picture
from tvs_numba.io.look import shown_values
from tvs_numba.noise.channels import UNIT_OPPONENTS
from tvs_numba.runner.methods.search import search


def read_folder(folder: Path, colour: bool = False) -> list[Array]:
    """Every picture in a folder, on [0, 255], and grey unless `colour` allows RGB."""
    paths = pictures_in(folder)[0] if folder.is_dir() else []
    if not paths:
        raise SystemExit(f"error: no pictures in {folder}")
    return [read_values(path, colour) for path in paths]


def read_values(path: Path, colour: bool) -> Array:
    return 255 * shown_values(read_picture(path), colour)


def add_noise(clean: Array, sigma: float, seed: int) -> Array:
    """Gaussian noise, neither clipped nor rounded."""
    noise = np.random.default_rng(seed).standard_normal(clean.shape)
    return (clean + sigma * noise).astype(np.float32)


def psnr(image: Array, clean: Array) -> float:
    return float(10 * np.log10(255**2 / np.mean(np.square(image - clean, dtype=float))))


def best_weight(
    denoiser: Callable[[float], Array], clean: Array, sigma: float, pieces: int = 1
) -> float:
    """The smoothing weight, 1 / η, that the clean image would choose."""
    starts = [{"weight": w} for w in sigma * np.geomspace(0.7, 0.05 if pieces > 1 else 0.7, pieces)]
    return search(lambda values: psnr(denoiser(values["weight"]), clean), starts).values["weight"]


def shaded_volume(size: int) -> Array:
    """A shaded ball and a shaded ellipsoid on a ramp, on [0, 255]."""
    z, y, x = np.mgrid[-1 : 1 : size * 1j, -1 : 1 : size * 1j, -1 : 1 : size * 1j]
    ball = (x + 0.2) ** 2 + y**2 + z**2
    ellipsoid = (x - 0.55) ** 2 + 2 * (y - 0.5) ** 2 + 0.5 * (z + 0.2) ** 2
    volume = np.where(ball < 0.4, 220 - 250 * ball, 60 + 25 * x + 15 * y * z)
    return np.where(ellipsoid < 0.1, 150 + 80 * z + 40 * np.sin(6 * x), volume)


def as_volume(image: Array, size: int, seed: int) -> Array:
    """A body in a surround, each shaded with a magnified picture, for tuning without volumes."""
    generator = np.random.default_rng(seed)
    points = np.indices((size,) * 3) - size / 2
    zoom = 2 ** generator.uniform(1, 5)

    def shading() -> Array:
        """The mean of two oblique projections, so that it varies along every direction."""
        planes = np.einsum("pab,b...->pa...", generator.normal(0, 0.6 / zoom, (2, 2, 3)), points)
        planes += generator.uniform(0, min(image.shape), (2, 2, 1, 1, 1))
        return np.mean([ndimage.map_coordinates(image, at, mode="reflect") for at in planes], 0)

    warped = np.einsum("ab,b...->a...", np.eye(3) + generator.normal(0, 0.3, (3, 3)), points)
    return np.where(np.linalg.norm(warped, axis=0) < 0.35 * size, shading() + 40, shading())


def as_opponent_colours(image: Array, seed: int) -> Array:
    """Luminance and chrominance made from a grey picture, for tuning without colour ones.

    Hue follows brightness, by a random rule that changes slowly across the picture.
    """
    generator = np.random.default_rng(seed)
    soft = ndimage.gaussian_filter(image, 1.0)
    planes = [np.sqrt(3) * image]
    for _ in range(2):
        phase = ndimage.gaussian_filter(generator.standard_normal(image.shape), 20)
        planes.append(25 * np.sin(soft / 50 + phase / phase.std()))
    return np.stack(planes)


def tinted(image: Array, seed: int) -> Array:
    """The same made-up colours, as RGB."""
    return np.einsum("pc,pyx->yxc", UNIT_OPPONENTS, as_opponent_colours(image, seed)).clip(0, 255)
