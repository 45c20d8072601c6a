"""Denoises the principal components of a series, in overlapping blocks that follow the motion.

The frames of one scene are nearly low in rank. Small blocks keep a rare event strong enough to
have a component of its own, where components of whole frames would erase it.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Denoiser, Workers
from tvs_numba.kernels.motion import mismatches
from tvs_numba.threads import in_order

HOP = 16  # a block is twice this long in time, and in each direction of an image
_HOP_IN_VOLUMES = 8
LARGEST_DRIFT, _LARGEST_STEP = 16, 4  # in pixels: within a block, and from frame to frame
_CLEAR_MATCH = 0.75  # a shift must leave less than this share of the mismatch, or noise would steer
_NOISY_SHARE = 0.3  # of the data in the guide, which restores what the pilot has smoothed away
_WEAKEST = 0.14  # a component's variance in the guide, where noise alone gives about 0.09
_PILOT_WEIGHT = 0.02  # fills what moving blocks leave uncovered


@dataclass(frozen=True)
class _Block:
    regions: list[tuple[int | slice, ...]]  # one in each frame
    taper: Array
    values: Array  # (plane, frame, *space)


def denoise_components(
    noisy: Array,
    pilot: Array,
    sigma: Array | None,
    denoiser: Denoiser,
    grain: float,
    workers: Workers,
) -> Array:
    """For (plane, frame, *space). `pilot` is a first result, which shows motion and components."""
    hops = (HOP, *[HOP if noisy.ndim == 4 else _HOP_IN_VOLUMES] * (noisy.ndim - 2))
    spans = list(itertools.product(*map(_spans, noisy.shape[1:], hops)))
    luminance = np.ascontiguousarray(pilot[0], np.float32)

    def work(span: Sequence[tuple[slice, Array]]) -> _Block:
        (frames, *space), tapers = zip(*span, strict=True)
        taper = np.einsum(",".join("tzyx"[: len(span)]) + "->" + "tzyx"[: len(span)], *tapers)
        if len(space) == 2:
            regions = _followed(luminance, frames, *space)
        else:
            regions = [(frame, *space) for frame in range(frames.start, frames.stop)]
        data, first = (np.stack([one[:, *at] for at in regions], 1) for one in (noisy, pilot))
        own = None if sigma is None else np.stack([sigma[*at] for at in regions])
        return _Block(regions, taper, taper * _denoise_block(data, first, own, denoiser, grain))

    total, weight = _PILOT_WEIGHT * pilot, np.full(pilot.shape[1:], _PILOT_WEIGHT, pilot.dtype)
    for block in in_order(work, spans, workers.threads):
        for index, region in enumerate(block.regions):
            total[:, *region] += block.values[:, index]
            weight[*region] += block.taper[index]
        workers.progress(1 / len(spans))
    total /= weight
    return total


def _spans(size: int, hop: int) -> list[tuple[slice, Array]]:
    """Blocks that overlap by half, with tapers that sum to 1. The last takes the remainder."""
    starts = range(0, max(1, size - 2 * hop + 1), hop)
    rise = np.sin(np.pi / 2 * (np.arange(hop) + 0.5) / hop) ** 2
    spans = []
    for start in starts:
        stop = size if start == starts[-1] else start + 2 * hop
        taper = np.ones(stop - start, np.float32)
        if start:
            taper[:hop] = rise
        if stop < size:
            taper[-hop:] = rise[::-1]
        spans.append((slice(start, stop), taper))
    return spans


def _followed(
    pilot: Array, frames: slice, rows: slice, columns: slice
) -> list[tuple[int | slice, ...]]:
    """Where a block lies in each frame, tracked outwards from the middle one."""
    (top, height), (left, width) = (
        (part.start, part.stop - part.start) for part in (rows, columns)
    )
    lowest = max(0, top - LARGEST_DRIFT), max(0, left - LARGEST_DRIFT)
    highest = (
        min(pilot.shape[1] - height, top + LARGEST_DRIFT),
        min(pilot.shape[2] - width, left + LARGEST_DRIFT),
    )
    middle = (frames.start + frames.stop) // 2
    corners = {middle: (top, left)}
    for frame in (*range(middle + 1, frames.stop), *range(middle - 1, frames.start - 1, -1)):
        known = frame + (1 if frame < middle else -1)
        y, x = corners[frame] = corners[known]
        y0, x0 = max(lowest[0], y - _LARGEST_STEP), max(lowest[1], x - _LARGEST_STEP)
        y1, x1 = min(highest[0], y + _LARGEST_STEP), min(highest[1], x + _LARGEST_STEP)
        costs = np.empty((y1 - y0 + 1, x1 - x0 + 1))
        mismatches(pilot[known, y : y + height, x : x + width].copy(), pilot[frame], y0, x0, costs)
        down, across = divmod(int(costs.argmin()), costs.shape[1])
        if costs[down, across] < _CLEAR_MATCH * costs[y - y0, x - x0]:
            corners[frame] = y0 + down, x0 + across
    places = sorted(corners.items())
    return [(frame, slice(y, y + height), slice(x, x + width)) for frame, (y, x) in places]


def _denoise_block(
    data: Array, pilot: Array, sigma: Array | None, denoiser: Denoiser, grain: float
) -> Array:
    planes, frames, *space = data.shape
    guide = (pilot + _NOISY_SHARE * (data - pilot)).reshape(planes, frames, -1)
    means = guide.mean(axis=2, keepdims=True)
    guide -= means
    covariance = (guide @ guide.swapaxes(1, 2)).sum(axis=0, dtype=float) / guide.shape[2]
    variances, basis = np.linalg.eigh(covariance)
    level = 1.0 if sigma is None else float(np.mean(sigma * sigma))
    weakest = level * (_WEAKEST + (planes - 1) * _NOISY_SHARE**2)
    # Noise alone gives stronger components where fewer pixels are independent (Marchenko, Pastur).
    few = np.sqrt(frames / guide.shape[2])
    weakest *= ((1 + few * grain**0.7) / (1 + few)) ** 2
    basis = basis[:, variances >= min(weakest, variances[-1])].astype(data.dtype)

    components = basis.T @ (data.reshape(planes, frames, -1) - means)
    if sigma is not None:
        sigma = np.sqrt(np.square(basis.T) @ np.square(sigma).reshape(frames, -1)).reshape(
            -1, *space
        )
    denoised = denoiser(list(components.reshape(planes, -1, *space)), sigma, Workers())
    return (means + basis @ np.reshape(denoised, components.shape)).reshape(data.shape)
