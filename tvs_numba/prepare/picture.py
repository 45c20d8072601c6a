"""What the later stages work on, whatever the user's array was."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import (
    Array,
    Pixels,
    Spacing,
    float_type,
    is_dask,
    require_finite,
    require_number,
    require_real_type,
)
from tvs_numba.prepare import containers, masks
from tvs_numba.prepare.containers import Axis
from tvs_numba.prepare.layout import Layout
from tvs_numba.prepare.phase import phase_against_first_frame
from tvs_numba.prepare.sigma_maps import checked_map


@dataclass(frozen=True)
class Picture:
    channels: Pixels  # real, as (channel, frame, *space)
    spacing: Spacing
    dtype: DTypeLike  # of a result
    has_holes: bool = False  # whether NaN stands for a missing pixel
    is_rgb: bool = False
    sigma: float | None = None  # the user's, or the typical value of their map
    sigmas: Pixels | None = None  # that map, relative to `sigma`, and shaped like the channels


@dataclass(frozen=True)
class Prepared:
    """A user's array as pictures, with the way back."""

    pictures: tuple[Picture, ...]  # one; or the real part and the imaginary part
    layout: Layout
    copies: int  # of each channel in the user's array: 3 for grey that was saved as RGB
    original: Any
    array: Pixels  # the original without its container
    phase: Pixels | None  # that was taken out of a complex series

    def give_back(self, *results: Pixels, is_filled: bool = False) -> Any:
        """From a result for each picture. Holes get their old values, unless they were filled."""
        result = results[0] if len(results) == 1 else results[0] + 1j * results[1]
        if self.phase is not None:
            result = result * self.phase[: len(result)]
        result = self.layout.restore(result.repeat(self.copies, 0) if self.copies > 1 else result)
        if masks.is_masked(self.array) and not is_filled:
            result = masks.like(self.array, result)
        return containers.like(self.original, result)

    def real_picture(self, purpose: str) -> Picture:
        if len(self.pictures) > 1:
            raise TypeError(f"image must hold real numbers for {purpose}, not {self.array.dtype}")
        return self.pictures[0]


def prepare(
    image: Any,
    channel_axis: Axis = None,
    series_axis: Axis = None,
    spacing: Sequence[float] | None = None,
    *,
    sigma: Any = None,
    missing: Any = None,
    nan_is_missing: bool = False,
    colour: bool = True,
    keep_channels: bool = False,
) -> Prepared:
    """Check the arguments, and arrange the array. It is not copied unless it has holes.

    `missing` marks holes beside the array's own. Three channels are RGB if `colour` allows, and
    three equal ones become one unless `keep_channels` forbids.
    """
    array = _as_array(containers.bare(image))
    channel_axis = containers.axis_number("channel_axis", channel_axis, image)
    series_axis = containers.axis_number("series_axis", series_axis, image)
    layout = Layout(array.shape, channel_axis, spacing, series_axis)
    if missing is not None:
        marks = _checked_mask(
            containers.lined_up("mask", missing, image), array.shape, channel_axis
        )
        array = masks.masked(array, np.broadcast_to(marks, array.shape))
    if nan_is_missing:
        array = masks.masked(array, np.isnan(masks.unmasked(array)))

    sigma, sigmas = containers.lined_up("sigma", sigma, image), None
    if np.ndim(sigma):
        sigmas, sigma = checked_map(sigma, array.shape)
        sigmas = layout.arrange(sigmas)
    elif sigma is not None:
        sigma = require_number("sigma", sigma, zero_allowed=True)

    channels, phase = layout.arrange(array), None
    parts = [channels]
    if array.dtype.kind == "c":
        if channels.shape[1] > 1:
            phase = phase_against_first_frame(channels)
            channels = channels * phase.conj()
        parts = [channels.real, channels.imag]
    parts = [_checked(part) for part in parts]
    is_rgb = colour and len(channels) == 3
    is_rgb = is_rgb and (sigmas is None or has_equal_channels(sigmas))
    has_holes = masks.is_masked(array)
    pictures = tuple(
        Picture(part, layout.spacing, float_type(part), has_holes, is_rgb, sigma, sigmas)
        for part in parts
    )
    # To know that of a lazy array would take reading all of it.
    may_be_grey = is_rgb and not keep_channels and not is_dask(array)
    if may_be_grey and all(has_equal_channels(one.channels) for one in pictures):
        return Prepared(tuple(map(_first_channel, pictures)), layout, 3, image, array, phase)
    return Prepared(pictures, layout, 1, image, array, phase)


def has_equal_channels(channels: Pixels) -> bool:
    """One row is enough to tell of most pictures in colour. A hole equals a hole."""
    row = channels[:, *(size // 2 for size in channels.shape[1:-1])]
    return all(
        bool(((other == part[0]) | (np.isnan(other) & np.isnan(part[0]))).all())
        for part in (row, channels)
        for other in part[1:]
    )


def _first_channel(picture: Picture) -> Picture:
    sigmas = None if picture.sigmas is None else picture.sigmas[:1]
    return replace(picture, channels=picture.channels[:1], is_rgb=False, sigmas=sigmas)


def _as_array(image: Any) -> Pixels:
    if is_dask(image) and np.isnan(image.size):
        raise ValueError("image has chunks of unknown size; call compute_chunk_sizes() first")
    array = image if is_dask(image) or masks.is_masked(image) else np.asarray(image)
    require_real_type("image", array.real if array.dtype.kind == "c" else array)
    return array


def _checked(array: Pixels) -> Pixels:
    """A real array, in which NaN can only stand for a masked pixel."""
    if masks.is_masked(array):
        return masks.holes_as_nan(array)
    if not is_dask(array):
        require_finite("image", array, masks.ADVICE)
    return array


def _checked_mask(mask: Any, shape: tuple[int, ...], channel_axis: int | None) -> Array:
    marks = given = np.asarray(mask)
    if marks.dtype.kind not in "biuf" or np.isnan(marks).any():
        raise ValueError(
            "mask must be True or 1 where a pixel is missing, and False or 0 elsewhere"
        )
    if channel_axis is not None and marks.ndim == len(shape) - 1:
        marks = np.expand_dims(marks, channel_axis)
    sizes = zip(marks.shape, shape, strict=False)
    if marks.ndim != len(shape) or any(size not in (1, wanted) for size, wanted in sizes):
        raise ValueError(f"mask has the shape {given.shape}, and the image has {shape}")
    return marks != 0
