"""Makes a pyramid's smaller levels again, from the denoised picture."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.io.missing import Nodata


def shrink(
    larger: Array,
    shape: tuple[int, ...],
    nodata: Nodata,
    region: tuple[slice, ...] | None = None,
    average: bool = True,
) -> Array:
    """A region of `larger` at a smaller shape. Only the part that it needs is read.

    Each pixel is the mean of the known ones that it covers, and is missing only if all are.
    """
    regions = region or tuple(slice(0, size) for size in shape)
    picks = [_picks(*axis) for axis in zip(larger.shape, shape, regions, strict=True)]
    block = np.asarray(larger[tuple(slice(int(p.min()), int(p.max()) + 1) for p in picks)])
    known = ~nodata.marks(block)
    total, count = np.where(known, block, 0), known
    for axis, pick in enumerate(picks):
        pick -= pick.min()
        block = block.take(pick[0], axis)
        total, count = (
            np.sum([part.take(row, axis) for row in pick], 0, np.result_type(part, float))
            if len(pick) > 1
            else part.take(pick[0], axis)
            for part in (total, count)
        )
    if not average:
        return block
    mean = total / np.maximum(count, 1)
    mean = (mean if block.dtype.kind in "fc" else np.rint(mean)).astype(block.dtype)
    return np.where(count > 0, nodata.avoided(mean, block), block)


def with_same_holes(level: Array, old: Array, nodata: Nodata) -> Array:
    """A level in which exactly those pixels are missing that were so in the original's."""
    with np.errstate(over="ignore"):
        old = old.astype(level.dtype)
    if nodata.declared is not None and level.dtype.kind == "f":
        old = np.where(np.isinf(old), level.dtype.type(nodata.declared), old)
    return np.where(nodata.marks(old) | nodata.marks(level), old, level)


def _picks(size: int, smaller: int, region: slice) -> Array:
    """For each new pixel, a column of the old ones that it covers."""
    count = max(1, round(size / smaller))
    ratio = count if abs(size / count - smaller) < 1 else size / smaller  # an odd size was rounded
    starts = (np.arange(region.start, region.stop) * ratio).astype(int)
    return np.minimum(starts + np.arange(count)[:, None], size - 1)
