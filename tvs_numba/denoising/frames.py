"""Works through an array as its axes ask: Z as a volume, S as colour, and the rest one by one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tvs_numba.arrays import Pixels, is_dask
from tvs_numba.denoising import masks
from tvs_numba.denoising.api import checked, denoise_and_report
from tvs_numba.denoising.layout import Layout
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.tiles import SMALLEST_SPLIT
from tvs_numba.noise.doubts import Doubt, doubt_about
from tvs_numba.noise.model import NoiseModel
from tvs_numba.threads import Progress, in_order, thread_count

Index = tuple[int, ...]


class Frames:
    """The parts of an array that are each given to one call."""

    def __init__(
        self,
        values: Pixels,
        axes: str,
        spacing: Sequence[float] | None,
        missing: Pixels | None,
        series: bool = False,
    ) -> None:
        """`spacing` is for the Z, Y and X. With `series`, one more axis stays in each part."""
        together = series_axis(axes, values.shape) if series else None
        self._apart = [k for k, axis in enumerate(axes) if axis not in "ZYXS" and k != together]
        self._values, self._missing, self._axes = values, missing, axes
        kept = [k for k in range(len(axes)) if k not in self._apart]
        self.series_axis = None if together is None else kept.index(together)
        self.channel_axis = -1 if axes.endswith("S") and together != len(axes) - 1 else None
        is_volume = "Z" in axes and values.shape[axes.index("Z")] > 1
        self.spacing = spacing if spacing and is_volume else [1] * sum(a in "ZYX" for a in axes)
        self.indices: list[Index] = list(np.ndindex(*(values.shape[k] for k in self._apart)))

    def part_of(self, array: Pixels, index: Index) -> Pixels:
        """Of any array that has the shape of the values."""
        return np.moveaxis(array, self._apart, range(len(index)))[index]

    def __getitem__(self, index: Index) -> Pixels:
        """Masked, if it has holes."""
        values = self.part_of(self._values, index)
        return (
            values
            if self._missing is None
            else masks.masked(values, self.part_of(self._missing, index))
        )

    def settings_for(self, settings: Settings, index: Index) -> Settings:
        """With this part's share of a map of σ, or of a model that has several channels."""
        if settings.has_map:
            return replace(settings, sigma=self.part_of(settings.sigma, index))
        model, channels = settings.noise, self._axes.find("C")
        if (
            isinstance(model, NoiseModel)
            and channels in self._apart
            and not self.channel_axis
            and len(model._parts) == self._values.shape[channels]
        ):
            return replace(
                settings, noise=NoiseModel((model._parts[index[self._apart.index(channels)]],))
            )
        return settings

    def joined(self, parts: Sequence[Pixels]) -> Pixels:
        parts = [masks.unmasked(part) if masks.is_masked(part) else part for part in parts]
        if not self._apart:
            return parts[0]
        leading = [self._values.shape[k] for k in self._apart]
        stacked = np.stack(parts).reshape(*leading, *parts[0].shape)
        return np.moveaxis(stacked, range(len(leading)), self._apart)


def series_axis(axes: str, shape: tuple[int, ...]) -> int:
    """Time; or else channels, or whatever other axis is not space."""
    others = [k for k, axis in enumerate(axes) if axis not in "ZYX" and shape[k] > 1]
    if not others:
        raise ValueError(
            f"its axes {axes} have neither time nor channels to take as a series; "
            f"if one of them is time, name them, as in --axes {axes.replace('Z', 'T')}"
        )
    return min(others, key=lambda k: (axes[k] != "T", axes[k] == "S", -shape[k]))


@dataclass(frozen=True)
class Restored:
    values: Pixels  # floats, and lazy if the input was
    models: list[NoiseModel] = field(default_factory=list)
    doubts: frozenset[Doubt] = frozenset()


def denoise_frames(
    frames: Frames, settings: Settings, colour: bool, progress: Progress
) -> Restored:
    count = len(frames.indices)
    examined = frames.indices[count // 2]

    def work(index: Index) -> tuple[Any, NoiseModel, Doubt | None]:
        frame, own = frames[index], frames.settings_for(settings, index)
        result, model = denoise_and_report(
            frame,
            own,
            frames.channel_axis,
            frames.spacing,
            progress=lambda share: progress(share / count),
            series_axis=frames.series_axis,
            colour=colour,
        )
        if settings.sigma is not None or (model.sigma and index != examined):
            return result, model, None
        layout = Layout(frame.shape, frames.channel_axis, frames.spacing, frames.series_axis)
        before, after = (layout.arrange(checked(one.real)) for one in (frame, result))
        return result, model, doubt_about(before, after, model, settings.strength)

    first = frames[examined]
    is_small = not is_dask(first) and math.prod(first.shape) < SMALLEST_SPLIT  # for its own threads
    threads = thread_count() if is_small and count > 1 else 1
    results, models, doubts = zip(*in_order(work, frames.indices, threads), strict=True)
    return Restored(frames.joined(results), list(models), frozenset(filter(None, doubts)))
