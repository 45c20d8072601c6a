"""A spread of windows that stands for a whole array, the same in memory and in chunks."""

import math
from typing import Any

import numpy as np

from tvs_numba.arrays import Array, is_dask

_WINDOW_SIDE = 64
_WINDOWS = 256
_PRIMES = (2, 3, 5)
_CUBE_SIDE = 64
_LARGEST_CHANGE, _SMALLEST_SQUARE = 10, 0.05  # so that neither outliers nor chance decide


def sample_windows(channels: Any) -> Array:
    """Flat windows, of shape (channel, window, rows, columns), from (channel, *space)."""
    shape = channels.shape[1:]
    # A volume is read slice by slice, since its slices may be thick or interpolated.
    plane = sorted(sorted(range(len(shape)), key=lambda axis: min(shape[axis], 8))[-2:])
    if len(shape) == 3:
        channels = np.moveaxis(channels, [axis + 1 for axis in plane], [2, 3])
    else:
        channels = channels[:, None]
    if math.prod(shape) <= _WINDOWS * _WINDOW_SIDE**2:
        return np.asarray(channels)

    extent = np.minimum(channels.shape[1:], (1, _WINDOW_SIDE, _WINDOW_SIDE))
    # An irrational stride along each axis spreads the windows evenly, and in step with no pattern.
    fractions = (0.5 + np.outer(np.arange(_WINDOWS), np.sqrt(_PRIMES))) % 1
    corners = (fractions * (channels.shape[1:] - extent + 1)).astype(int)
    windows = [channels[:, *map(slice, corner, corner + extent)] for corner in corners]
    if is_dask(channels):
        import dask

        # A view would keep its whole chunk in memory.
        windows = list(dask.compute(*(window.map_blocks(np.array) for window in windows)))
    return np.concatenate(windows, axis=1)


def roughness(volume: Any, sigma: float) -> list[float]:
    """How much the middle of a volume changes along each axis beyond its noise, in units of σ."""
    margins = (max(0, (size - _CUBE_SIDE) // 2) for size in volume.shape)
    middle = (
        slice(margin, size - margin) for margin, size in zip(margins, volume.shape, strict=True)
    )
    cube = np.asarray(volume[*middle], float)
    changes = (np.diff(cube, axis=axis) / sigma for axis in range(3))
    squares = [
        np.minimum(np.abs(change[np.isfinite(change)]), _LARGEST_CHANGE) ** 2 for change in changes
    ]
    means = np.array([square.sum() / (square.size or 1) for square in squares])
    return np.sqrt(means - min(2, means.min()) + _SMALLEST_SQUARE).tolist()  # noise alone gives 2
