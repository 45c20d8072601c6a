"""Finds where a picture has more fine detail than its blur and its noise allow.

There the noise is stronger than was measured, or something did not come through the blur, like a
stripe or a cosmic ray. A fit that trusted the data would sharpen that detail into worms.
"""

from functools import partial

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array
from tvs_numba.inverse.psf import profile

_WINDOW = 15  # pixels
_LEAST_KNOWN = 0.1  # of a window, for its mean to count in full
_LEAST_SHARE = 0.005  # of the pixels must have a plain excess
_GLARING = 6  # or else one must have this
# For each: the factor by which noise alone often exceeds σ in a window, and a plain excess.
_GRAIN_CHANCE, _PLAIN_GRAIN = 1.15, 1.15
_STREAK_CHANCE, _PLAIN_STREAK = 1.35, 1.5
_SCENE_DETAIL = 0.15  # of the range; the finest detail of a rough scene, before any blur
_FAIR_SHARPNESS = 1.5  # times that of a thin line seen through the PSF
_STREAK_WEIGHT = 2  # it rings more than grain of its strength does
# Differences that keep the level of white noise.
_SECOND = np.array([1, -2, 1]) / 6**0.5
_SIXTH = np.array([1, -6, 15, -20, 15, -6, 1]) / 924**0.5


def excess_noise(values: Array, sigma: Array | float, kernel: Array, extent: float) -> Array | None:
    """A factor of at least 1 on σ over (channel, *space), or None if it is about 1 everywhere."""
    lowest = np.fmin.reduce(values, axis=None)
    scaled = ((values - lowest) / extent).astype(np.float32)
    sigmas = np.broadcast_to(np.asarray(sigma / extent, np.float32), values.shape)
    grain = _grain(scaled, sigmas, kernel)
    grey, grey_sigmas = scaled.mean(axis=0), sigmas.mean(axis=0)
    streaks = np.maximum(*(_streaks(grey, grey_sigmas, kernel, axis) for axis in (-1, -2)))
    factors = [
        factor.clip(1)
        for factor, plain in ((grain, _PLAIN_GRAIN), (streaks, _PLAIN_STREAK))
        if np.mean(factor > plain) > _LEAST_SHARE or factor.max() > _GLARING
    ]
    return np.max(factors, axis=0)[None] if factors else None


def _grain(values: Array, sigmas: Array, kernel: Array) -> Array:
    """From the detail that is finest along both rows and columns."""
    passed = float(_SCENE_DETAIL * np.linalg.norm(_finest_detail(np.pad(kernel, 1))))
    squares = np.mean(_finest_detail(values) ** 2 / (sigmas**2 + passed**2), axis=0)
    return np.sqrt(_local_mean(squares)) / _GRAIN_CHANCE


def _finest_detail(values: Array) -> Array:
    return ndimage.correlate1d(ndimage.correlate1d(values, _SECOND, -1), _SECOND, -2)


def _streaks(grey: Array, sigmas: Array, kernel: Array, axis: int) -> Array:
    """From the detail that is finest along one axis, less what the coarser detail explains."""
    line = profile(kernel, axis)
    fine_gain, coarse_gain = (np.linalg.norm(np.convolve(line, one)) for one in (_SIXTH, _SECOND))
    explained = float(_FAIR_SHARPNESS * fine_gain / coarse_gain) ** 2
    fine, coarse = (
        np.square(ndimage.correlate1d(grey, one, axis) / sigmas) for one in (_SIXTH, _SECOND)
    )
    squares = fine / _STREAK_CHANCE**2 - explained * coarse
    lines, reach = squares.swapaxes(0, axis), len(_SIXTH) // 2
    lines[:reach] = lines[-reach:] = 0  # the mirrored border makes a kink
    return np.sqrt(1 + _STREAK_WEIGHT**2 * (_local_mean(squares) - 1).clip(0))


def _local_mean(squares: Array) -> Array:
    """Of those that are known. Strong noise has many holes, as its peaks look like hot pixels."""
    smoothed = partial(ndimage.uniform_filter, size=_WINDOW, axes=range(squares.ndim)[-2:])
    is_known = ~np.isnan(squares)
    if is_known.all():
        return smoothed(squares).clip(0)
    total, share = smoothed(np.nan_to_num(squares)), smoothed(is_known.astype(np.float32))
    return total.clip(0) / share.clip(_LEAST_KNOWN)
