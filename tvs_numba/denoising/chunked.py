"""Works lazily through a Dask array, in blocks that overlap."""

from collections.abc import Callable
from functools import partial

import dask.array as da
import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array, require_finite, require_real
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.plan import Plan
from tvs_numba.denoising.tiles import cuts, denoise_in_tiles, frame_runs
from tvs_numba.prepare.masks import ADVICE
from tvs_numba.prepare.picture import Picture

_SMALLEST_BLOCK = {2: 512, 3: 96}  # by dimension; smaller blocks would be mostly halo
# Given a block, its map of σ, its first channel, and its origin in the frames and in space.
BlockWork = Callable[[Array, Array | None, int, tuple[int, ...]], Array]


def denoise_in_chunks(picture: Picture, plan: Plan) -> da.Array:
    tiling, ndim = plan.tiling, len(picture.spacing)
    side = (
        min(_SMALLEST_BLOCK[ndim], tiling.largest) if tiling.frame_halo else _SMALLEST_BLOCK[ndim]
    )
    frames, *space = picture.channels.chunks[1:]
    if tiling.frame_halo:  # a series is cut in time as it would be in memory, for the same means
        ends = cuts(sum(frames), frame_runs(sum(frames), tiling), tiling.alignment)
        frames = tuple(np.diff(ends).tolist())
    sizes = [frames, *(merged(own, side, tiling.alignment) for own in space)]
    together = any(len(group.noise.levels) > 1 for group in plan.groups)
    halos = (tiling.frame_halo, *[tiling.halo] * ndim)
    return in_blocks(partial(_denoise_block, plan), picture, sizes, halos, together)


def in_blocks(
    work: BlockWork,
    picture: Picture,
    sizes: list[tuple[int, ...]],
    halos: tuple[int, ...],
    together: bool,
    dtype: DTypeLike | None = None,
) -> da.Array:
    """A result with the picture's own chunks. `together` keeps the channels in one block."""
    channels = picture.channels
    depth = (0, *(halo if len(own) > 1 else 0 for halo, own in zip(halos, sizes, strict=True)))
    arrays = [channels] if picture.sigmas is None else [channels, da.asarray(picture.sigmas)]
    origins = [
        (np.cumsum([0, *own]) - halo).clip(0) for halo, own in zip(halos, sizes, strict=True)
    ]
    result = da.map_overlap(
        partial(_on_block, work=work, has_holes=picture.has_holes, origins=origins),
        *(array.rechunk((-1 if together else 1, *sizes)) for array in arrays),
        depth=depth,
        boundary="none",
        meta=np.empty((0,) * channels.ndim, dtype or picture.dtype),
    )
    return result.rechunk(channels.chunks)


def _on_block(
    block: Array,
    sigmas: Array | None = None,
    *,
    block_id: tuple[int, ...],
    work: BlockWork,
    has_holes: bool,
    origins: list[Array],
) -> Array:
    if not has_holes:
        require_finite("a chunk of the image", require_real("image", block), ADVICE)
    origin = tuple(starts[k] for starts, k in zip(origins, block_id[1:], strict=True))
    return work(block, sigmas, block_id[0], origin)


def _denoise_block(
    plan: Plan, block: Array, sigmas: Array | None, channel: int, origin: tuple[int, ...]
) -> Array:
    own = plan.for_channel(channel) if len(block) == 1 else plan
    return denoise_in_tiles(block, sigmas, own, Workers(), origin)  # Dask has the threads


def merged(sizes: tuple[int, ...], smallest: int, alignment: int) -> tuple[int, ...]:
    """Join chunks until each has at least `smallest` samples, and align their starts."""
    joined = [0]
    for size in sizes:
        if joined[-1] >= smallest:
            joined.append(0)
        joined[-1] += size
    if len(joined) > 1 and joined[-1] < smallest // 2:
        joined[-2:] = [sum(joined[-2:])]
    starts = np.unique(np.cumsum([0, *joined[:-1]]) // alignment * alignment)
    return tuple(np.diff([*starts, sum(joined)]).tolist())


def divided(sizes: tuple[int, ...], side: int, alignment: int) -> tuple[int, ...]:
    """Cut each chunk evenly into blocks of about `side` samples."""
    edges = (cuts(size, max(1, round(size / side)), alignment) for size in sizes)
    return tuple(block for own in edges for block in np.diff(own).tolist())
