"""A survey of small patches, which the estimates of white and of photon noise choose from.

White noise puts the variance σ² into every DCT coefficient, independently, while pictures put least
into the highest frequencies. So patches can be chosen by their lower frequencies and measured by
their highest, without the choice biasing the measure (after Ponomarenko and others, 2007).
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvs_numba.arrays import Array
from tvs_numba.noise.layers import Layer

_PATCHES = 3900  # enough to know σ to 1%
_FLAT_RUN = 3  # this many equal pixels each way mean padding, saturation or drawing
_FLAT_MARGIN = 4  # patches this near to them are not trusted either
_CLIPPED_SHARE = 0.001  # more pixels than this at the extremes means that values were clipped
# Gaussian noise has a spikiness of 3 / pixels, and a patch with k outliers has about 1 / k.
_SPIKY = 10
_LARGEST = 1e12  # in the survey's unit, so that squares do not overflow
_SMALLEST_SPIKE = 5  # in steps between values, so that a photon or two is not a hot pixel


@dataclass(frozen=True)
class Survey:
    """Arrays have an entry for each patch. Energies are mean squared DCT coefficients."""

    pixels: int
    unit: float  # of all that follows; in it, squares neither overflow nor vanish
    mean: Array
    bands: Array  # (band, patch): the finest frequencies along the diagonal, down and across
    coarse: Array  # the other frequencies
    near_flat: Array
    clipped: Array  # (2, patch): whether it holds the picture's lowest value, or its highest
    hot: Array  # whether a few of its pixels are outliers
    skewness: Array
    kurtosis: Array
    step: float  # the least between two values
    distinct_values: int  # in a sample

    @cached_property
    def fine(self) -> Array:
        return self.bands.mean(axis=0)


def survey(windows: Array) -> Survey:
    """An even spread of patches from one channel's (window, row, column), where NaN is missing."""
    low, high = np.nanmin(windows), np.nanmax(windows)
    side = 8 if windows.size >= 1024 else 4
    shape = (min(side, windows.shape[1]), min(side, windows.shape[2]))
    views = sliding_window_view(windows, shape, axis=(1, 2))
    stride = max(1, math.isqrt(math.prod(views.shape[:3]) // _PATCHES))
    spread = (slice(None), slice(None, None, stride), slice(None, None, stride))
    patches = np.moveaxis(views[spread], (3, 4), (0, 1)).reshape(math.prod(shape), -1)

    values = np.unique(patches[0]).astype(float)
    values = values[np.isfinite(values)]
    unit = float(np.median(np.abs(values))) if len(values) > 1 else 0.0
    unit = unit or float(high) - float(low)
    mean = patches.mean(axis=0, dtype=float)
    centred = patches - mean.astype(np.result_type(patches, np.float32))
    centred = (centred / unit).clip(-_LARGEST, _LARGEST).astype(np.float32, order="C", copy=False)
    transform, bands = _fine_basis(shape)
    squares, power = centred * centred, np.square(transform(centred))
    total = squares.sum(axis=0).astype(float)
    fine = [power[bands == band].sum(axis=0) for band in range(bands.max() + 1)]
    energies = np.array([*fine, total - sum(fine)])
    sizes = np.append(np.bincount(bands), max(1, math.prod(shape) - 1 - len(bands)))
    squares /= np.maximum(total, 1e-36).astype(np.float32)
    spikiness = np.einsum("kn,kn->n", squares, squares)
    skewness = np.einsum("kn,kn->n", squares, centred) / np.sqrt(total / len(centred) + 1e-36)

    clipped = np.zeros((2, patches.shape[1]), bool)
    if np.count_nonzero((windows == low) | (windows == high)) > _CLIPPED_SHARE * windows.size:
        clipped = np.stack([(patches == extreme).any(axis=0) for extreme in (low, high)])
    smallest_step = np.diff(values).min(initial=np.inf) / unit if len(values) > 1 else 1.0
    is_large = total * spikiness > (_SMALLEST_SPIKE * smallest_step) ** 2
    kept = np.isfinite(energies[-1])  # a hole makes NaN
    energies = energies.compress(kept, axis=1) / sizes[:, None]
    return Survey(
        pixels=windows.size,
        unit=unit,
        mean=mean[kept] / unit,
        bands=energies[:-1],
        coarse=energies[-1],
        near_flat=_near(_flat_spots(windows), shape, _FLAT_MARGIN)[spread].ravel()[kept],
        clipped=clipped.compress(kept, axis=1),
        hot=(is_large & (spikiness > _SPIKY / math.prod(shape)))[kept],
        skewness=skewness[kept],
        kurtosis=len(centred) * spikiness[kept],
        step=float(smallest_step),
        distinct_values=len(values),
    )


def dct_matrix(size: int) -> Array:
    rows = np.cos(np.pi * np.outer(range(size), np.arange(size) + 0.5) / size)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _flat_spots(windows: Array) -> Array:
    """Marks the first pixel of every square of equal pixels."""
    height, width = (min(_FLAT_RUN, size) for size in windows.shape[1:])
    rows, columns = windows.shape[1] - height + 1, windows.shape[2] - width + 1
    runs = np.ones((*windows.shape[:2], columns), bool)
    for j in range(1, width):
        runs &= windows[..., j : j + columns] == windows[..., :columns]
    flat = np.zeros(windows.shape, bool)
    if runs.any():
        corners = flat[:, :rows, :columns]
        corners[...] = runs[:, :rows]
        for i in range(1, height):
            corners &= runs[:, i : i + rows]
            corners &= windows[:, i : i + rows, :columns] == windows[:, :rows, :columns]
    return flat


def _near(marks: Array, shape: tuple[int, int], margin: int) -> Array:
    """For each patch, whether a mark lies in it or within `margin` of it."""
    if not marks.any():
        return marks[:, shape[0] - 1 :, shape[1] - 1 :]
    marks = np.pad(marks, ((0, 0), (margin, margin), (margin, margin)))
    for axis, side in enumerate(shape, 1):
        marks, covered, wanted = marks.swapaxes(0, axis), 1, side + 2 * margin
        while step := min(covered, wanted - covered):  # each round doubles the reach
            marks, covered = marks[step:] | marks[:-step], covered + step
        marks = marks.swapaxes(0, axis)
    return marks


@cache
def _fine_basis(shape: tuple[int, int]) -> tuple[Layer, Array]:
    """The DCT's finest coefficients, and the band of each: diagonal, down or across."""
    down, across = (np.indices(shape) / np.reshape(shape, (2, 1, 1))).reshape(2, -1)
    members = [
        np.minimum(down, across) >= 0.6,
        (down >= 0.75) & (across < 0.5),
        (across >= 0.75) & (down < 0.5),
    ]
    bands, patterns = np.nonzero([band for band in members if band.any()] or [down + across > 0.4])
    return Layer(np.kron(*map(dct_matrix, shape))[patterns]), bands
