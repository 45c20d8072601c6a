"""Whole rows and columns that did not come through the blur: a rim, or a sensor's bad column.

A blur spreads any step over several lines. These begin and end from one line to the next.
"""

from typing import Any

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.inverse.psf import profile

_DEEPEST_RIM = 4  # lines
_ABRUPT = 5  # times the step beside it
_LEAST_STEP = 1.5  # in σ
_SHORTEST_LINE = 25  # pixels; along fewer, noise alone makes such steps
_ENOUGH_PIXELS = 251  # of a line, for its median
_MOST_IN_ONE_LINE = 0.45  # of a PSF's light


def find_lines(values: Array, sigma: float, kernel: Array) -> tuple[Array, Array]:
    """In (channel, *space): marks for the rim, and for bad lines further in."""
    rim, bad = np.zeros(values.shape, bool), np.zeros(values.shape, bool)
    least = _LEAST_STEP * sigma
    for axis in range(1, values.ndim):
        lines, rim_lines = values.swapaxes(0, axis), rim.swapaxes(0, axis)
        steps = np.zeros(len(lines) - 1)
        if lines[0].size >= _SHORTEST_LINE and _spreads_a_line(kernel, axis - 1):
            steps = _typical_steps(lines)
        for way in (1, -1):
            depth = max(_blank_depth(lines[::way]), _rim_depth(steps[::way], least))
            rim_lines[::way][:depth] = True
            rim_lines[::way] |= _blank_sliver(lines[::way])
        bad.swapaxes(0, axis)[_lone_lines(steps, least)] = True
    return rim, bad


def _spreads_a_line(kernel: Array, axis: int) -> bool:
    """A narrow PSF, or a shake that paused, lets a true line look like a bad one."""
    spread = profile(kernel, axis)
    peaks = _lone_lines(np.diff(np.pad(spread, 2)), spread.max() / 10)
    return bool(spread.max() < _MOST_IN_ONE_LINE and not peaks.size)


def _typical_steps(lines: Array) -> Array:
    """From each line to the next, the step that most of its length takes."""
    chosen = np.arange(0, lines[0].size, 1 + lines[0].size // _ENOUGH_PIXELS)
    places: tuple[Any, ...] = np.unravel_index(chosen, lines.shape[1:])
    return np.median(np.nan_to_num(np.diff(lines[:, *places], axis=0)), axis=1)


def _blank_depth(lines: Array) -> int:
    """How many first lines are exact zeros, if the picture starts abruptly after them."""
    count = next((index for index, line in enumerate(lines) if line.any()), 0)
    return count if np.count_nonzero(lines[count]) > lines[count].size / 2 else 0


def _blank_sliver(lines: Array) -> Array | bool:
    """Marks the uneven margin of zeros that a slight turn or warp leaves, if its edge is abrupt."""
    is_blank = lines[0] == 0
    if np.count_nonzero(is_blank) < _SHORTEST_LINE:
        return False
    depths = np.argmax(lines != 0, axis=0)
    has_edge = is_blank & (depths > 0) & (depths < len(lines) - 1)
    if np.count_nonzero(has_edge) < _SHORTEST_LINE:
        return False
    places = np.nonzero(has_edge)
    first, second = (np.nan_to_num(lines[depths[places] + step, *places]) for step in (0, 1))
    if np.median(np.abs(first)) <= _ABRUPT * np.median(np.abs(second - first)):
        return False
    return np.less.outer(np.arange(len(lines)), depths)


def _rim_depth(steps: Array, least: float) -> int:
    """How many first lines lie before a large step that the next one does not continue."""
    sizes = np.abs(steps[: _DEEPEST_RIM + 1])
    is_large = sizes[:-1] > max(least, sizes.max(initial=0) / 2)
    ends = np.flatnonzero(is_large & (sizes[:-1] > _ABRUPT * sizes[1:]))
    return int(ends[-1]) + 1 if ends.size else 0


def _lone_lines(steps: Array, least: float) -> Array:
    """The indices of lines with a step onto them and a step back, and none beside those."""
    before, onto, back, after = steps[:-3], steps[1:-2], steps[2:-1], steps[3:]
    height = np.minimum(np.abs(onto), np.abs(back))
    beside = np.maximum(np.abs(before), np.abs(after))
    return 2 + np.flatnonzero((onto * back < 0) & (height > least) & (height > _ABRUPT * beside))
