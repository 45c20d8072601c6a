"""Removes correlated noise with a denoiser for white noise, at several sizes.

Such noise is weak at the finest scale and nearly white from a few pixels up, so it is whiter in a
smaller picture. Each size corrects the lowest frequencies of the next larger (after Facciolo,
Pierazzo and Morel, 2017). The filters are short, so that tiles leave no seams.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels import resampling

Denoiser = Callable[[Sequence[Array]], list[Array]]  # planes whose noise has σ = 1

SIZES = 3
ALIGNMENT = 2**SIZES  # tiles must start on the grid of the smallest filter
_SMALLEST_SIDE = 16
_Filter = Callable[[Array, Array], None]


def denoise_at_sizes(
    denoiser: Denoiser, planes: Sequence[Array], fine_planes: int, sizes: int = SIZES
) -> list[Array]:
    """Only the first `fine_planes` have noise at the full size."""
    axes = [axis for axis, size in enumerate(planes[0].shape) if size >= _SMALLEST_SIDE]
    if sizes == 1 or len(axes) < 2:
        return denoiser(planes)
    results = denoiser(planes[:fine_planes])
    gain = 2 ** (len(axes) / 2)  # averaging shrinks white noise by this
    halves = [halve(plane, axes) for plane in planes]
    smaller = denoise_at_sizes(denoiser, [gain * half for half in halves], len(planes), sizes - 1)
    for index, (plane, half, small) in enumerate(zip(planes, halves, smaller, strict=True)):
        if index < fine_planes:
            change = halve(small / gain - halve(results[index], axes), axes)
            results[index] = results[index] + double(double(change, half.shape), plane.shape)
        else:
            results.append(plane + double(small / gain - half, plane.shape))
    return results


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
    widths = (
        [(0, 0)] * len(before) + [(resampling.REACH, resampling.REACH + 1)] + [(0, 0)] * len(after)
    )
    padded, out = (
        np.pad(values, widths, "symmetric"),
        np.empty((*before, count, *after), values.dtype),
    )
    flat = (math.prod(before), -1, math.prod(after)) if after else (math.prod(before), -1)
    (down if after else across)(np.ascontiguousarray(padded).reshape(flat), out.reshape(flat))
    return out
