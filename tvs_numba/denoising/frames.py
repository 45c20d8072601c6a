"""Works through an array as its axes ask: Z as a volume, S as colour, and the rest one by one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Pixels, is_dask
from tvs_numba.denoising.path import Report, denoise_prepared, prepare_for
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.tiles import SMALLEST_SPLIT
from tvs_numba.noise.doubts import Doubt
from tvs_numba.noise.model import NoiseModel, noises_of
from tvs_numba.prepare import masks
from tvs_numba.prepare.picture import Prepared
from tvs_numba.threads import Progress, in_order, thread_count

Index = tuple[int, ...]
Restore = Callable[[Prepared, Settings, Progress, bool], Report]  # the last says whether to check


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

    def channel_of(self, index: Index) -> int | None:
        """Which of the C axis's channels this part is, if they go one by one."""
        axis = self._axes.find("C")
        return index[self._apart.index(axis)] if axis in self._apart else None

    def settings_for(self, settings: Settings, index: Index) -> Settings:
        """With this part's share of a map of σ, or of a model that has several channels."""
        if settings.has_map:
            return replace(settings, sigma=self.part_of(settings.sigma, index))
        channel = self.channel_of(index)
        if isinstance(settings.noise, NoiseModel) and channel is not None and not self.channel_axis:
            noises = noises_of(settings.noise)
            if len(noises) == self._values.shape[self._axes.index("C")]:
                return replace(settings, noise=NoiseModel((noises[channel],)))
        return settings

    def joined(self, parts: Sequence[Pixels]) -> Pixels:
        parts = [masks.unmasked(part) if masks.is_masked(part) else part for part in parts]
        if not self._apart:
            return parts[0]
        leading = [self._values.shape[k] for k in self._apart]
        stacked = np.stack(parts).reshape(*leading, *parts[0].shape)
        return np.moveaxis(stacked, range(len(leading)), self._apart)


class NoSeriesError(ValueError):
    def __init__(self, axes: str) -> None:
        super().__init__(f"its axes {axes} have neither time nor channels to take as a series")
        self.axes_with_time = axes.replace("Z", "T")


def series_axis(axes: str, shape: tuple[int, ...]) -> int:
    """Time; or else channels, or whatever other axis is not space."""
    others = [k for k, axis in enumerate(axes) if axis not in "ZYX" and shape[k] > 1]
    if not others:
        raise NoSeriesError(axes)
    return min(others, key=lambda k: (axes[k] != "T", axes[k] == "S", -shape[k]))


@dataclass(frozen=True)
class Restored:
    values: Pixels  # floats, and lazy if the input was
    reports: list[Report]  # for each part, without its values

    @property
    def models(self) -> list[NoiseModel]:
        return [report.model for report in self.reports]

    @property
    def doubts(self) -> list[Doubt]:
        return list(dict.fromkeys(report.doubt for report in self.reports if report.doubt))


def restore_frames(
    frames: Frames,
    settings: Settings,
    colour: bool,
    progress: Progress,
    restorer: Callable[[Index], Restore] = lambda _: denoise_prepared,
    keep_channels: bool = False,
) -> Restored:
    """Only the middle part's result is checked, since a lazy one must be computed for that."""
    count = len(frames.indices)
    examined = frames.indices[count // 2]

    def work(index: Index) -> Report:
        own = frames.settings_for(settings, index)
        axes = frames.channel_axis, frames.series_axis
        prepared = prepare_for(own, frames[index], *axes, frames.spacing, colour, keep_channels)
        restore = restorer(index)
        return restore(prepared, own, lambda share: progress(share / count), index == examined)

    first = frames[examined]
    is_small = not is_dask(first) and math.prod(first.shape) < SMALLEST_SPLIT  # for its own threads
    reports = list(in_order(work, frames.indices, thread_count() if is_small and count > 1 else 1))
    values = frames.joined([report.values for report in reports])
    return Restored(values, [replace(report, values=None) for report in reports])
