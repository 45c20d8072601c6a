"""What photographs lack: print, line art, stars and blank paper."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from experiments.simulate.cameras import Generator
from tvs_numba.arrays import Array


def drawings(count: int, generator: Generator) -> list[Array]:
    """In colour, on [0, 255]."""
    return [_drawing(index % 4, generator) for index in range(count)]


def star_fields(count: int, generator: Generator, side: int = 128) -> list[Array]:
    """Soft stars near the noise's own level, which are the easiest to lose. Grey, on [0, 255]."""
    fields = []
    for _ in range(count):
        stars = (generator.random((side, side)) < 0.003) * generator.uniform(0.1, 1, (side, side))
        sky = ndimage.gaussian_filter(stars, generator.uniform(0.8, 2))
        fields.append(sky / sky.max() * generator.uniform(50, 150))
    return fields


def _drawing(kind: int, generator: Generator, side: int = 128) -> Array:
    def colour() -> tuple[int, ...]:
        return tuple(
            (generator.uniform(0, 255) + generator.normal(0, 30, 3)).clip(0, 255).astype(int)
        )

    if kind == 0:
        stars = (generator.random((side, side)) < 0.004) * generator.pareto(1.0, (side, side))
        sky = ndimage.gaussian_filter(
            10 ** generator.uniform(1.5, 3) * stars.clip(0, 1000), generator.uniform(0.3, 1.5)
        )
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
