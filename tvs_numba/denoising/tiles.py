"""Carries out a plan in overlapping tiles, which bound the memory and need no barriers.

The tiles depend on the shape alone, so the result does not depend on the number of threads. They
run on Python's threads and not Numba's, which is safe beside other callers and after a fork.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array
from tvs_numba.denoising.plan import Group, Plan, Tiling
from tvs_numba.kernels import colours
from tvs_numba.noise.holes import grow_into_holes
from tvs_numba.noise.photon import stabilised
from tvs_numba.threads import Progress, share_out

_SMALLEST_SPLIT = 2**15  # pixels that are worth a second thread
# A volume is cut as seldom as memory allows: into tiles of this many voxels, or else in quarters.
_ROOMY_TILE, _MOST_TILES = 2**25, 4
_FLOAT32_RANGE = 1e4  # in σ; beyond this, float32 would round the noise itself
_FLOAT64_RANGE = 1e9
_FILLED_DEPTH = 8  # of a hole; what lies deeper is too far from the picture to matter


@dataclass(frozen=True)
class _Tile:
    core: tuple[slice, ...]
    with_halo: tuple[slice, ...]
    core_in_halo: tuple[slice, ...]


def denoise_in_tiles(
    channels: Array, plan: Plan, dtype: DTypeLike, threads: int, progress: Progress | None = None
) -> Array:
    result = np.empty_like(channels, dtype)
    for index in range(len(channels)):
        if not any(group.channels.start <= index < group.channels.stop for group in plan.groups):
            result[index] = channels[index]

    jobs = list(itertools.product(plan.groups, _tiles(channels.shape[1:], plan.tiling)))

    def work(job: tuple[Group, _Tile]) -> None:
        group, tile = job
        values = channels[group.channels, *tile.with_halo]
        reported: list[float] = []

        def report(share_of_tile: float) -> None:
            reported.append(share_of_tile)
            if progress:
                progress(share_of_tile / len(jobs))

        if plan.tiling.one_at_a_time:
            options: dict[str, Any] = {"threads": threads, "progress": report}
            group = replace(group, denoiser=partial(group.denoiser, **options))
        result[group.channels, *tile.core] = _denoise_tile(values, tile.core_in_halo, group, plan)
        report(max(0, 1 - sum(reported)))

    share_out(work, jobs, 1 if plan.tiling.one_at_a_time else threads)
    return result


def _tiles(shape: tuple[int, ...], tiling: Tiling) -> Iterator[_Tile]:
    halo, unit = tiling.halo, tiling.alignment

    def spans(size: int, count: int) -> Iterator[tuple[slice, slice, slice]]:
        starts = (size * index // count // unit * unit for index in range(count))
        for start, stop in itertools.pairwise([*starts, size]):
            first = max(0, start - halo)
            yield slice(start, stop), slice(first, stop + halo), slice(start - first, stop - first)

    for per_axis in itertools.product(*map(spans, shape, _counts(shape, tiling))):
        yield _Tile(*zip(*per_axis, strict=True))


def _counts(shape: tuple[int, ...], tiling: Tiling) -> list[int]:
    """How many tiles lie along each axis."""
    counts = [max(1, math.ceil((size - 2 * tiling.halo) / tiling.largest)) for size in shape]

    def cut_the_longest_side() -> None:
        counts[int(np.argmax(np.divide(shape, counts)))] += 1

    if tiling.one_at_a_time:
        while math.prod(counts) < min(math.prod(shape) / _ROOMY_TILE, _MOST_TILES):
            cut_the_longest_side()
    elif math.prod(counts) % 2 and math.prod(shape) >= _SMALLEST_SPLIT:
        cut_the_longest_side()  # leaves no thread of a pair idle
    return counts


def _denoise_tile(tile: Array, core: tuple[slice, ...], group: Group, plan: Plan) -> Array:
    """Whiten, denoise, and subtract what was removed from the core."""
    values = stabilised(tile, group.laws)
    if plan.has_holes:
        values = _filled(values)
    planes = _whitened(values, group)
    denoised = group.denoiser(list(planes)) if planes.any() else []
    for before, after, row, unit in zip(planes, denoised, group.basis, group.units, strict=False):
        shares = row * unit / np.square(row).sum()
        colours.take_away(before.ravel(), after.ravel(), shares, values.reshape(len(values), -1))
    values = values[:, *core]
    for channel, law in zip(values, group.laws, strict=False):
        channel[...] = law.restore(channel, min(1, plan.strength))
    return values


def _filled(values: Array) -> Array:
    values = grow_into_holes(values, tuple(range(1, values.ndim)), _FILLED_DEPTH)
    for channel in values:
        if (holes := np.isnan(channel)).any():
            channel[holes] = 0 if holes.all() else np.median(channel[~holes])
    return values


def _whitened(values: Array, group: Group) -> Array:
    """Centred planes in units of σ, in the least precision that holds their noise."""
    channels = values.reshape(len(values), -1)
    sample = channels[:, :: 1 + channels.shape[1] // 997]
    centres = np.median(np.einsum("pc,cn->pn", group.basis, sample), axis=1)
    for dtype in (np.float32, np.float64):
        planes = np.empty((len(centres), *values.shape[1:]), dtype)
        for plane, row, centre, unit in zip(planes, group.basis, centres, group.units, strict=True):
            colours.to_plane(channels, row, centre, 1 / unit, plane.ravel())
        if not planes[1:].any():
            planes = planes[:1]  # grey, even if it was saved as colour
        if max(planes.max(), -planes.min()) < _FLOAT32_RANGE:
            return planes
    return planes.clip(-_FLOAT64_RANGE, _FLOAT64_RANGE)
