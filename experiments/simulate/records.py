"""Which scenes meet which instruments, and how often."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from experiments.simulate import instruments, scenes
from experiments.simulate.cameras import Generator, saved
from experiments.simulate.drawings import drawings
from tvs_numba.arrays import Array, Spacing

_CLEAN_SHARE = 0.2
_TISSUE_SHARE, _TOMOGRAPH_SHARE, _CAMERA_SHARE, _COUNTER_SHARE = 0.25, 0.12, 0.12, 0.35
_WARM_SHARE, _TEXTURED_SHARE, _CUT_OUT_SHARE = 0.12, 0.5, 0.15


@dataclass(frozen=True)
class Sources:
    greys: Sequence[Array]
    colours: Sequence[Array]
    drawings: Sequence[Array]
    scans: Sequence[Array]

    @classmethod
    def of(cls, pictures: Sequence[Array], scans: Sequence[tuple[Array, Spacing]]) -> "Sources":
        greys, colours = ([one for one in pictures if one.ndim == ndim] for ndim in (2, 3))
        drawn = [drawing.clip(0, 255) for drawing in drawings(200, np.random.default_rng(0))]
        return cls(greys or colours, colours or greys, drawn, [scan for scan, _ in scans])


def random_scene(sources: Sources, side: int, generator: Generator) -> tuple[Array, bool]:
    kind = generator.random()
    if kind < 0.66:
        pool = sources.colours if kind < 0.36 else sources.greys if kind < 0.63 else None
        picture = scenes.photograph(pool or sources.drawings, side, generator)
        if picture.ndim == 3 and generator.random() < 0.12:
            picture = picture.mean(axis=-1)
        return np.rot90(picture, int(generator.integers(4))), True
    if kind < 0.73 and sources.scans:
        picture = scenes.scan_slice(sources.scans, side, generator)
    else:
        make = scenes.specimen if kind < 0.84 else scenes.phantom if kind < 0.93 else scenes.pattern
        picture = make(side, generator)
    if generator.random() < 0.08:
        other = scenes.specimen(side, generator)
        picture = np.dstack([picture, other]) @ generator.random((2, 3)) ** 2
    return np.rot90(picture, int(generator.integers(4))).astype(float), False


def random_record(sources: Sources, side: int, generator: Generator) -> tuple[Array, Array]:
    """A scene's truth, and what some instrument makes of it."""
    chance = generator.random
    if chance() < 0.04:
        record = instruments.counter if chance() < 0.8 else instruments.detector
        return record(scenes.crowd(side, generator), generator)
    if chance() < 0.1:
        zoom = generator.uniform(1.3, 4)
        clean = scenes.resized(random_scene(sources, max(48, int(side / zoom)), generator)[0], side)
        return instruments.detector(clean, generator, grain=zoom * generator.uniform(0.5, 0.9))
    clean, is_photo = random_scene(sources, side, generator)
    if chance() < _CLEAN_SHARE * (1.6 if is_photo else 0.6):
        clean = saved(clean, generator) if chance() < 0.7 and clean.max() < 1.1 else clean
        return clean, clean
    if chance() < 0.07:
        return _tomogram(sources, side, 0.2, generator)
    if is_photo and chance() < (0.8 if clean.ndim == 3 else 0.2):
        return instruments.camera(clean, generator)
    if clean.ndim == 2 and chance() < 0.06:
        return instruments.radar(clean, generator)
    record = instruments.counter if chance() < 0.2 else instruments.detector
    truth, noisy = record(clean, generator)
    if truth.ndim == 2 and chance() < _CUT_OUT_SHARE:
        return _cut_out(truth, noisy, generator)
    return truth, noisy


def grey_record(sources: Sources, side: int, generator: Generator) -> tuple[Array, Array]:
    """The same in grey, with what a denoiser must spare: faint texture, warm pixels and cliffs."""
    chance = generator.random
    if chance() < _TOMOGRAPH_SHARE:
        return _tomogram(sources, side, 0.3, generator)
    if chance() < _TISSUE_SHARE:
        clean, is_photo = scenes.tissue(side, generator), False
    else:
        clean, is_photo = random_scene(sources, side, generator)
        clean = np.atleast_3d(clean).mean(axis=-1)
    if is_photo and chance() < _CAMERA_SHARE:
        return instruments.camera(clean, generator)
    record = instruments.counter if chance() < _COUNTER_SHARE else instruments.detector
    seed = generator.integers(2**32)  # for the same instrument twice
    truth, noisy = record(clean, np.random.default_rng(seed))
    if chance() < _TEXTURED_SHARE:
        texture = _faint_texture(noisy - truth, generator) * np.std(clean) / (np.std(truth) + 1e-9)
        truth, noisy = record(clean + texture, np.random.default_rng(seed))
    if chance() < _WARM_SHARE:
        noisy += np.std(noisy - truth) * _warm_pixels(side, generator)
    return _cut_out(truth, noisy, generator) if chance() < _CUT_OUT_SHARE else (truth, noisy)


def _cut_out(clean: Array, noisy: Array, generator: Generator) -> tuple[Array, Array]:
    """Against a ground that is far away in value, with an edge as sharp as the pixels."""
    uniform, side, noise = generator.uniform, len(clean), noisy - clean
    ground = scenes.smooth_field(side, side / uniform(3, 5), generator) > uniform(0, 0.8)
    share = ndimage.gaussian_filter(1.0 * ground, max(0, uniform(-0.7, 0.7)))
    step = generator.choice([-1, 1]) * 2 ** uniform(4, 8) * np.std(noise)
    clean = clean + share * (np.mean(clean) + step - clean)
    return clean, clean + noise * (1 - share * (1 - 2 ** uniform(-4, 0)))


def _faint_texture(noise: Array, generator: Generator) -> Array:
    """About as strong as the noise at middle frequencies, where it is partly measured as noise.

    Real specimens are seldom flat, and a network that has not met this wipes their texture out.
    """
    uniform, side = generator.uniform, len(noise)
    down, across = np.meshgrid(fft.fftfreq(side), fft.rfftfreq(side), indexing="ij")
    radius, angle = np.hypot(down, across), np.arctan2(down, across)
    gain = (radius + 0.015) ** -uniform(0.7, 1.8) * np.exp(-((radius * uniform(2, 8)) ** 2))
    texture, grain = np.zeros(noise.shape), uniform(0, 4) ** 2 * (generator.random() < 0.5)
    for turn in uniform(0, np.pi, 3):  # fibres, whose direction changes from place to place
        directed = gain * np.exp(-grain * np.sin(angle - turn) ** 2)
        field = fft.irfft2(directed * fft.rfft2(generator.standard_normal(noise.shape)))
        texture += field * np.exp(uniform(0.2, 0.8) * scenes.smooth_field(side, 30, generator))

    def strength(plane: Array) -> float:
        return float(np.std(ndimage.gaussian_laplace(plane, 3)))

    return 2 ** uniform(-1.3, 1) * strength(noise) / strength(texture) * texture


def _warm_pixels(side: int, generator: Generator) -> Array:
    """In σ. Subtracting a dark frame can leave them dark. Hotter ones never reach the network."""
    shape, uniform = (side,) * 2, generator.uniform
    sizes = (3 + generator.exponential(uniform(1, 4), shape)).clip(0, 11)
    signs = np.where(generator.random(shape) < generator.choice([0, 0.5, 1]), -1, 1)
    return signs * sizes * (generator.random(shape) < 10 ** uniform(-2.6, -1.5))


def _tomogram(
    sources: Sources, side: int, scan_share: float, generator: Generator
) -> tuple[Array, Array]:
    if sources.scans and generator.random() < scan_share:
        clean = scenes.scan_slice(sources.scans, side, generator)
    else:
        clean = scenes.body(side, generator)
    return instruments.tomograph(clean.clip(0, 2), generator)
