"""How a picture that stays on disk is cut up for work."""

import math

_SIDE = {2: 1024, 3: 128}  # by dimension: a task's worth of work


def task_blocks(shape: tuple[int, ...], axes: str, chunks: tuple[int, ...]) -> tuple[int, ...]:
    """The smallest multiples of a store's chunks that make a task worth scheduling."""
    is_volume = "Z" in axes and shape[axes.index("Z")] > 1
    side = _SIDE[2 + is_volume]
    wanted = (
        side if axis in "ZYX" else n if axis == "S" else 1
        for axis, n in zip(axes, shape, strict=True)
    )
    return tuple(
        chunk * math.ceil(want / chunk) for chunk, want in zip(chunks, wanted, strict=True)
    )
