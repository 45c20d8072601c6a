"""The one description that every reader gives and every writer takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array, Pixels
from tvs_numba.io.units import Step

Model = Literal["grey", "rgb", "cmyk"]
_COLOURS = {"grey": 1, "rgb": 3, "cmyk": 4}


class PictureError(ValueError):
    """A cause in our own words, as opposed to a decoder's."""


@dataclass(frozen=True)
class Metadata:
    """What several formats can hold, each in its own way."""

    dpi: tuple[float, float] | None = None
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None


@dataclass(frozen=True)
class Picture:
    pixels: Pixels
    # A letter for each axis. Z, Y and X are space; S is a pixel's samples and comes last; C is
    # channels; any other is a series of frames.
    axes: str
    model: Model = "grey"
    alpha: int | None = None  # the sample that is opacity
    premultiplied: bool = False
    maximum: int | None = None  # white, where that is less than the type's largest value
    inverted: bool = False  # zero is white
    tint: Array | None = None  # a ramp of 8-bit colours that grey values are shown through
    lossy: bool = False
    spacing: Mapping[str, Step] = field(default_factory=dict)  # by axis
    nodata: float | None = None  # the value that marks a missing pixel
    valid: Pixels | None = None  # or a mask of the others, which broadcasts against `pixels`
    name: str = ""
    chunks: tuple[int, ...] | None = None  # the pieces that the file keeps it in; 0 is any size
    metadata: Metadata = Metadata()

    @classmethod
    def from_samples(cls, pixels: Array, **details: Any) -> "Picture":
        """A flat picture whose number of samples tells grey, grey with alpha, RGB or RGBA."""
        if pixels.ndim == 2:
            return cls(pixels, "YX", **details)
        samples = pixels.shape[-1]
        alpha = None if samples % 2 else samples - 1
        return cls(pixels, "YXS", "rgb" if samples > 2 else "grey", alpha, **details)

    @classmethod
    def from_array(cls, pixels: Pixels, axes: str | None = None, **details: Any) -> "Picture":
        """A picture from a format that knows nothing of colour."""
        if pixels.dtype.kind not in "biuf":
            raise PictureError(f"it must hold real numbers, not {pixels.dtype}")
        axes = axes or guess_axes(pixels.shape)
        is_rgb = axes.endswith("S") and pixels.shape[-1] == 3
        return cls(pixels, axes, "rgb" if is_rgb else "grey", **details)

    @property
    def is_flat(self) -> bool:
        """Whether this is one ordinary grey or colour picture."""
        samples = self.pixels.shape[-1] if self.axes == "YXS" else 1
        colours = _COLOURS[self.model]
        expected = (colours, None) if self.alpha is None else (colours + 1, colours)
        return self.axes in ("YX", "YXS") and (samples, self.alpha) == expected

    @property
    def white(self) -> int:
        return self.maximum or int(np.iinfo(self.pixels.dtype).max)

    def without_alpha(self) -> Pixels:
        if self.alpha is None:
            return self.pixels
        return self.pixels[..., [k for k in range(self.pixels.shape[-1]) if k != self.alpha]]

    def missing(self) -> Pixels | None:
        """Which values of `without_alpha` are no measurement, if any can be."""
        values = self.without_alpha()
        reasons = [~np.isfinite(values)] if values.dtype.kind == "f" else []
        if self.nodata is not None:
            reasons.append(values == self.nodata)
        if self.valid is not None:
            reasons.append(np.broadcast_to(~self.valid, values.shape))
        return sum(reasons[1:], reasons[0]) if reasons else None

    def with_values(self, values: Pixels, dtype: DTypeLike | None = None) -> "Picture":
        """New values for all but alpha and missing pixels, rounded and clipped to the type."""
        kind = np.dtype(dtype or self.pixels.dtype)
        pixels = (values if kind.kind == "f" else self._rounded(values)).astype(kind)
        old = self.without_alpha().astype(kind, copy=False)
        if self.nodata is not None:  # a good pixel must not come to look like a missing one
            pixels = np.where(pixels == self.nodata, old, pixels)
        if (missing := self.missing()) is not None:
            pixels = np.where(missing, old, pixels).astype(kind, copy=False)
        if (k := self.alpha) is not None:
            alpha = self.pixels[..., k : k + 1].astype(kind)
            pixels = np.concatenate([pixels[..., :k], alpha, pixels[..., k:]], axis=-1)
        return self.with_pixels(pixels)

    def with_pixels(self, pixels: Pixels) -> "Picture":
        if pixels.dtype.kind == "f":  # which has no white level and no colour table
            return replace(self, pixels=pixels, maximum=None, tint=None)
        return replace(self, pixels=pixels)

    def _rounded(self, values: Pixels) -> Pixels:
        dtype = self.pixels.dtype
        low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, self.white)
        # The largest 64-bit integers round upwards, out of range, on becoming floats.
        top = values.dtype.type(high)
        return np.rint(values).clip(low, top if int(top) <= high else np.nextafter(top, 0))

    def in_order(self, axes: str) -> Pixels:
        """The pixels with these axes, which may add some of length 1. They include all of ours."""
        moved = self.pixels.transpose([self.axes.index(a) for a in axes if a in self.axes])
        return moved[tuple(slice(None) if axis in self.axes else None for axis in axes)]


@dataclass(frozen=True, kw_only=True)
class Original:
    """The rest of a file, which only its own format can hand on. Each format extends this."""

    contents: tuple[str, ...] = ()  # in words, for when another format must leave it out
    stale: tuple[str, ...] = ()  # what no format can hand on, since new pixels make it untrue

    def can_go_to(self, path: Path) -> bool:
        """Whether an output of the same format, by this name, can take it."""
        return True


@dataclass(frozen=True)
class Document:
    """A file or a store. Each of its pictures is denoised on its own."""

    pictures: tuple[Picture, ...]
    original: Original = Original()
    companions: tuple[Path, ...] = ()  # other files that it refers to by name
    format_name: str = ""


def guess_axes(shape: tuple[int, ...]) -> str:
    """Axes for a bare array: a last axis of 3 or 4 holds samples, and a third of space is Z."""
    samples = "S" if len(shape) >= 3 and shape[-1] in (3, 4) else ""
    space = len(shape) - len(samples)
    if space < 1 or sum(size > 1 for size in shape[: max(0, space - 3)]):
        raise PictureError(f"an array of shape {shape} is neither an image nor a volume")
    return "ZYX".rjust(space, "T")[-space:] + samples


def standard_axes(picture: Picture, standard: str, file_format: str) -> Picture:
    """The picture with only axes that a format has names for. Unnamed frames become T or C."""
    axes = ""
    for axis in picture.axes:
        free = [a for a in ("CT" if axis == "S" else "TC") if a not in picture.axes + axes]
        names = [a for a in (axis, *free) if a in standard and a not in axes]
        if not names:
            raise PictureError(f"{file_format} cannot hold its axes {picture.axes}; write a TIFF")
        axes += names[0]
    return replace(picture, axes=axes)
