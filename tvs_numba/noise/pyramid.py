"""Halves and doubles a picture, with short cubic filters."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels import resampling

_Filter = Callable[..., None]


def halve(values: Array, axes: Sequence[int]) -> Array:
    for axis in axes:
        count = (values.shape[axis] + 1) // 2
        values = _resampled(values, axis, count, resampling.halve_down, resampling.halve_across)
    return values


def double(values: Array, shape: tuple[int, ...]) -> Array:
    for axis in reversed(range(values.ndim)):
        if (count := values.shape[axis]) != shape[axis]:
            values = _resampled(
                values, axis, 2 * count, resampling.double_down, resampling.double_across
            )
    return values[tuple(map(slice, shape))]


def _resampled(values: Array, axis: int, count: int, down: _Filter, across: _Filter) -> Array:
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    sources = _mirrored_indices(values.shape[axis])
    out = np.empty((*before, count, *after), values.dtype)
    flat = (math.prod(before), -1, math.prod(after)) if after else (math.prod(before), -1)
    rows = np.require(values, requirements=["C", "W"]).reshape(flat)  # one type to compile for
    if after:
        down(rows, sources, out.reshape(flat))
    else:
        across(rows, sources, np.empty(len(sources), values.dtype), out.reshape(flat))
    return out


@lru_cache(64)
def _mirrored_indices(size: int) -> Array:
    return np.pad(np.arange(size), (resampling.REACH, resampling.REACH + 1), "symmetric")
