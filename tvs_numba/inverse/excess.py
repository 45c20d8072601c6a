"""Finds where a picture has more fine detail than its blur and its noise allow.

There the noise is stronger than was measured, or the PSF is too wide. A fit that trusted the data
would sharpen that detail into worms.
"""

from functools import partial

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array

_WINDOW = 15  # pixels
_LEAST_KNOWN = 0.1  # of a window, for its mean to count in full
_CHANCE = 1.15  # by this factor a window's noise often exceeds σ
_PLAIN_EXCESS, _LEAST_SHARE = 1.15, 0.005  # beyond chance; and of the pixels
_SCENE_DETAIL = 0.15  # of the range; the finest detail of a rough scene, before any blur


def excess_noise(values: Array, sigma: Array | float, kernel: Array, extent: float) -> Array | None:
    """A factor of at least 1 on σ over (channel, *space), or None if it is about 1 everywhere."""
    passed = _SCENE_DETAIL * extent * np.linalg.norm(_finest_detail(np.pad(kernel, 1)))
    detail = _finest_detail(values) / np.hypot(sigma, passed)
    squares = np.square(detail, dtype=np.float32).mean(axis=0)
    factor = np.sqrt(_local_mean(squares))[None] / _CHANCE
    return factor.clip(1) if np.mean(factor > _PLAIN_EXCESS) > _LEAST_SHARE else None


def _finest_detail(values: Array) -> Array:
    """Second differences along both rows and columns, which keep the level of white noise."""
    for axis in (-1, -2):
        values = ndimage.correlate1d(values, np.array([1, -2, 1]) / 6**0.5, axis)
    return values


def _local_mean(squares: Array) -> Array:
    """Of those that are known. Strong noise has many holes, as its peaks look like hot pixels."""
    smoothed = partial(ndimage.uniform_filter, size=_WINDOW, axes=range(squares.ndim)[-2:])
    is_known = ~np.isnan(squares)
    if is_known.all():
        return smoothed(squares).clip(0)
    total, share = smoothed(np.nan_to_num(squares)), smoothed(is_known.astype(np.float32))
    return total.clip(0) / share.clip(_LEAST_KNOWN)
