"""An offset that a whole row or column shares, as a thermal camera or an sCMOS sensor leaves."""

import warnings

import numpy as np

from tvs_numba.arrays import Array, Pixels

_FEWEST_LINES, _MOST_LINES = 48, 256
_SHORTEST_LINE = 32
_NORMAL_MAD = 0.6745
_EDGE = 3.5  # in standard deviations; a larger step between lines belongs to the picture
_WIDTH = 8  # in lines; offsets that change more slowly cannot be told from the picture


def _stripe_sigma(lines: Array) -> float:
    """Of the columns."""
    count, length, width = lines.shape
    if width < _FEWEST_LINES or length < _SHORTEST_LINE:
        return 0.0
    lines = lines[:: 1 + count // 8, np.linspace(0, length - 1, _SHORTEST_LINE).astype(int)]
    steps = np.diff(lines.astype(float), axis=2).reshape(len(lines), 2, -1, width - 1)
    # Stripes are the same in both halves of a line, and are there in most of the lines.
    steps = _median(steps, axis=2)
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
    return float(alike * np.sqrt((1 - (unlike / alike) ** 2) / 8) / _NORMAL_MAD)


def stripe_sigmas(windows: Array) -> tuple[float, float]:
    """The σ of rows' offsets and of columns', in (window, row, column)."""
    return _stripe_sigma(windows.swapaxes(1, 2)), _stripe_sigma(windows)


def offsets(images: Pixels, sigmas: tuple[float, float]) -> list[Array]:
    """The rows' offsets and the columns', in shapes that broadcast against (…, row, column)."""
    found = []
    for axis in (axis for axis, sigma in enumerate(sigmas) if sigma):
        each = np.array(
            [_offsets(images[k], axis, sigmas[axis]) for k in np.ndindex(images.shape[:-2])]
        )
        found.append(each.reshape(*images.shape[:-2], *each.shape[1:]))
    return found


def _offsets(image: Pixels, axis: int, sigma: float) -> Array:
    lines = image if axis == 1 else image.T
    lines = np.asarray(lines[:: 1 + len(lines) // _MOST_LINES], float)
    steps = _median(np.diff(lines, axis=1), axis=0)
    steps -= np.median(steps)
    steps[np.abs(steps) > _EDGE * np.sqrt(2) * sigma] = 0
    profile = np.append(0, np.cumsum(steps))
    taps = np.exp(-0.5 * (np.arange(-3 * _WIDTH, 3 * _WIDTH + 1) / _WIDTH) ** 2)
    slow = np.convolve(np.pad(profile, 3 * _WIDTH, "symmetric"), taps / taps.sum(), "valid")
    return np.expand_dims(profile - slow, 1 - axis)


def _median(values: Array, axis: int) -> Array:
    if not np.isnan(values).any():
        return np.median(values, axis)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a line of holes
        return np.nan_to_num(np.nanmedian(values, axis))
