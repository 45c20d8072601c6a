"""What each command does to a picture."""

import argparse
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from tvs_numba.arrays import Array, Pixels, is_dask
from tvs_numba.cli import report
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.denoisers.series import MOST_FRAMES
from tvs_numba.denoising.frames import Frames, Restored, restore_frames, series_axis
from tvs_numba.denoising.settings import Settings
from tvs_numba.io.files import read_picture
from tvs_numba.io.picture import Picture
from tvs_numba.io.units import in_one_unit
from tvs_numba.noise.model import NoiseModel
from tvs_numba.prepare.picture import prepare
from tvs_numba.prepare.sigma_maps import checked_map
from tvs_numba.threads import Progress

Outcome = tuple[Picture, list[NoiseModel]]


class Task(Protocol):
    @property
    def can_stream(self) -> bool: ...

    def __call__(self, picture: Picture, dtype: str | None, progress: Progress) -> Outcome: ...

    def summary(self, pictures: list[Picture], models: list[NoiseModel]) -> str:
        """For the line that reports a file."""


def make_task(given: argparse.Namespace) -> Task:
    if given.command == "inpaint":
        return Inpaint(Settings(method=given.method), given.mask and _read_beside(given.mask))
    noise = NoiseModel.load(given.noise) if isinstance(given.noise, Path) else given.noise
    sigma = _read_beside(given.sigma).pixels if isinstance(given.sigma, Path) else given.sigma
    settings = Settings(sigma, noise, given.method, given.strength, getattr(given, "weights", None))
    if given.command == "denoise":
        return Denoise(settings, given.series)
    if given.psf is None:
        return Deblur(settings, None, given.gaussian)
    psf = _read_beside(given.psf)
    kernel = psf.without_alpha().mean(axis=-1) if psf.axes.endswith("S") else psf.pixels
    return Deblur(settings, np.squeeze(kernel), None)


@dataclass(frozen=True)
class Denoise:
    settings: Settings
    series: bool
    can_stream = True

    def __call__(self, picture: Picture, dtype: str | None, progress: Progress) -> Outcome:
        if self.settings.changes_nothing:  # even in 64-bit integers, which floats would round
            return picture.with_values(picture.without_alpha(), dtype) if dtype else picture, []
        if self.series and is_dask(picture.pixels):
            picture = _in_long_chunks(picture)
        settings, frames = _with_whole_map(self.settings, picture), frames_of(picture, self.series)
        restored = restore_frames(frames, settings, picture.model == "rgb", progress)
        return _finished(picture, restored, dtype)

    def summary(self, pictures: list[Picture], models: list[NoiseModel]) -> str:
        is_in_time = any("T" in p.axes and p.pixels.shape[p.axes.index("T")] > 1 for p in pictures)
        hint = "; each frame was taken alone, and --series would take them together"
        return report.describe_noise(models, self.settings) + hint * (
            is_in_time and not self.series
        )


@dataclass(frozen=True)
class Deblur:
    settings: Settings
    psf: Array | None
    widths: list[float] | None
    can_stream = False

    def __call__(self, picture: Picture, dtype: str | None, progress: Progress) -> Outcome:
        from tvs_numba.inverse.deblurring import deblur_prepared  # SciPy is slow to load

        frames, settings = frames_of(picture), _with_whole_map(self.settings, picture)
        deblur = partial(deblur_prepared, self._kernel(picture, frames))
        restored = restore_frames(frames, settings, picture.model == "rgb", progress, deblur)
        return _finished(picture, restored, dtype)

    def _kernel(self, picture: Picture, frames: Frames) -> Array:
        """With an axis for each of the picture's in space, even those of length 1."""
        from tvs_numba.inverse.blur import gaussian_kernel

        sizes = [
            n for axis, n in zip(picture.axes, picture.pixels.shape, strict=True) if axis in "ZYX"
        ]
        steps = np.compress(np.greater(sizes, 1), frames.spacing)
        psf, widths = self.psf, self.widths or []
        if psf is None:  # one width is in the pixels of X, and is the same distance along Z
            psf = gaussian_kernel(widths[0] * steps[-1] / steps if len(widths) == 1 else widths)
        if psf.ndim != len(steps):
            raise ValueError(
                f"the blur has {psf.ndim} axes, and the picture has {len(steps)} in space; "
                "if these are frames, name them, as in --axes TYX"
            )
        return np.expand_dims(psf, tuple(np.flatnonzero(np.equal(sizes, 1)).tolist()))

    def summary(self, pictures: list[Picture], models: list[NoiseModel]) -> str:
        return f"deblurred, with {report.describe_noise(models, self.settings)}"


@dataclass(frozen=True)
class Inpaint:
    settings: Settings
    mask: Picture | None
    can_stream = False

    def __call__(self, picture: Picture, dtype: str | None, progress: Progress) -> Outcome:
        from tvs_numba.inverse.inpainting import inpaint_prepared

        frames, holes, missing = frames_of(picture), self._holes(picture), picture.missing()
        parts = []
        for index in frames.indices:
            prepared = prepare(
                frames[index],
                frames.channel_axis,
                spacing=frames.spacing,
                missing=frames.part_of(holes, index),
                colour=picture.model == "rgb",
            )
            share = Workers(1, progress).part(1 / len(frames.indices))
            parts.append(inpaint_prepared(prepared, self.settings, share.progress))
        is_whole = missing is None or not (missing & ~holes).any()
        result = picture.with_values(frames.joined(parts), dtype, replaced=holes)
        return replace(result, is_filled=is_whole, valid=None if is_whole else result.valid), []

    def _holes(self, picture: Picture) -> Array:
        if self.mask is None:
            if (missing := picture.missing()) is None or not missing.any():
                raise ValueError("it marks no pixel as missing; pass --mask FILE")
            return missing
        marks = self.mask.without_alpha() != 0
        marks = marks.any(axis=-1) if self.mask.axes.endswith("S") else marks
        shape = picture.without_alpha().shape
        space = shape[: len(picture.axes.removesuffix("S"))]
        if marks.shape != space[-marks.ndim :]:
            raise ValueError(f"the mask has the shape {marks.shape}, and the picture has {space}")
        return np.broadcast_to(marks[..., None] if space != shape else marks, shape)

    def summary(self, pictures: list[Picture], models: list[NoiseModel]) -> str:
        return f"filled {sum(np.count_nonzero(self._holes(one)) for one in pictures):,} values"


def frames_of(picture: Picture, series: bool = False) -> Frames:
    spacing = in_one_unit(picture.spacing, "".join(axis for axis in picture.axes if axis in "ZYX"))
    return Frames(picture.without_alpha(), picture.axes, spacing, picture.missing(), series)


def _read_beside(path: Path) -> Picture:
    try:
        return read_picture(path)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _with_whole_map(settings: Settings, picture: Picture) -> Settings:
    if not settings.has_map:
        return settings
    sigma, shape = settings.sigma, picture.without_alpha().shape
    if picture.axes.endswith("S") and sigma.shape == shape[-1 - sigma.ndim : -1]:
        sigma = sigma[..., None]
    checked_map(sigma, shape)
    return replace(settings, sigma=np.broadcast_to(sigma, shape))


def _in_long_chunks(picture: Picture) -> Picture:
    """Blocks as the denoiser takes them, so that writing one does not compute it several times."""
    pixels: Pixels = picture.pixels
    sizes = {series_axis(picture.axes, pixels.shape): MOST_FRAMES}
    sizes |= {
        k: 128 if "Z" in picture.axes else 512 for k, a in enumerate(picture.axes) if a in "ZYX"
    }
    return replace(picture, pixels=pixels.rechunk(sizes), chunks=picture.chunks or pixels.chunksize)


def _finished(picture: Picture, restored: Restored, dtype: str | None) -> Outcome:
    result = picture.with_values(restored.values, dtype)
    report.warn_of_doubts(restored.doubts)
    if result.pixels.dtype.kind in "iu" and is_dask(restored.values):
        report.warn_of_few_counts(restored.models)
    elif result.pixels.dtype.kind in "iub":
        report.warn_of_rounding(picture.without_alpha(), restored.values, result.without_alpha())
    return result, restored.models
