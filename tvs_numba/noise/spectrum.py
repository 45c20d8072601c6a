"""How neighbouring pixels share their noise: its power at each frequency, along each axis."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tvs_numba.arrays import Array

FREQUENCIES = (0, 0.05, 0.12, 0.24, 0.37, 0.5)  # in cycles a pixel
_GRID = 32
_LEAST_CORRELATION = 0.15  # between slices; less is not worth the work
_COARSE = 1.85  # a `grain` that a denoiser would take for the picture
_FLAT = ((0.0,) * len(FREQUENCIES),) * len(FREQUENCIES)


@cache
def knot_weights(size: int) -> Array:
    """(frequency of a DCT of this size, knot), for linear interpolation."""
    return _tents(np.arange(size) / (2 * size))


def _tents(frequencies: Array) -> Array:
    return np.array(
        [np.interp(frequencies, FREQUENCIES, row) for row in np.eye(len(FREQUENCIES))]
    ).T


@dataclass(frozen=True)
class Spectrum:
    """Power with a mean of 1, as its logarithm on a grid of `FREQUENCIES` down and across."""

    log_power: tuple[tuple[float, ...], ...] = _FLAT
    between_slices: float = 0.0  # the correlation of neighbouring slices of a volume
    axes: tuple[int, ...] = (0, 1, 2)  # a volume's axes of slices, rows and columns

    @classmethod
    def normalised(cls, log_power: Array) -> tuple["Spectrum", float]:
        """The spectrum of this shape, and the σ that it had."""
        variance = float(cls(tuple(log_power)).power((_GRID, _GRID)).mean())
        rows = (log_power - math.log(variance)).tolist()
        return cls(tuple(map(tuple, rows))), math.sqrt(variance)

    def halved(self) -> tuple["Spectrum", float]:
        """That of an image of half the size, and the share of σ that is left in it."""
        lower = _tents(np.divide(FREQUENCIES, 2))
        spectrum, sigma = self.normalised(lower @ np.array(self.log_power) @ lower.T)
        return replace(self, log_power=spectrum.log_power), sigma / 2

    def with_coarse(self, half: "Spectrum", share: float) -> tuple["Spectrum", float]:
        """Raised to what a picture of half the size shows, where σ is this share of ours."""
        log_power, low = np.array(self.log_power), np.s_[:3, :3]  # the knots that it has whole
        doubled = _tents(2 * np.array(FREQUENCIES))
        theirs = doubled @ np.array(half.log_power) @ doubled.T + 2 * math.log(2 * share)
        log_power[low] = np.maximum(log_power, theirs)[low]
        return self.normalised(log_power)

    def without_coarse(self) -> "Spectrum":
        """Level below the first knot, where a cell can hardly tell noise from the picture."""
        levelled = np.pad(np.array(self.log_power)[1:, 1:], (1, 0), "edge")
        return self.normalised(np.minimum(self.log_power, levelled))[0]

    def grain(self) -> float:
        """The level of the lowest frequencies, over that of all."""
        return self.level_between(0, 1 / 16)

    def scale(self) -> int:
        """By how much the picture must shrink before half of that size has nearly white noise."""
        half, _ = self.halved()
        return 2 * half.scale() if half.grain() > _COARSE else 1

    def power(self, shape: tuple[int, ...] = (_GRID, _GRID)) -> Array:
        """At each frequency of the DCT of an image or a volume."""
        *slices, height, width = shape if len(shape) == 2 else np.take(shape, self.axes)
        rows = np.einsum("yi,ij->yj", knot_weights(height), self.log_power).astype(np.float32)
        power = np.exp(np.einsum("yj,jx->yx", rows, knot_weights(width).T.astype("f4", order="C")))
        if not slices:
            return power
        # The spectrum of a Gaussian correlation, which is what resampling leaves.
        lags, angles = np.arange(1, 8), np.pi * np.arange(slices[0]) / slices[0]
        depth = 1 + 2 * np.cos(np.outer(angles, lags)) @ self.between_slices ** (lags * lags)
        depth = depth.clip(0.01).astype(np.float32)
        return (depth[:, None, None] * power).transpose(np.argsort(self.axes))

    def correlations(self) -> tuple[float, float]:
        """Of a pixel with the one below it, and with the one beside it."""
        power, cosines = self.power(), np.cos(np.pi * (np.arange(_GRID) + 0.5) / _GRID)
        down, across = (power.mean(axis=axis) @ cosines / _GRID for axis in (1, 0))
        return float(down), float(across)

    def unevenness(self) -> float:
        """How far it is from white: the RMS of log σ, where the zero frequencies count half."""
        squares = np.square(self.log_power)
        return math.sqrt((squares[1:].mean() + squares[:, 1:].mean()) / 2) / 2

    def level_between(self, lowest: float, highest: float) -> float:
        """The σ of the white noise that is as strong in this band, in cycles a pixel."""
        frequency = np.maximum(*np.indices((2 * _GRID,) * 2)) / (4 * _GRID)
        band = (lowest <= frequency) & (frequency < highest)
        return math.sqrt(self.power(frequency.shape)[band].mean())

    def __str__(self) -> str:
        down, across = self.correlations()
        words = f"neighbours are correlated by {across:.2f} along rows and {down:.2f} down columns"
        return words + (f", and slices by {self.between_slices:.2f}" * bool(self.between_slices))


def correlation_between_slices(cube: Array) -> float:
    """For (slice, row, column). The finest detail of smooth places is nearly all noise."""
    finest = np.diff(np.diff(cube, 2, axis=1), 2, axis=2)
    slope = np.abs(cube[:, 2:, 1:-1] - cube[:, :-2, 1:-1]) + np.abs(
        cube[:, 1:-1, 2:] - cube[:, 1:-1, :-2]
    )
    products, slopes = finest[1:] * finest[:-1], slope[1:] + slope[:-1]
    usable = np.abs(products) > 0  # which NaN fails too
    if np.count_nonzero(usable) < 2000:
        return 0.0
    usable &= slopes <= np.median(slopes[usable])
    # The share of equal signs gives the correlation, whatever the outliers.
    correlation = math.sin(math.pi / 2 * np.mean(np.sign(products[usable])))
    # Detail that all slices share is the picture's, and is the same at a greater distance.
    distant = finest[4:] * finest[:-4]
    shared = np.sign(distant[usable[3:] & ~np.isnan(distant)])
    shared = max(0, math.sin(math.pi / 2 * shared.mean())) if shared.size else 1
    correlation = (correlation - shared) / (1.001 - shared)
    return min(correlation, 0.9) if correlation > _LEAST_CORRELATION else 0.0
