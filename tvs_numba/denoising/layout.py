"""Between the caller's axes and ours, which are (channel, rows, columns) or a volume's likewise."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tvs_numba.arrays import require_spacing


class Layout:
    """Works on NumPy and Dask arrays alike, and copies nothing."""

    def __init__(
        self, shape: tuple[int, ...], channel_axis: int | None, spacing: Sequence[float] | None
    ) -> None:
        if channel_axis is not None and channel_axis not in range(-len(shape), len(shape)):
            raise ValueError(f"channel_axis={channel_axis!r} is not an axis of shape {shape}")
        self._channel_axis = channel_axis
        self._space = list(shape)
        if channel_axis is not None:
            del self._space[channel_axis]
        steps = require_spacing(spacing, len(self._space))

        self._kept = [axis for axis, size in enumerate(self._space) if size > 1]
        if not self._space or len(self._kept) > 3:
            raise ValueError(
                f"an array of shape {shape} is neither an image nor a volume; "
                "if one axis holds channels or frames, name it with channel_axis"
            )
        looks_like_colour = max(len(shape), len(self._kept)) >= 3 and shape[-1] in (3, 4)
        if looks_like_colour and channel_axis is None and spacing is None:
            raise ValueError(
                f"an array of shape {shape} looks like a colour image: pass channel_axis=-1 "
                "(or spacing=(1, 1, 1) if it is a thin volume)"
            )
        self._missing = max(0, 2 - len(self._kept))
        kept_steps = [steps[axis] for axis in self._kept]
        # Noise belongs to a voxel whatever its size, so only the ratios count.
        self.spacing = (1.0,) * self._missing + tuple(step / min(kept_steps) for step in kept_steps)

    def arrange(self, image: Any) -> Any:
        axis = self._channel_axis
        channels = image[None] if axis is None else np.moveaxis(image, axis, 0)
        squeeze = (slice(None) if size > 1 else 0 for size in self._space)
        return channels[:, *[None] * self._missing, *squeeze]

    def restore(self, channels: Any) -> Any:
        expand = (slice(None) if size > 1 else None for size in self._space)
        image = channels[:, *[0] * self._missing, *expand]
        return image[0] if self._channel_axis is None else np.moveaxis(image, 0, self._channel_axis)
