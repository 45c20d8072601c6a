"""Carries out a plan in overlapping tiles, which bound the memory and need no barriers.

The tiles depend on the shape alone, so the result does not depend on the number of threads. They
run on Python's threads and not Numba's, which is safe beside other callers and after a fork.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array
from tvs_numba.denoising.plan import Group, Plan
from tvs_numba.solvers.grid import Grid
from tvs_numba.threads import share_out

Progress = Callable[[float], object]  # is told each share of the work as it is finished

HALO = {2: 20, 3: 12}  # by dimension: the distance at which a pixel's influence has died away
_LARGEST_TILE = {2: (512, 512), 3: (128, 128, 128)}
_SMALLEST_SPLIT = 2**15  # pixels that are worth a second thread
_FLOAT32_RANGE = 1e4  # in σ; beyond this, float32 would round the noise itself
_FLOAT64_RANGE = 1e9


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

    jobs = list(itertools.product(plan.groups, _tiles(channels.shape[1:])))

    def work(job: tuple[Group, _Tile]) -> None:
        group, tile = job
        denoised = _denoise_tile(channels[group.channels, *tile.with_halo], group, plan)
        result[group.channels, *tile.core] = denoised[:, *tile.core_in_halo]
        if progress:
            progress(1 / len(jobs))

    share_out(work, jobs, threads)
    return result


def _tiles(shape: tuple[int, ...]) -> Iterator[_Tile]:
    halo = HALO[len(shape)]
    limits = _LARGEST_TILE[len(shape)]
    counts = [
        max(1, math.ceil((size - 2 * halo) / limit))
        for size, limit in zip(shape, limits, strict=True)
    ]
    if math.prod(counts) % 2 and math.prod(shape) >= _SMALLEST_SPLIT:
        counts[int(np.argmax(np.divide(shape, counts)))] += 1  # leaves no thread of a pair idle

    def spans(size: int, count: int) -> Iterator[tuple[slice, slice, slice]]:
        for start, stop in itertools.pairwise(size * index // count for index in range(count + 1)):
            first = max(0, start - halo)
            yield slice(start, stop), slice(first, stop + halo), slice(start - first, stop - first)

    for per_axis in itertools.product(*map(spans, shape, counts)):
        yield _Tile(*zip(*per_axis, strict=True))


def _denoise_tile(tile: Array, group: Group, plan: Plan) -> Array:
    """Convert to centred planes in units of σ, denoise those, and subtract what was removed."""
    values = np.array(tile, np.float64, order="C")
    planes = np.einsum("pc,c...->p...", group.basis, values)
    with np.errstate(over="ignore"):  # an absurd outlier is clipped below
        for plane, unit in zip(planes, group.units, strict=True):
            plane -= np.median(plane.ravel()[:: 1 + plane.size // 997])
            plane /= unit
    if not planes[1:].any():
        planes = planes[:1]  # grey, even if it was saved as colour
    peak = max(planes.max(), -planes.min())
    if peak == 0:
        return values
    if peak < _FLOAT32_RANGE:
        planes = planes.astype(np.float32)
    else:
        planes = planes.clip(-_FLOAT64_RANGE, _FLOAT64_RANGE)

    denoised = plan.method(Grid(planes[0], plan.spacing), list(planes))
    for before, after, row, unit in zip(planes, denoised, group.basis, group.units, strict=False):
        removed = before - after
        for channel, share in zip(values, row * unit / np.square(row).sum(), strict=True):
            channel -= share * removed
    return values
