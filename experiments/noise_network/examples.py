"""Simulated pictures as the network sees them, with what it should say of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from experiments.cameras import Generator, planes_of, saved
from experiments.noise_network import instruments, scenes
from experiments.training.examples import drawings
from experiments.training.volumes import Scan
from tvs_numba.arrays import Array
from tvs_numba.noise.cells import SIDE, describe_cells
from tvs_numba.noise.holes import grow_into_holes
from tvs_numba.noise.sampling import Sample
from tvs_numba.noise.spectrum import FREQUENCIES, knot_weights

CELLS = 256
CLEAN_SHARE = 0.2


class Example(NamedTuple):
    features: Array
    by_brightness: Array
    levels: Array  # the logarithm of each cell's noise variance, in the features' unit
    energies: Array  # and of its whole variance
    spectra: Array  # of luminance and of chrominance, as logarithms; NaN where there is none


@dataclass(frozen=True)
class Sources:
    greys: Sequence[Array]
    colours: Sequence[Array]
    drawings: Sequence[Array]
    scans: Sequence[Array]

    @classmethod
    def of(cls, pictures: Sequence[Array], scans: Sequence[Scan]) -> "Sources":
        greys, colours = ([one for one in pictures if one.ndim == ndim] for ndim in (2, 3))
        drawn = [drawing.clip(0, 255) for drawing in drawings(200, np.random.default_rng(0))]
        return cls(greys or colours, colours or greys, drawn, [scan for scan, _ in scans])


def random_example(sources: Sources, generator: Generator) -> Example | None:
    chance, side = generator.random, int(generator.choice([64, 96, 128, 160, 192]))
    clean, is_photo = random_scene(sources, side, generator)
    if is_clean := chance() < CLEAN_SHARE * (1.3 if is_photo else 0.6):
        clean = noisy = saved(clean, generator) if chance() < 0.7 and clean.max() < 1.1 else clean
    elif chance() < 0.07:
        is_scan = sources.scans and chance() < 0.2
        clean = (
            scenes.scan_slice(sources.scans, side, generator)
            if is_scan
            else scenes.body(side, generator)
        )
        clean, noisy = instruments.tomograph(clean.clip(0, 2), generator)
    elif is_photo and chance() < (0.8 if clean.ndim == 3 else 0.2):
        clean, noisy = instruments.camera(clean, generator)
    else:
        record = instruments.counter if chance() < 0.2 else instruments.detector
        clean, noisy = record(clean, generator)
    noise, planes = planes_of(noisy - clean), planes_of(noisy).copy()
    if chance() < 0.05:
        hot = chance((side, side)) < 10 ** generator.uniform(-3.5, -1.8)
        planes[0, hot] += np.ptp(planes) * generator.uniform(-1, 10, hot.sum())
    filled = 0.0
    if chance() < 0.08:
        holes = chance((side, side)) < generator.uniform(0, 0.75) ** 2
        if chance() < 0.5:
            holes = scenes.smooth_field(side, side / 3, generator) > generator.uniform(-0.5, 1)
        planes = grow_into_holes(np.where(holes, np.nan, planes), (1, 2), 1)
        filled = np.count_nonzero(holes & ~np.isnan(planes[0])) / np.sum(~np.isnan(planes[0]))
    planes = (planes - np.nanmean(planes[0]) * np.eye(len(planes), 1)[..., None])[:, None]
    cells = describe_cells(planes.astype(np.float32), Sample.whole(planes), filled, CELLS)
    if cells is None or not np.isfinite(cells.features).all():
        return None

    variance = ndimage.gaussian_filter(noise[0] ** 2, 3.5)
    spectra = np.full((2, len(FREQUENCIES), len(FREQUENCIES)), np.nan)
    if not is_clean:
        spectra[: len(noise)] = _spectra(noise, variance)
    levels = variance[*(cells.corners[1:] + SIDE // 2)] / cells.unit
    return Example(
        cells.features.T.astype(np.float16),
        cells.by_brightness.astype(np.int16),
        np.log(levels + 1e-9).astype(np.float32),
        np.log(cells.energy + 1e-9).astype(np.float32),
        spectra.astype(np.float32),
    )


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


def _spectra(noise: Array, variance: Array) -> Array:
    """The power around each knot, where luminance has a mean of 1."""
    even = noise / np.sqrt(ndimage.uniform_filter(variance, 15) + 0.05 * variance.mean() + 1e-20)
    power = fft.dctn(even.astype(np.float32), axes=(1, 2), norm="ortho") ** 2
    power[:, :2, :2] = power[:, 2:4, 2:4]  # the mean and the tilt are bias, and not noise
    power = np.array([power[0], *([power[1:].mean(axis=0)] if len(power) > 1 else [])])
    weights = knot_weights(len(variance))
    weights = weights / weights.sum(axis=0)
    return np.log(weights.T @ power @ weights / (power[0].mean() + 1e-20) + 1e-6)
