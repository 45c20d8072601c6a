"""Between the caller's axes and ours: (channel, frame, row, column), or a volume's likewise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tvs_numba.arrays import require_spacing


class Layout:
    """Works on NumPy and Dask arrays alike, and copies nothing."""

    def __init__(
        self,
        shape: tuple[int, ...],
        channel_axis: int | None,
        spacing: Sequence[float] | None,
        series_axis: int | None = None,
    ) -> None:
        named = {"channel_axis": channel_axis, "series_axis": series_axis}
        for name, axis in named.items():
            if axis is not None and axis not in range(-len(shape), len(shape)):
                raise ValueError(
                    f"{name}={axis!r} is not an axis of shape {shape}; "
                    f"pass a number from 0 to {len(shape) - 1}"
                )
        self.channel_axis, self.series_axis = channel_axis, series_axis
        leading = [int(axis) % len(shape) for axis in named.values() if axis is not None]
        if len(set(leading)) < len(leading):
            raise ValueError(
                f"channel_axis and series_axis are both axis {leading[0]}; pass series_axis alone "
                "to denoise along it together, or channel_axis alone to take each apart"
            )
        space = [axis for axis in range(len(shape)) if axis not in leading]
        steps = require_spacing(spacing, len(space))
        kept_steps = [step for axis, step in zip(space, steps, strict=True) if shape[axis] > 1]
        if not space or len(kept_steps) > 3:
            unused = " or ".join(name for name, axis in named.items() if axis is None)
            if space and unused:
                advice = f"; if an axis is not one of space, name it with {unused}"
            else:
                advice = "; take its parts one at a time" * bool(space)
            raise ValueError(f"an array of shape {shape} is neither an image nor a volume{advice}")
        looks_like_colour = len(space) >= 3 and space[-1] == len(shape) - 1 and shape[-1] in (3, 4)
        if looks_like_colour and channel_axis is None and spacing is None:
            raise ValueError(
                f"an array of shape {shape} looks like a colour image: pass channel_axis=-1 "
                "(or spacing=(1, 1, 1) if it is a thin volume)"
            )
        missing = max(0, 2 - len(kept_steps))
        # Noise belongs to a voxel whatever its size, so only the ratios count.
        self.spacing = (1.0,) * missing + tuple(step / min(kept_steps) for step in kept_steps)

        self._order, everything = leading + space, slice(None)
        is_named = [axis is not None for axis in named.values()]
        is_kept = [shape[axis] > 1 for axis in space]
        self._inwards = (
            *(everything if there else None for there in is_named),
            *[None] * missing,
            *(everything if kept else 0 for kept in is_kept),
        )
        self._outwards = (
            *(everything if there else 0 for there in is_named),
            *[0] * missing,
            *(everything if kept else None for kept in is_kept),
        )

    def arrange(self, image: Any) -> Any:
        return image.transpose(self._order)[self._inwards]

    def restore(self, channels: Any) -> Any:
        return channels[self._outwards].transpose(np.argsort(self._order).tolist())
