"""Pixels that did not come through the blur as the model says, and would ring if fitted."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array
from tvs_numba.noise.outliers import find_spikes
from tvs_numba.noise.support import padded

_CLIPPED_MARGIN = 3  # pixels, where a light that is far beyond the range still spills over
_WIDE_ENOUGH = 0.45  # of a PSF's peak, beside it; a narrower one lets a true point look hot


@dataclass(frozen=True)
class Suspects:
    """Marks, each shaped like the values."""

    padding: Array
    clipped: Array
    spikes: Array

    def left_out(self) -> Array:
        around = self.clipped
        if around.any():
            space = tuple(range(1, around.ndim))
            around = ndimage.maximum_filter(around, 2 * _CLIPPED_MARGIN + 1, axes=space)
        return self.padding | around | self.spikes


def find_suspects(
    values: Array,
    sigma: Array | float,
    kernel: Array,
    padding: tuple[float, ...],
    top: float | None,
) -> Suspects:
    """In (channel, *space). `top` is the value at which the picture was clipped, if it was."""
    nothing = np.zeros(values.shape, bool)
    clipped = nothing if top is None else values == top
    is_padding = _blank_border(values) | (padded(values, padding) if padding else nothing)
    is_padding &= ~clipped
    spikes = nothing
    if _spreads_a_point(kernel):
        spikes = find_spikes(values, sigma) & ~is_padding & ~clipped
    return Suspects(is_padding, clipped, spikes)


def is_clipped_at(values: Array, top: float, sigma: float) -> bool:
    """Noise gives a picture one highest pixel. Several that touch were cut off."""
    at_top = values == top
    touching = np.count_nonzero(at_top[..., 1:] & at_top[..., :-1])
    return bool(touching > 1 and 0 < 20 * sigma < top - np.nanmin(values))


def _blank_border(values: Array) -> Array:
    """Outer lines of exact zeros, however few, beside which the picture starts abruptly."""
    found = np.zeros(values.shape, bool)
    for axis in range(1, values.ndim):
        for step in (1, -1):
            lines, marks = (one.swapaxes(0, axis)[::step] for one in (values, found))
            count = next((index for index, line in enumerate(lines) if line.any()), 0)
            if count and np.count_nonzero(lines[count]) > lines[count].size / 2:
                marks[:count] = True
    return found


def _spreads_a_point(kernel: Array) -> bool:
    plane = kernel[np.unravel_index(kernel.argmax(), kernel.shape)[:-2]]
    return plane.size > 4 and np.sort(plane, None)[-5] > _WIDE_ENOUGH * plane.max()
