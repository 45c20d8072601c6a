"""A score over the logarithms of some arguments, and the ways to climb it."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.runner.parts.ranges import Range

Values = dict[str, float]
Axes = Sequence[int]

FLAT = 1e-4  # dB
_WIDEST = math.log(1e5)  # from a start
_MOST_COUNTED = math.log(30)  # above its start, since a count usually sets how long a run takes
_REFUSED = -1e3  # dB; it stands for any lower score, which the climbers could not compute with
_LONGEST_STRIDE = 1.5
_SMALL_GAIN = 0.002  # dB


class OutOfRunsError(Exception):
    pass


class _StalledError(Exception):
    pass


class Landscape:
    """It remembers every height, so a climb need not return its own result."""

    def __init__(
        self,
        score: Callable[[Values], float],
        starts: Sequence[Values],
        ranges: Mapping[str, Range],
        most_runs: int,
    ) -> None:
        self._score, self._ranges, self._most_runs = score, ranges, most_runs
        self.starts = np.log(
            [[abs(start.get(name, one.usual)) for name, one in ranges.items()] for start in starts]
        )
        highest = np.log([one.highest for one in ranges.values()])
        room = [_MOST_COUNTED if one.is_whole else _WIDEST for one in ranges.values()]
        self._lows = self.starts.min(axis=0) - _WIDEST
        self._highs = np.minimum(self.starts.max(axis=0) + room, highest)
        self._heights: dict[tuple[float, ...], float] = {}

    @property
    def runs(self) -> int:
        return len(self._heights)

    def values_at(self, point: Array) -> Values:
        """With four digits, so that a value that is printed can be typed in again."""
        values = {}
        sizes = np.exp(np.clip(point, self._lows, self._highs))
        for (name, limits), size in zip(self._ranges.items(), sizes, strict=True):
            number = max(1, round(size)) if limits.is_whole else float(f"{size:.4g}")
            values[name] = -number if limits.usual < 0 else number
        return values

    def height(self, point: Array) -> float:
        values = self.values_at(point)
        place = tuple(values.values())
        if place not in self._heights:
            if self.runs >= self._most_runs:
                raise OutOfRunsError
            self._heights[place] = max(_REFUSED, self._score(values))
        return self._heights[place]

    def top(self) -> Array:
        return np.log(np.abs(max(self._heights, key=self._heights.__getitem__)))

    def point_of(self, values: Values) -> Array:
        return np.log([abs(values[name]) for name in self._ranges])

    def high_places(self, drop: float, apart: float) -> list[Array]:
        """Those within `drop` of the top, from the highest. No two are near, or of one plateau."""
        places = [self.top()]
        lowest = self.height(places[0]) - drop
        for values, height in sorted(self._heights.items(), key=lambda item: -item[1]):
            point = np.log(np.abs(values))
            is_apart = all(np.abs(point - place).max() > apart for place in places)
            if height > lowest and is_apart and height < self.height(places[-1]) - FLAT:
                places.append(point)
        return places

    def at_the_edge(self, point: Array) -> list[str]:
        is_near = (point < self._lows + 0.05) | (point > self._highs - 0.005)
        return [name for name, near in zip(self._ranges, is_near, strict=True) if near]

    def whole_neighbours(self, point: Array) -> list[Array]:
        """Where a count is one more or less, which may be too far for a climb's steps."""
        counts = [axis for axis, limits in enumerate(self._ranges.values()) if limits.is_whole]
        return [
            moved(point, axis, math.log(max(1, math.exp(point[axis]) + step)) - point[axis])
            for axis in counts
            for step in (-1, 1)
        ]

    def along(self, point: Array, axis: int, stride: float, tolerance: float) -> Array:
        """Stride outwards until it falls on both sides, and then close in on the highest place."""
        from scipy.optimize import minimize_scalar  # slow to load, and most runs search for nothing

        heights: dict[float, float] = {}

        def depth(offset: float) -> float:
            heights[offset] = self.height(moved(point, axis, offset))
            return -heights[offset]

        depth(0.0)
        for sign, end in ((1, self._highs[axis]), (-1, self._lows[axis])):
            room, distance, step = sign * (end - point[axis]), 0.0, stride
            while distance < room and heights[sign * distance] >= max(heights.values()) - FLAT:
                distance, step = min(distance + step, room), min(1.5 * step, _LONGEST_STRIDE)
                depth(sign * distance)
        offsets = sorted(heights)
        index = offsets.index(max(heights, key=heights.__getitem__))
        below, above = offsets[max(0, index - 1)], offsets[min(index + 1, len(offsets) - 1)]
        if above - below > 2 * tolerance:
            minimize_scalar(depth, bounds=(below, above), options={"xatol": tolerance})
        return moved(point, axis, max(heights, key=heights.__getitem__))

    def climb_quickly(self, point: Array, axes: Axes, radius: float, final: float = 0.1) -> None:
        """By quadratic models, far enough to tell which of several peaks is the highest."""
        if len(axes) == 1:
            self.along(point, axes[0], radius / 3, tolerance=final / 2)
            return
        bounds = np.column_stack([self._lows, self._highs])[list(axes)]
        options = {"initial_tr_radius": radius, "final_tr_radius": final}
        self._until_stalled(point, axes, 3, method="COBYQA", bounds=bounds, options=options)

    def climb_surely(self, point: Array, axes: Axes) -> None:
        """By Nelder and Mead's simplex, which follows narrow ridges and bears kinks."""
        if len(axes) == 1:
            self.along(point, axes[0], 0.05, tolerance=0.01)
            return
        corners = point[list(axes)] - 0.15 * np.eye(len(axes) + 1, len(axes), -1)
        options = {"initial_simplex": corners, "xatol": math.inf, "fatol": _SMALL_GAIN}
        self._until_stalled(point, axes, 6, method="Nelder-Mead", options=options)

    def _until_stalled(self, point: Array, axes: Axes, patience: int, **options: object) -> None:
        """`patience` is the number of runs without a gain, for each axis."""
        from scipy.optimize import minimize

        highest, runs_since = -math.inf, 0

        def depth(coordinates: Array) -> float:
            nonlocal highest, runs_since
            place = point.copy()
            place[list(axes)] = coordinates
            height, runs_since = self.height(place), runs_since + 1
            if height > highest + _SMALL_GAIN:
                highest, runs_since = height, 0
            if runs_since > patience * len(axes) + 1:
                raise _StalledError
            return -height

        with suppress(_StalledError):
            minimize(depth, point[list(axes)], **options)


def moved(point: Array, axis: int, offset: float) -> Array:
    return point + offset * np.eye(len(point))[axis]
