"""Carries out a plan lazily, on a Dask array."""

import itertools
from functools import partial

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array, Pixels, require_finite, require_real
from tvs_numba.denoising.masks import ADVICE
from tvs_numba.denoising.plan import Plan
from tvs_numba.denoising.protocol import Workers
from tvs_numba.denoising.tiles import denoise_in_tiles

_SMALLEST_BLOCK = {2: 512, 3: 96}  # by dimension; smaller blocks would be mostly halo


def denoise_in_chunks(
    channels: da.Array, sigmas: Pixels | None, plan: Plan, dtype: DTypeLike
) -> da.Array:
    """A lazy result with the chunks of `channels`, which is (channel, frame, *space)."""
    tiling, ndim = plan.tiling, channels.ndim - 2
    together = any(group.basis.shape[1] > 1 for group in plan.groups)
    smallest = (
        tiling.most_frames,
        *[
            min(_SMALLEST_BLOCK[ndim], tiling.largest)
            if tiling.frame_halo
            else _SMALLEST_BLOCK[ndim]
        ]
        * ndim,
    )
    space = list(map(_merge, channels.chunks[1:], smallest, itertools.repeat(tiling.alignment)))
    halos = (tiling.frame_halo, *[tiling.halo] * ndim)
    depth = (0, *(halo if len(sizes) > 1 else 0 for halo, sizes in zip(halos, space, strict=True)))
    chunks = (-1 if together else 1, *space)
    arrays = [channels] if sigmas is None else [channels, da.asarray(sigmas)]
    origins = [
        (np.cumsum([0, *sizes]) - halo).clip(0) for halo, sizes in zip(halos, space, strict=True)
    ]
    result = da.map_overlap(
        partial(_denoise_block, plan=plan, dtype=dtype, origins=origins),
        *(array.rechunk(chunks) for array in arrays),
        depth=depth,
        boundary="none",
        meta=np.empty((0,) * channels.ndim, dtype),
    )
    return result.rechunk(channels.chunks)


def _denoise_block(
    block: Array,
    sigmas: Array | None = None,
    *,
    block_id: tuple[int, ...],
    plan: Plan,
    dtype: DTypeLike,
    origins: list[Array],
) -> Array:
    if not plan.has_holes:
        require_finite("a chunk of the image", require_real("image", block), ADVICE)
    if len(block) == 1:
        plan = plan.for_channel(block_id[0])
    origin = tuple(starts[k] for starts, k in zip(origins, block_id[1:], strict=True))
    return denoise_in_tiles(block, sigmas, plan, dtype, Workers(), origin)  # Dask has the threads


def _merge(sizes: tuple[int, ...], smallest: int, alignment: int) -> tuple[int, ...]:
    """Join chunks until each has at least `smallest` samples, and align their starts."""
    merged = [0]
    for size in sizes:
        if merged[-1] >= smallest:
            merged.append(0)
        merged[-1] += size
    if len(merged) > 1 and merged[-1] < smallest // 2:
        merged[-2:] = [sum(merged[-2:])]
    starts = np.unique(np.cumsum([0, *merged[:-1]]) // alignment * alignment)
    return tuple(np.diff([*starts, sum(merged)]).tolist())
