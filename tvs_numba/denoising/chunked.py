"""Carries out a plan lazily, on a Dask array."""

from functools import partial

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array, require_finite, require_real
from tvs_numba.denoising.masks import ADVICE
from tvs_numba.denoising.plan import Plan
from tvs_numba.denoising.tiles import denoise_in_tiles

_SMALLEST_BLOCK = {2: 512, 3: 96}  # by dimension; smaller blocks would be mostly halo


def denoise_in_chunks(channels: da.Array, plan: Plan, dtype: DTypeLike) -> da.Array:
    """A lazy result with the chunks of `channels`, which is (channel, *space)."""
    ndim = channels.ndim - 1
    together = any(group.basis.shape[1] > 1 for group in plan.groups)
    space = [
        _merge(sizes, _SMALLEST_BLOCK[ndim], plan.tiling.alignment) for sizes in channels.chunks[1:]
    ]
    depth = (0, *(plan.tiling.halo if len(sizes) > 1 else 0 for sizes in space))
    result = da.map_overlap(
        partial(_denoise_block, plan=plan, dtype=dtype),
        channels.rechunk((-1 if together else 1, *space)),
        depth=depth,
        boundary="none",
        meta=np.empty((0,) * channels.ndim, dtype),
    )
    return result.rechunk(channels.chunks)


def _denoise_block(block: Array, block_id: tuple[int, ...], plan: Plan, dtype: DTypeLike) -> Array:
    if not plan.has_holes:
        require_finite("a chunk of the image", require_real("image", block), ADVICE)
    if len(block) == 1:
        plan = plan.for_channel(block_id[0])
    return denoise_in_tiles(block, plan, dtype, threads=1)  # the scheduler owns the cores


def _merge(sizes: tuple[int, ...], smallest: int, alignment: int) -> tuple[int, ...]:
    """Join chunks until each has at least `smallest` samples, and align their starts."""
    merged = [0]
    for size in sizes:
        if merged[-1] >= smallest:
            merged.append(0)
        merged[-1] += size
    if len(merged) > 1 and merged[-1] < smallest // 2:
        merged[-2:] = [sum(merged[-2:])]
    starts = np.cumsum([0, *merged[:-1]]) // alignment * alignment
    return tuple(np.diff([*starts, sum(merged)]).tolist())
