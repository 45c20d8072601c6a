"""Missing pixels, which are NaN from here down."""

import numpy as np

from tvs_numba.arrays import Array

_FILLED_DEPTH = 8
_MEAN_SIDE = 15


def grow_into_holes(values: Array, axes: tuple[int, ...], steps: int) -> Array:
    """Give each hole the mean of its known neighbours, a layer at a time. Deeper ones stay NaN."""
    for _ in range(steps):
        holes = np.isnan(values)
        if not holes.any():
            break
        known = np.where(holes, 0, values)
        total, count = np.zeros_like(known), np.zeros(values.shape, np.int8)
        for axis in axes:
            for sums, terms in ((total, known), (count, ~holes)):
                target, source = sums.swapaxes(0, axis), terms.swapaxes(0, axis)
                target[1:] += source[:-1]
                target[:-1] += source[1:]
        values = np.divide(total, count, out=values.copy(), where=holes & (count > 0))
    return values


def filled(channels: Array) -> Array:
    """(channel, *space) with no NaN. What lies deep in a hole is too far away to matter."""
    channels = grow_into_holes(channels, tuple(range(1, channels.ndim)), _FILLED_DEPTH)
    for channel in channels:
        if (holes := np.isnan(channel)).any():
            channel[holes] = 0 if holes.all() else np.median(channel[~holes])
    return channels


def continued(channels: Array, into: Array) -> Array:
    """(channel, row, column), with an area set to the nearest local mean, alike in any tile."""
    from scipy import ndimage  # slow to import, and seldom needed

    if not into.any():
        return channels
    is_known = ~into & ~np.isnan(channels).any(axis=0)
    weight = ndimage.uniform_filter(1.0 * is_known, _MEAN_SIDE)
    total = ndimage.uniform_filter(np.where(is_known, channels, 0), (1, _MEAN_SIDE, _MEAN_SIDE))
    is_far = weight < 0.1
    if is_far.all():
        return channels
    nearest = ndimage.distance_transform_edt(is_far, return_distances=False, return_indices=True)
    return np.where(into, total[:, *nearest] / weight[*nearest], channels)
