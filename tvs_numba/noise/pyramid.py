"""Removes correlated noise with a denoiser for white noise, at several sizes.

Such noise is weak at the finest scale and nearly white from a few pixels up, so it is whiter in a
smaller picture. Each size corrects the lowest frequencies of the next larger (after Facciolo,
Pierazzo and Morel, 2017). The filters are short, so that tiles leave no seams.
"""

from collections.abc import Callable, Sequence

import numpy as np

from tvs_numba.arrays import Array

Denoiser = Callable[[Sequence[Array]], list[Array]]  # planes whose noise has σ = 1

SIZES = 3
ALIGNMENT = 2**SIZES  # tiles must start on the grid of the smallest filter
_SMALLEST_SIDE = 16
_TAPS = (111 / 256, 29 / 256, -9 / 256, -3 / 256)  # the cubic kernel, from the centre outwards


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
        count, reach = (values.shape[axis] + 1) // 2, len(_TAPS)
        padded = _mirrored(values, axis, reach)
        values = 0 * padded[:count]
        for k, tap in enumerate(_TAPS):
            values += tap * (padded[reach - k :: 2][:count] + padded[reach + 1 + k :: 2][:count])
        values = values.swapaxes(0, axis)
    return values


def double(values: Array, shape: tuple[int, ...]) -> Array:
    for axis in reversed(range(values.ndim)):
        count = values.shape[axis]
        if count == shape[axis]:
            continue
        padded = 2 * _mirrored(values, axis, 2)
        values = np.empty(
            (*values.shape[:axis], 2 * count, *values.shape[axis + 1 :]), values.dtype
        )
        for phase, shifts in enumerate(((2, 1, 3, 0), (2, 3, 1, 4))):
            terms = (tap * padded[k : k + count] for tap, k in zip(_TAPS, shifts, strict=True))
            values.swapaxes(0, axis)[phase::2] = sum(terms)
        values = values.swapaxes(0, axis)[: shape[axis]].swapaxes(0, axis)
    return values


def _mirrored(values: Array, axis: int, reach: int) -> Array:
    """Padded along an axis, which comes first."""
    widths = [(reach, reach + 1) if one == axis else (0, 0) for one in range(values.ndim)]
    return np.pad(values, widths, "symmetric").swapaxes(0, axis)
