"""Makes a pyramid's smaller levels again, from the denoised picture."""

import numpy as np

from tvs_numba.arrays import Array


def shrink(
    larger: Array, shape: tuple[int, ...], average: bool, region: tuple[slice, ...] | None = None
) -> Array:
    """A region of `larger` at a smaller shape. Only the part that it needs is read.

    Without `average` it picks pixels, so that missing ones do not spread.
    """
    regions = region or tuple(slice(0, size) for size in shape)
    picks = [_picks(*axis) for axis in zip(larger.shape, shape, regions, strict=True)]
    block = np.asarray(larger[tuple(slice(int(p.min()), int(p.max()) + 1) for p in picks)])
    for axis, pick in enumerate(picks):
        pick -= pick.min()
        if average and len(pick) > 1:
            block = sum(block.take(row, axis) / len(pick) for row in pick)  # type: ignore[assignment]
        else:
            block = block.take(pick[0], axis)
    is_rounded = larger.dtype.kind != "f" and block.dtype.kind == "f"
    return (np.rint(block) if is_rounded else block).astype(larger.dtype)


def _picks(size: int, smaller: int, region: slice) -> Array:
    """For each new pixel, a column of the old ones that it covers."""
    count = max(1, round(size / smaller))
    ratio = count if abs(size / count - smaller) < 1 else size / smaller  # an odd size was rounded
    starts = (np.arange(region.start, region.stop) * ratio).astype(int)
    return np.minimum(starts + np.arange(count)[:, None], size - 1)
