"""Clean scenes on about [0, 1], of the kinds that people bring."""

from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage

from experiments.scans import SIDE as REPORTED_SIDE
from experiments.simulate.cameras import Generator, scene
from tvs_numba.arrays import Array


def smooth_field(side: int, scale: float, generator: Generator) -> Array:
    """Random, of unit variance, with features of about this many pixels."""
    knots = max(3, round(side / scale))
    field = resized(generator.standard_normal((knots, knots)), side)
    return (field - field.mean()) / field.std()


def resized(picture: Array, side: int) -> Array:
    planes = np.atleast_3d(picture).astype(np.float32).transpose(2, 0, 1)
    images = (Image.fromarray(p).resize((side, side), Image.Resampling.BICUBIC) for p in planes)
    return np.dstack([np.asarray(image) for image in images]).squeeze()


def photograph(pictures: Sequence[Array], side: int, generator: Generator) -> Array:
    crop = scene(pictures[int(generator.integers(len(pictures)))], generator)
    widths = [(0, max(0, side - len(crop)))] * 2 + [(0, 0)] * (crop.ndim - 2)
    return np.pad(crop, widths, "symmetric")[:side, :side]


def scan_slice(scans: Sequence[Array], side: int, generator: Generator) -> Array:
    """A slice that misses the middle of its scan, which the benchmark reports on."""
    volume = np.moveaxis(scans[int(generator.integers(len(scans)))], generator.integers(3), 0)
    distance = REPORTED_SIDE // 2 + 1 + generator.integers(max(1, len(volume) // 8))
    index = len(volume) // 2 + generator.choice([-1, 1]) * distance
    if not 0 <= index < len(volume):
        return phantom(side, generator)
    plane = volume[index] / 255
    size = round(min(plane.shape) * generator.uniform(0.4, 1))
    top, left = (generator.integers(n - size + 1) for n in plane.shape)
    return resized(plane[top : top + size, left : left + size], side)


def specimen(side: int, generator: Generator) -> Array:
    """Cells, fibres or stars on a dark ground."""
    uniform, scale = generator.uniform, 2 ** generator.uniform(2, 4.7)
    kind, field = generator.integers(3), smooth_field(side, scale, generator)
    if kind == 0:
        light = (field - uniform(0, 2)).clip(0) ** uniform(0.2, 1.5)
        light *= np.exp(uniform(0, 0.5) * smooth_field(side, uniform(2, 8), generator))
    elif kind == 1:
        light = np.exp(-((field * uniform(1, 3) * scale**0.5) ** 2))
        light *= (smooth_field(side, 40, generator) + uniform(0, 2)).clip(0)
    else:
        stars = generator.random(field.shape) < 10 ** uniform(-3.3, -1.5)
        light = ndimage.gaussian_filter(stars * generator.pareto(1.2, field.shape), uniform(0.6, 2))
    light = ndimage.gaussian_filter(light, uniform(0, 1.5))
    return (light / (np.quantile(light, 0.998) + 1e-3)).clip(0, 20) + uniform(0, 0.5) ** 2


def tissue(side: int, generator: Generator) -> Array:
    """Texture with no direction. Photographs alone teach a network to join it into strokes."""
    uniform, stretch = generator.uniform, 2 ** generator.normal(0, 0.25, 2)
    finest, slope = 2 ** uniform(-0.3, 1.7), uniform(0.3, 1.7)
    white = generator.standard_normal((generator.integers(1, 5), side, side))
    field = sum(
        2 ** (octave * slope) * ndimage.gaussian_filter(one, finest * 2**octave * stretch)
        for octave, one in enumerate(white)
    )
    field = (field - np.mean(field)) / np.std(field)
    picture = np.exp(uniform(0.1, 0.8) * field)
    if generator.random() < 0.5:
        picture += uniform(0, 3) * specimen(side, generator)
    return picture / np.quantile(picture, 0.99)


def crowd(side: int, generator: Generator) -> Array:
    """Stars or spots, so many that they leave no empty ground."""
    uniform = generator.uniform
    density = 10 ** uniform(-1.6, -0.2) * np.exp(
        uniform(0, 0.8) * smooth_field(side, 80, generator)
    )
    fluxes = (1 + generator.pareto(uniform(0.9, 1.8), density.shape)).clip(0, 2000)
    stars = fluxes * (generator.random(density.shape) < density)
    light = ndimage.gaussian_filter(stars, uniform(0.55, 1.5))
    return light / (4 * light.mean() + 1e-3) + uniform(0, 0.5) ** 2


def phantom(side: int, generator: Generator) -> Array:
    """Even regions with soft edges, as blobs or as layers."""
    uniform = generator.uniform
    picture = np.full((side, side), uniform(0, 0.6))
    depth = np.linspace(0, 1, side)[:, None] + 0.04 * smooth_field(side, 60, generator)
    is_layered, contrast = generator.random() < 0.35, 2 ** uniform(-5, -1)
    for _ in range(generator.integers(0, 9)):
        if is_layered:
            region = np.abs(depth - uniform(0.2, 0.8)) < 2 ** uniform(-7, -2.5)
        else:
            region = smooth_field(side, 2 ** uniform(2.7, 6), generator) > uniform(0.3, 2.5)
        picture += region * contrast * generator.normal(0.3, 1)
    picture += contrast * uniform(0, 0.5) * smooth_field(side, 2 ** uniform(3.5, 7), generator)
    return ndimage.gaussian_filter(picture, uniform(0.4, 2)).clip(0)


def pattern(side: int, generator: Generator) -> Array:
    """Ridges or weave, which may wander."""
    uniform, (y, x) = generator.uniform, np.indices((side, side))
    period, waves = 2 ** uniform(1.2, 4), np.zeros((side, side))
    angle = uniform(0, np.pi) if generator.random() < 0.7 else 0
    for turn in (0, np.pi / 2)[: 1 + (generator.random() < 0.3)]:
        along = x * np.cos(angle + turn) + y * np.sin(angle + turn)
        along += uniform(0, 4.5) ** 2 * smooth_field(side, uniform(40, 90), generator)
        waves += np.tanh(2 ** uniform(-1, 1.5) * np.sin(2 * np.pi * along / period))
    waves *= np.exp(uniform(0, 0.4) * smooth_field(side, 2 ** uniform(1.5, 5), generator))
    if generator.random() < 0.5:  # ragged, as ink or thread is
        waves += uniform(0, 0.8) * smooth_field(side, uniform(1.2, 4), generator) * (waves + 1) / 2
    picture = (0.5 + uniform(0.05, 0.7) * waves).clip(0, 1)
    return ndimage.gaussian_filter(picture, uniform(0, 0.7))


def body(side: int, generator: Generator) -> Array:
    """Attenuation, where water is 1: tissue with organs, bone and gas, in air."""
    uniform, (y, x) = generator.uniform, np.indices((side, side)) / side - 0.5
    size = uniform(0.35, 0.8)
    radius = np.hypot((y - uniform(-0.2, 0.2)) / uniform(0.5, 1), x - uniform(-0.1, 0.1)) / size
    picture = np.full((side, side), 0.9)
    for value, rarity in [*((uniform(0.9, 1.2), 0.2) for _ in range(3)), (1.7, 1.4), (0.15, 1.2)]:
        field = smooth_field(side, 2 ** uniform(3.3, 6), generator)
        picture[field > rarity + uniform(0, 1.2)] = value
    picture *= 1 + uniform(0, 0.12) ** 2 * smooth_field(side, uniform(3, 10), generator)
    picture *= radius + 0.05 * smooth_field(side, side / 4, generator) < 1
    return ndimage.gaussian_filter(picture, uniform(0.5, 1.2))
