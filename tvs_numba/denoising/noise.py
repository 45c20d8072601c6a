"""The noise level, from the finest detail of the least textured patches.

White noise puts the variance σ² into every DCT coefficient, independently, while pictures put least
into the highest frequencies. So patches can be chosen by their lower frequencies and measured by
their highest, without the choice biasing the measure (after Ponomarenko and others, 2007).
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvs_numba.arrays import Array
from tvs_numba.kernels.patches import split_energy

_FEWEST_PIXELS = 64
_PATCHES = 3900
_QUIET = 1.2  # a patch is untextured if its coarse energy is within this factor of the fine
_SMALLEST_SHARE = 0.03  # of the patches, however textured they are
_FLAT_RUN = 3  # this many equal pixels each way mean padding, saturation or drawing
_FLAT_MARGIN = 4
_UNEVEN = 1.7  # a ratio of variances that white noise of one level does not reach
_COLOURED = 2.5  # a ratio of coarse to fine energy that it does not reach


@dataclass(frozen=True)
class NoiseEstimate:
    sigma: float
    white: bool = True  # if not, `sigma` says little about the noise that a viewer sees


def estimate_noise(windows: Array) -> NoiseEstimate:
    """The noise in a stack of windows from one channel."""
    low, high = windows.min(), windows.max()
    if low == high:
        return NoiseEstimate(0.0)
    if windows.size < _FEWEST_PIXELS:
        raise ValueError(f"{windows.size} pixels are too few to estimate the noise; pass sigma")
    side = 8 if windows.size >= 1024 else 4
    shape = (min(side, windows.shape[1]), min(side, windows.shape[2]))
    patches = _usable_patches(windows, shape, extremes=(windows == low) | (windows == high))
    if len(patches) == 0:
        return NoiseEstimate(0.0)

    # In this unit, squares neither overflow nor vanish.
    unit = float(np.median(np.abs(patches[:, 0], dtype=float))) or float(high) - float(low)
    bands, coarse = _band_energies(np.divide(patches, unit, dtype=float), shape)
    fine = bands.mean(axis=0)
    quiet = _quietest(fine, coarse, share=max(_SMALLEST_SHARE, 1000 / windows.size))
    levels = bands[:, quiet].mean(axis=1)
    variance = levels.min()  # stripes and sharpening raise only some bands
    white = bool(max(levels.max() / _UNEVEN, coarse[quiet].mean() / _COLOURED) <= variance)

    # Photon noise grows with brightness, so the quietest patches would speak for the shadows alone.
    untextured = fine[coarse <= _UNEVEN * fine]
    if len(untextured) > len(fine) / 3:
        typical = np.median(untextured)
        variance = typical if typical > _UNEVEN * variance else variance

    rounding = np.finfo(windows.dtype if windows.dtype.kind == "f" else float).eps
    sigma = math.sqrt(variance)
    return NoiseEstimate(unit * sigma, white) if sigma > rounding else NoiseEstimate(0.0)


def _usable_patches(windows: Array, shape: tuple[int, int], extremes: Array) -> Array:
    """An even spread of patches as rows, without those near flat or clipped pixels."""
    views = sliding_window_view(windows, shape, axis=(1, 2))
    count, rows, columns = views.shape[:3]
    stride = max(1, math.isqrt(count * rows * columns // _PATCHES))
    spread = (slice(None), slice(None, None, stride), slice(None, None, stride))
    usable = ~_near(_flat_spots(windows), shape, _FLAT_MARGIN)[spread]
    if np.count_nonzero(extremes) > windows.size / 1000:
        unclipped = usable & ~_near(extremes, shape, 0)[spread]
        usable = unclipped if unclipped.sum() > usable.sum() / 10 else usable
    return views[spread][usable].reshape(-1, math.prod(shape))


def _flat_spots(windows: Array) -> Array:
    """Marks the first pixel of every square of equal pixels."""
    height, width = (min(_FLAT_RUN, size) for size in windows.shape[1:])
    shifted = sliding_window_view(windows, (height, width), axis=(1, 2))
    flat = np.zeros(windows.shape, bool)
    corners = flat[:, : shifted.shape[1], : shifted.shape[2]]
    corners[...] = True
    for i, j in list(np.ndindex(height, width))[1:]:
        corners &= shifted[..., i, j] == shifted[..., 0, 0]
        if not corners.any():
            break
    return flat


def _near(marks: Array, shape: tuple[int, int], margin: int) -> Array:
    """For each patch, whether a mark lies in it or within `margin` of it."""
    if not marks.any():
        return marks[:, shape[0] - 1 :, shape[1] - 1 :]
    marks = np.pad(marks, ((0, 0), (margin, margin), (margin, margin)))
    for _ in range(shape[0] + 2 * margin - 1):
        marks = marks[:, 1:] | marks[:, :-1]
    for _ in range(shape[1] + 2 * margin - 1):
        marks = marks[:, :, 1:] | marks[:, :, :-1]
    return marks


def _band_energies(patches: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Each patch's mean squared DCT coefficient in each fine band, and in the coarse rest."""
    basis, bands = _fine_basis(shape)
    sizes = np.append(np.bincount(bands), max(1, math.prod(shape) - 1 - len(bands)))
    energies = np.zeros((len(sizes), len(patches)))
    split_energy(patches, basis, bands, energies)
    energies = energies[:, np.isfinite(energies[-1])] / sizes[:, None]  # an outlier can overflow
    return energies[:-1], energies[-1]


@cache
def _fine_basis(shape: tuple[int, int]) -> tuple[Array, Array]:
    """The DCT's finest patterns as rows, and the band of each: diagonal, down or across."""
    cosines = [np.cos(np.pi * np.outer(range(n), np.arange(n) + 0.5) / n) for n in shape]
    down, across = (np.indices(shape) / np.reshape(shape, (2, 1, 1))).reshape(2, -1)
    members = [
        np.minimum(down, across) >= 0.6,
        (down >= 0.75) & (across < 0.5),
        (across >= 0.75) & (down < 0.5),
    ]
    bands, patterns = np.nonzero([band for band in members if band.any()] or [down + across > 0.4])
    basis = np.kron(*cosines)[patterns]
    return basis / np.linalg.norm(basis, axis=1, keepdims=True), np.ascontiguousarray(bands)


def _quietest(fine: Array, coarse: Array, share: float) -> Array:
    """Drop the patches that are textured for the noise level so far, until none is."""
    order = np.argsort(coarse)
    ranked = coarse[order]
    variances = np.cumsum(fine[order]) / np.arange(1, len(order) + 1)
    fewest = min(math.ceil(share * len(order)), math.ceil(0.8 * len(order)))
    count = len(order)
    while count > fewest:
        kept = int(np.searchsorted(ranked, _QUIET * variances[count - 1]))
        if kept >= count:
            break
        count = max(kept, fewest)
    return order[:count]
