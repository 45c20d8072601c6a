"""A quick look for a coarse grain, which is in every part of a picture as detail seldom is."""

import numpy as np

from tvs_numba.arrays import Array, quantiles
from tvs_numba.noise.pyramid import halve

_FEWEST_BLOCKS = 25
_EVEN = 0.4  # the energy of the quietest blocks, over that of typical ones
_MORE_THAN_WHITE = 0.8  # white noise alone gives 0.6, in the quietest blocks


def has_grain(plane: Array, sigma: float) -> bool:
    """Whether it is stronger, at a quarter of the size, than white noise of this σ would be."""
    return _even_level(_blocks(plane, sigma)) > 1


def may_hide_grain(plane: Array, sigma: float) -> bool:
    """Whether white noise of this σ lies on a grain, and the grain on a picture.

    With no picture under it, a grain is more likely the subject, such as gravel.
    """
    blocks = _blocks(plane, sigma)
    level = _even_level(blocks)
    return level > _MORE_THAN_WHITE and blocks.mean(axis=(1, 3)).std() > 2 * level


def _blocks(plane: Array, sigma: float) -> Array:
    """At a quarter of the size, in units of the white noise that is left there."""
    rows, columns = (size // 32 for size in plane.shape)
    if rows * columns < _FEWEST_BLOCKS:
        return np.zeros((1, 8, 1, 8))
    whole = plane[: 32 * rows, : 32 * columns]
    small = halve(whole.astype(np.result_type(whole, np.float32), copy=False), (0, 1, 0, 1))
    return small.reshape(rows, 8, columns, 8) / np.float64(sigma / 4)


def _even_level(blocks: Array) -> float:
    """That of the finest detail in the quietest blocks, or 0 if other blocks have far more."""
    twists = np.diff(np.diff(blocks, axis=1), axis=3) / 2
    quiet, typical = quantiles(np.square(twists).mean(axis=(1, 3)).ravel(), 0.1, 0.6)
    return float(np.sqrt(quiet)) if quiet > _EVEN * typical else 0.0
