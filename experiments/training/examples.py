"""Noisy crops to learn from, in units of their σ."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from tvs_numba.arrays import Array

SIDE = 63  # fills a row of the grid
_SIGMAS = (4, 8, 12, 15, 20, 25, 25, 30, 40, 50, 60)  # on [0, 255]
_RARE_SIGMAS, _RARE_SHARE = (0.5, 1, 2, 100, 200), 0.06
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def as_planes(picture: Array) -> Array:
    """One plane of grey, or luminance and two of chrominance."""
    planes = picture[None] if picture.ndim == 2 else np.einsum("pc,yxc->pyx", _OPPONENT, picture)
    return planes.astype(np.float32)


def draw_batch(
    pictures: Sequence[Array], count: int, generator: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Clean and noisy crops as (crop, plane, row, column), and the weight of each crop's error.

    Squared error grows about as σ does, so the weights give every σ a like say, as mean PSNR does.
    """
    crops, sigmas = [], []
    for _ in range(count):
        picture = pictures[generator.integers(len(pictures))]
        top, left = (generator.integers(size - SIDE + 1) for size in picture.shape[1:])
        sigma = generator.choice(_RARE_SIGMAS if generator.random() < _RARE_SHARE else _SIGMAS)
        crop = picture[:, top : top + SIDE, left : left + SIDE]
        sigmas.append(sigma * generator.uniform(0.85, 1.15))
        crops.append((crop - crop.mean(axis=(1, 2), keepdims=True)) / sigmas[-1])
    clean = np.array(crops, np.float32)
    noisy = clean + generator.standard_normal(clean.shape, np.float32)
    return clean, noisy, (0.2 + np.minimum(sigmas, 100) / 25).astype(np.float32)


def drawings(count: int, generator: np.random.Generator) -> list[Array]:
    """What photographs lack: print, line art, stars and blank paper, in colour on [0, 255]."""
    return [_drawing(index % 4, generator) for index in range(count)]


def _drawing(kind: int, generator: np.random.Generator, side: int = 128) -> Array:
    def colour() -> tuple[int, ...]:
        return tuple(
            (generator.uniform(0, 255) + generator.normal(0, 30, 3)).clip(0, 255).astype(int)
        )

    if kind == 0:
        stars = (generator.random((side, side)) < 0.004) * generator.pareto(0.8, (side, side))
        sky = ndimage.gaussian_filter(300 * stars.clip(0, 1000), generator.uniform(0.3, 1.5))
        return sky[..., None] * generator.uniform(0.6, 1, 3)
    zoom = int(generator.choice([1, 3]))  # drawn larger and reduced, its edges are soft
    sheet = Image.new("RGB", (zoom * side,) * 2, colour())
    pen = ImageDraw.Draw(sheet)
    if kind == 1:
        size, ink = zoom * int(generator.integers(8, 30)), colour()
        for top in range(0, zoom * side, int(1.3 * size)):
            letters = bytes(generator.integers(32, 123, 40).tolist()).decode()
            pen.text((0, top), letters, ink, ImageFont.load_default(size))
    for _ in range(generator.integers(5, 25) if kind == 2 else generator.integers(3) * (kind == 3)):
        box = np.sort(generator.uniform(-20, zoom * side + 20, (2, 2)), axis=0).ravel().tolist()
        width, fill = int(generator.integers(1, 4)), colour() if generator.random() < 0.3 else None
        (pen.ellipse if generator.random() < 0.5 else pen.rectangle)(box, fill, colour(), width)
        pen.line(generator.uniform(0, zoom * side, 4).tolist(), colour(), width)
    return np.asarray(sheet.reduce(zoom), float)
