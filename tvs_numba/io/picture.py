"""A picture as a file holds it: its values, and what a viewer needs to show them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import psutil

from tvs_numba.arrays import Array

ORIENTATION_TAG = 274  # in EXIF and in TIFF
_REC_601 = (0.299, 0.587, 0.114)


class PictureError(ValueError):
    """A cause in our own words, as opposed to a decoder's."""


@dataclass(frozen=True)
class Picture:
    pixels: Any  # a NumPy or a Dask array
    # A letter for each axis. Z, Y and X are space; S is a pixel's samples and comes last; C is
    # channels; any other is a series of frames.
    axes: str
    model: Literal["grey", "rgb", "cmyk"] = "grey"
    alpha: bool = False  # whether the last sample is opacity
    maximum: int | None = None  # white, where that is less than the type's largest value
    inverted: bool = False  # zero is white
    lossy: bool = False
    spacing: dict[str, float] = field(default_factory=dict)  # by axis, in any one unit
    dpi: tuple[float, float] | None = None
    icc_profile: bytes | None = None
    exif: bytes | None = None
    native: dict[str, Any] = field(default_factory=dict)  # by format: what only it can write back

    @classmethod
    def from_samples(cls, pixels: Array, **details: Any) -> "Picture":
        """A flat picture whose number of samples tells grey, grey with alpha, RGB or RGBA."""
        if pixels.ndim == 2:
            return cls(pixels, "YX", **details)
        samples = pixels.shape[-1]
        return cls(pixels, "YXS", "rgb" if samples > 2 else "grey", samples % 2 == 0, **details)

    @property
    def is_flat(self) -> bool:
        """Whether this is one ordinary grey or colour picture."""
        samples = self.pixels.shape[-1] if self.axes == "YXS" else 1
        expected = {"grey": 1, "rgb": 3, "cmyk": 4}[self.model] + self.alpha
        return self.axes in ("YX", "YXS") and samples == expected

    @property
    def white(self) -> int:
        return self.maximum or int(np.iinfo(self.pixels.dtype).max)

    def without_alpha(self) -> Any:
        return self.pixels[..., :-1] if self.alpha else self.pixels

    def with_values(self, values: Any) -> "Picture":
        """This picture with new values for all but alpha, rounded and clipped to its type."""
        dtype = self.pixels.dtype
        if dtype.kind != "f":
            low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, self.white)
            # The largest 64-bit integers round upwards, out of range, on becoming floats.
            top = values.dtype.type(high)
            values = np.rint(values).clip(low, top if int(top) <= high else np.nextafter(top, 0))
        pixels = values.astype(dtype)
        if self.alpha:
            pixels = np.concatenate([pixels, self.pixels[..., -1:]], axis=-1)
        return replace(self, pixels=pixels)

    def upright(self, orientation: int) -> "Picture":
        """Apply an EXIF or TIFF orientation, so that the picture looks the same in any format."""
        y, x = self.axes.index("Y"), self.axes.index("X")
        flips = {2: (x,), 3: (y, x), 4: (y,), 6: (y,), 7: (y, x), 8: (x,)}.get(orientation, ())
        pixels = np.flip(self.pixels, flips) if flips else self.pixels
        if orientation not in (5, 6, 7, 8):
            return replace(self, pixels=pixels)
        swapped = {
            {"X": "Y", "Y": "X"}.get(axis, axis): step for axis, step in self.spacing.items()
        }
        dpi = self.dpi and self.dpi[::-1]
        return replace(self, pixels=pixels.swapaxes(y, x), spacing=swapped, dpi=dpi)

    def as_shown(self) -> "Picture":
        """The same look in plain grey or RGB, for formats that know neither inks nor polarity."""
        if self.inverted:
            values = self.without_alpha()
            flipped = -values if values.dtype.kind == "f" else self.white - values.astype(float)
            return replace(self.with_values(flipped), inverted=False)
        if self.model == "cmyk":
            from tvs_numba.io.pillow import cmyk_to_rgb

            return cmyk_to_rgb(self)
        return self

    def unit_grey(self) -> Array:
        """The brightness of a flat picture on [0, 1]. Floats beyond that range are rescaled."""
        if not self.is_flat:
            raise PictureError(
                f"expected one 2-D picture, not axes {self.axes} {self.pixels.shape}"
            )
        shown = self.as_shown()
        grey = shown.without_alpha().astype(float)
        if grey.ndim == 3:
            grey = grey @ _REC_601 if shown.model == "rgb" else grey[..., 0]
        if self.pixels.dtype.kind == "u":
            return grey / shown.white
        if grey.min() < 0 or grey.max() > 1:
            return (grey - grey.min()) / (np.ptp(grey) or 1)
        return grey


def require_room(pixels: int, samples: int, itemsize: int, max_pixels: int) -> None:
    """Refuse a picture by its header, before any of it is decoded."""
    streaming = "stream it: give a tiled TIFF or a Zarr store, and an output that ends in .zarr"
    if pixels > max_pixels:
        raise PictureError(
            f"it claims {pixels:,} pixels, over the limit of {max_pixels:,.0f}; "
            f"raise the limit with --max-pixels, or {streaming}"
        )
    # The original, its encoded result, and the floats as they are computed, rounded and clipped.
    needed = pixels * samples * (2 * itemsize + 3 * max(itemsize, 4))
    available = psutil.virtual_memory().available
    if needed > available:
        raise PictureError(
            f"its {pixels:,} pixels need {math.ceil(needed / 1e9)} GB, over the memory limit of "
            f"{available / 1e9:.1f} GB that is free; {streaming}"
        )


def guess_axes(shape: tuple[int, ...]) -> str:
    """Axes for a bare array: a last axis of 3 or 4 holds samples, and a third of space is Z."""
    samples = "S" if len(shape) >= 3 and shape[-1] in (3, 4) else ""
    space = len(shape) - len(samples)
    if space < 1 or sum(size > 1 for size in shape[: max(0, space - 3)]):
        raise PictureError(f"an array of shape {shape} is neither an image nor a volume")
    return "ZYX".rjust(space, "T")[-space:] + samples


def bare_array(pixels: Any, axes: str | None = None, **details: Any) -> Picture:
    axes = axes or guess_axes(pixels.shape)
    is_rgb = axes.endswith("S") and pixels.shape[-1] == 3
    return Picture(pixels, axes, "rgb" if is_rgb else "grey", **details)
