"""An offset that a whole row or column shares, as a thermal camera or an sCMOS sensor leaves."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvs_numba.arrays import Array, Pixels

_FEWEST_LINES, _MOST_LINES = 48, 256
_SHORTEST_LINE = 32
_NORMAL_MAD = 0.6745
_EDGE, _THIN_LINE = 1.5, 4  # in standard deviations of the offsets; more belongs to the picture
_WIDTH = 8  # in lines; offsets that change more slowly cannot be told from the picture


@dataclass(frozen=True)
class Offsets:
    """Of every row, or of every column, in a picture."""

    values: Array  # in a shape that broadcasts against (…, row, column)
    axis: int  # -2 for rows, and -1 for columns
    ends: tuple[float, float]  # the picture's extremes, at which it may have been clipped

    def remove(self, tile: Array, origin: tuple[int, ...], share: float) -> None:
        """In place, from the (channel, frame, *space) that starts at `origin`."""
        spans = zip(origin, tile.shape[1:], self.values.shape, strict=True)
        own = self.values[*(slice(at, at + n) if size > 1 else slice(1) for at, n, size in spans)]
        is_lowest, is_highest = (tile == end for end in self.ends)
        tile -= share * own
        # A clipped pixel did not get its whole offset, and would now show the stripe inverted.
        lines = tile.swapaxes(0, self.axis)
        if len(lines) > 1:
            edged = np.concatenate([lines[1:2], lines, lines[-2:-1]])
            beside = ((edged[:-2] + edged[2:]) / 2).swapaxes(0, self.axis)
            np.fmax(tile, beside, out=tile, where=is_highest)
            np.fmin(tile, beside, out=tile, where=is_lowest)
        for is_clipped, end in zip((is_lowest, is_highest), self.ends, strict=True):
            tile[
                is_clipped & np.roll(is_clipped, 1, self.axis) & np.roll(is_clipped, -1, self.axis)
            ] = end


def _stripe_sigma(lines: Array) -> float:
    """Of the columns."""
    count, length, width = lines.shape
    if width < _FEWEST_LINES or length < _SHORTEST_LINE:
        return 0.0
    lines = lines[:: 1 + count // 8, np.linspace(0, length - 1, _SHORTEST_LINE).astype(int)]
    steps = np.diff(lines.astype(float), axis=2).reshape(len(lines), 2, -1, width - 1)
    # Stripes are the same in both halves of a line, and are there in most of the lines.
    steps = _median(steps, axis=2)
    # Two amplifiers often read the odd and the even lines. Alone, that would be a mere pattern.
    steps -= (regular := _alternation(steps.mean(axis=1, keepdims=True)))
    first, second = (steps - np.median(steps, axis=2, keepdims=True)).swapaxes(0, 1)  # less a ramp
    alike, unlike = np.median(np.abs(first + second)), np.median(np.abs(first - second))
    if not alike > 2.2 * unlike:
        return 0.0
    # Their offsets are independent, unlike those of bars, shading or a regular pattern.
    steps = ((first + second) / alike).clip(-_EDGE / _NORMAL_MAD, _EDGE / _NORMAL_MAD)
    energy = np.mean(steps**2) + 1e-9
    next_to, *farther = (np.mean(steps[:, k:] * steps[:, :-k]) / energy for k in range(1, 9))
    if not (-0.7 < next_to < -0.3 and max(np.abs(farther)) < 0.45):
        return 0.0
    return float(np.sqrt((alike**2 - unlike**2) / 8 / _NORMAL_MAD**2 + np.mean(regular**2) / 4))


def _alternation(steps: Array) -> Array:
    """The part of the steps between lines that only changes its sign from one to the next."""
    signs = 1 - 2 * (np.arange(steps.shape[-1]) % 2)
    reach = [(0, 0)] * (steps.ndim - 1) + [(2 * _WIDTH + 1, 2 * _WIDTH)]
    swings = np.pad(signs[1:] * np.diff(steps) / 2, reach, "symmetric")
    nearby = sliding_window_view(swings, 4 * _WIDTH + 1, axis=-1)
    return signs * np.partition(nearby, 2 * _WIDTH)[..., 2 * _WIDTH]  # a median, which spares edges


def stripe_sigmas(windows: Array) -> tuple[float, float]:
    """The σ of rows' offsets and of columns', in (channel, window, row, column).

    Green stands for RGB, since a sensor's stripes are in all its colours.
    """
    green = windows[len(windows) // 2]
    return _stripe_sigma(green.swapaxes(1, 2)), _stripe_sigma(green)


def offsets(images: Pixels, sigmas: tuple[float, float]) -> tuple[Offsets, ...]:
    """The rows' offsets and the columns', in (…, row, column)."""
    found = []
    for axis in (axis for axis, sigma in enumerate(sigmas) if sigma):
        each, lows, highs = zip(
            *(_offsets(images[k], axis, sigmas[axis]) for k in np.ndindex(images.shape[:-2])),
            strict=True,
        )
        values = np.reshape(each, (*images.shape[:-2], *each[0].shape))
        found.append(Offsets(values, axis - 2, (np.fmin.reduce(lows), np.fmax.reduce(highs))))
    return tuple(found)


def _offsets(image: Pixels, axis: int, sigma: float) -> tuple[Array, float, float]:
    """With the lowest and the highest value that they were measured on."""
    lines = image if axis == 1 else image.T
    lines = np.asarray(lines[:: 1 + len(lines) // _MOST_LINES], float)
    steps = _median(np.diff(lines, axis=1), axis=0)
    regular = _alternation(steps)
    steps -= regular + np.median(steps - regular)
    own = min(sigma, np.median(np.abs(steps)) / _NORMAL_MAD / np.sqrt(2))
    profile = _without_edges(steps, own) + np.append(0, np.cumsum(regular))
    taps = np.exp(-0.5 * (np.arange(-3 * _WIDTH, 3 * _WIDTH + 1) / _WIDTH) ** 2)
    slow = np.convolve(np.pad(profile, 3 * _WIDTH, "symmetric"), taps / taps.sum(), "valid")
    return (
        np.expand_dims(profile - slow, 1 - axis),
        np.fmin.reduce(lines, None),
        np.fmax.reduce(lines, None),
    )


def _without_edges(steps: Array, sigma: float) -> Array:
    """The sum of the steps, less the picture's own edges and thin lines."""
    profile = np.append(0, np.cumsum(steps))
    level = np.median(sliding_window_view(np.pad(profile, _WIDTH, "reflect"), 2 * _WIDTH + 1), 1)
    apart, jumps = profile - level, np.diff(level, prepend=level[0])
    apart[np.abs(apart) > _THIN_LINE * sigma] = jumps[np.abs(jumps) > _EDGE * sigma] = 0
    return apart + np.cumsum(jumps)


def _median(values: Array, axis: int) -> Array:
    if not np.isnan(values).any():
        return np.median(values, axis)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a line of holes
        return np.nan_to_num(np.nanmedian(values, axis))
