"""Pixels that did not come through the blur as the model says, and would ring if fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array, Pixels
from tvs_numba.inverse.lines import find_lines
from tvs_numba.inverse.psf import profile
from tvs_numba.inverse.splitting import thinned
from tvs_numba.noise.outliers import find_spikes
from tvs_numba.noise.support import padded

_GLARE_MARGIN = 3  # pixels
_TOO_STEEP = 2  # times the slope of a blurred edge that stays within the range
_WIDE_ENOUGH = 0.45  # of a PSF's peak, beside it; a narrower one lets a true point look hot


@dataclass(frozen=True)
class Suspects:
    """Marks, each shaped like the values."""

    padding: Array
    clipped: Array
    spikes: Array
    glare: Array  # around the clipped lights that are far beyond the range

    def left_out(self) -> Array:
        return self.padding | self.clipped | self.spikes | self.glare

    def kinds(self) -> Array:
        """One small array for them all, which `counted` reads."""
        return np.select([self.padding, self.clipped, self.spikes], [1, 2, 3]).astype(np.uint8)


def counted(kinds: Pixels) -> dict[str, Any]:
    """How many there are of each kind, in words for a report. Lazy if the marks are."""
    names = "values of padding", "clipped values", "spikes"
    return {f"{name} left out": (kinds == kind).sum() for kind, name in enumerate(names, 1)}


def find_suspects(
    values: Array,
    sigma: Array | float,
    kernel: Array,
    padding: tuple[float, ...],
    top: float | None,
) -> Suspects:
    """In (channel, *space). `top` is the value at which the picture was clipped, if it was."""
    clipped = np.zeros(values.shape, bool) if top is None else values == top
    rim, spikes = find_lines(values, float(np.nanmedian(thinned(np.asarray(sigma)))), kernel)
    if _spreads_a_point(kernel):
        hot = find_spikes(values, sigma)
        spikes |= hot
        clipped &= ~hot
    is_padding = (rim | _filling(values, padding)) & ~clipped
    glare = _glare(values, clipped, kernel)
    return Suspects(is_padding, clipped, spikes & ~is_padding & ~clipped, glare)


def is_clipped_at(values: Array, top: float, sigma: float) -> bool:
    """Noise gives a picture one highest pixel. Several that touch were cut off."""
    at_top = values == top
    touching = np.count_nonzero(at_top[..., 1:] & at_top[..., :-1])
    return bool(touching > 1 and 0 < 20 * sigma < top - np.nanmin(values))


def _glare(values: Array, clipped: Array, kernel: Array) -> Array:
    """The flanks of a lamp would ring. Those of a barely clipped highlight are good data."""
    is_lamp = np.zeros(values.shape, bool)
    if not clipped.any():
        return is_lamp
    known, space = np.nan_to_num(values, nan=values[clipped][0]), tuple(range(1, values.ndim))
    for axis, side in zip(space, kernel.shape, strict=True):
        next_drop, whole_drop = (
            (known - ndimage.minimum_filter1d(known, size, axis))[clipped] for size in (3, side + 2)
        )
        is_lamp[clipped] |= next_drop > _TOO_STEEP * profile(kernel, axis - 1).max() * whole_drop
    return ndimage.maximum_filter(is_lamp, 2 * _GLARE_MARGIN + 1, axes=space)


def _filling(values: Array, padding: tuple[float, ...]) -> Array:
    """Flat areas of the padding's value, and the slivers of it that a turned picture has."""
    if not padding:
        return np.zeros(values.shape[1:], bool)
    is_equal = np.all([one == value for one, value in zip(values, padding, strict=True)], axis=0)
    found = padded(values, padding)
    for axis in (-1, -2):
        in_a_run = ndimage.minimum_filter1d(is_equal, 3, axis)
        found |= ndimage.maximum_filter1d(in_a_run, 3, axis)
    return found


def _spreads_a_point(kernel: Array) -> bool:
    plane = kernel[np.unravel_index(kernel.argmax(), kernel.shape)[:-2]]
    return plane.size > 4 and np.sort(plane, None)[-5] > _WIDE_ENOUGH * plane.max()
