"""Where there is no noise to measure or to remove: padding, and burnt-out highlights."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvs_numba.arrays import Array

_SIDE = 4  # a square of equal pixels this large is not noise
_LEAST_SHARE = 0.01
_MOST_SPECKS = 0.002  # of the flat pixels; with more, it is a dark ground with sparse counts on it


def find_padding(windows: Array) -> tuple[float, ...]:
    """The value in each channel of a large, exactly flat area, if there is one."""
    if min(windows.shape[2:]) < _SIDE:
        return ()
    squares = sliding_window_view(windows, (_SIDE, _SIDE), axis=(2, 3))[:, :, ::8, ::8]
    is_flat = (squares == squares[..., :1, :1]).all(axis=(0, 4, 5))
    if not is_flat.any():
        return ()
    values, counts = np.unique(squares[..., 0, 0][:, is_flat], axis=1, return_counts=True)
    if counts.max() < max(_LEAST_SHARE * is_flat.size, is_flat.sum() / 2):
        return ()
    value = values[:, counts.argmax()]
    equal = (windows == value[:, None, None, None]).all(axis=0)
    specks = ~equal[:, 1:-1, 1:-1] & equal[:, :-2, 1:-1] & equal[:, 2:, 1:-1]
    specks &= equal[:, 1:-1, :-2] & equal[:, 1:-1, 2:]
    return tuple(value.tolist()) if specks.sum() <= _MOST_SPECKS * equal.sum() else ()


def padded(channels: Array, value: tuple[float, ...]) -> Array:
    """Which pixels of (channel, *space) lie in a flat square of this value, or next to one."""
    equal = np.logical_and.reduce([one == v for one, v in zip(channels, value, strict=True)])
    inner = equal
    for axis in (-1, -2):
        inner = _with_neighbours(inner, axis, np.logical_and)
    for axis in (-1, -2) * 3:  # far enough for the corners of a ragged edge
        inner = _with_neighbours(inner, axis, np.logical_or)
    return equal & inner


def _with_neighbours(marks: Array, axis: int, combine: np.ufunc) -> Array:
    result = marks.copy()
    source, target = marks.swapaxes(0, axis), result.swapaxes(0, axis)
    combine(target[1:], source[:-1], out=target[1:])
    combine(target[:-1], source[1:], out=target[:-1])
    return result
