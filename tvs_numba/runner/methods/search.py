"""The arguments that the clean image would choose. They are searched by ratio.

A PSNR has several peaks: one for each iterate that a stop may pick, and more at the ends of ε.
So a search first explores, which a rough score will do for, and then climbs the highest to its end.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from tvs_numba.arrays import Array
from tvs_numba.runner.methods.landscape import FLAT, Axes, Landscape, OutOfRunsError, Values, moved
from tvs_numba.runner.parts.ranges import Range

Score = Callable[[Values], float]
_MOST_RUNS = 400  # for each argument
_GAIN = 0.005  # dB; a round of exploring that gains less is the last
_LAST_GAIN = 0.02  # the same for the final climb, whose runs cost far more
_DEEP = 1.5  # dB; a look around goes no further than a valley of this depth
_PEAKS = 2  # that are climbed, of those that one look around has found
_RIVALS, _RIVALS_DROP = 6, 0.25  # the most places that exploring gives, and their dB below the top
# In the logarithm of an argument.
_DISTANCES = (0.15, 0.3, 0.5, 0.7, 1.0, 1.3, 1.6, 2.0, 2.4, 2.9)
_ELSEWHERE = (-6.0, -4.0, -2.0, 0.0, 2.0)
_APART = 0.4  # two places that are nearer belong to one peak


@dataclass(frozen=True)
class Found:
    values: Values
    score: float
    at_the_edge: tuple[str, ...]  # these were still improving at the end of their range
    is_finished: bool  # or else it ran out of runs


def search(
    score: Score, starts: Sequence[Values], ranges: Mapping[str, Range] | None = None
) -> Found:
    """The highest peak that it finds, where no rough score is at hand."""
    ranges = ranges or dict.fromkeys(starts[0], Range())
    return climb(score, explore(score, starts, ranges), starts, ranges)


def explore(
    score: Score, starts: Sequence[Values], ranges: Mapping[str, Range], is_rough: bool = False
) -> list[Values]:
    """A few places, each near a peak that may be the highest.

    The starts are good places for some or all of the arguments. Those are settled first, so that
    freeing any other can only gain. The others begin at their usual values, which are mere guesses.
    The ridges of a rough score are not the true one's, so those are not followed to their ends.
    """
    landscape = Landscape(score, starts, ranges, _MOST_RUNS * len(ranges))
    known = [axis for axis, name in enumerate(ranges) if name in starts[0]]
    guessed = [axis for axis, name in enumerate(ranges) if name not in starts[0]]
    with suppress(OutOfRunsError):  # the climb goes on from there, and says if it is cut short
        landscape.height(landscape.starts[0])
        if known:
            _from_the_starts(landscape, known)
            # Peaks lie side by side along the last axis, as they do along β₂.
            _look_around(landscape, known, known[-1:], is_rough)
        if guessed:
            _from_a_guess(landscape, guessed, range(len(ranges)))
            _look_around(landscape, range(len(ranges)), guessed, is_rough)
    places = landscape.high_places(_RIVALS_DROP, _APART)[:_RIVALS]
    return [landscape.values_at(place) for place in places]


def climb(
    score: Score, places: Sequence[Values], starts: Sequence[Values], ranges: Mapping[str, Range]
) -> Found:
    """From the highest of the places, until a fresh climb from the top gains no more."""
    landscape, axes = Landscape(score, starts, ranges, _MOST_RUNS * len(ranges)), range(len(ranges))
    is_finished = True
    try:
        for values in places:
            landscape.height(landscape.point_of(values))
        gain = math.inf
        while gain > _LAST_GAIN:
            before = landscape.height(landscape.top())
            landscape.climb_quickly(landscape.top(), axes, radius=0.15, final=0.03)
            for neighbour in landscape.whole_neighbours(landscape.top()):
                landscape.height(neighbour)
            gain = landscape.height(landscape.top()) - before
    except OutOfRunsError:
        is_finished = False
    top = landscape.top()
    edges = tuple(landscape.at_the_edge(top))
    return Found(landscape.values_at(top), landscape.height(top), edges, is_finished)


def _from_the_starts(landscape: Landscape, axes: Axes) -> None:
    for start in landscape.starts:
        point = landscape.along(start, axes[-1], stride=0.2, tolerance=0.15)
        landscape.climb_quickly(point, axes, radius=0.3)


def _from_a_guess(landscape: Landscape, guessed: Axes, axes: Axes) -> None:
    guess = point = landscape.top()
    for axis in guessed:
        point = landscape.along(point, axis, stride=1.0, tolerance=0.15)
    landscape.climb_quickly(point, axes, radius=0.6)
    for axis in guessed:
        for place in _distinct(landscape, _held_elsewhere(landscape, guess, axis, axes)):
            landscape.climb_quickly(place, axes, radius=0.3)


def _held_elsewhere(landscape: Landscape, guess: Array, held: int, axes: Axes) -> list[Array]:
    """The best of the other arguments, with one held far from its guess.

    This finds peaks that need several arguments to change together, and leads off plateaus.
    """
    top, places = landscape.top(), []
    for offset in _ELSEWHERE:
        place = moved(top, held, guess[held] + offset - top[held])
        for axis in axes:
            if axis != held:
                place = landscape.along(place, axis, stride=0.4, tolerance=0.2)
        places.append(place)
    return places


def _distinct(landscape: Landscape, places: list[Array]) -> list[Array]:
    """The highest few, but no two of one plateau, and none of the top's."""
    chosen = [landscape.top()]
    for place in sorted(places, key=landscape.height, reverse=True):
        if all(abs(landscape.height(place) - landscape.height(one)) > _GAIN for one in chosen):
            chosen.append(place)
    return chosen[1 : 1 + _PEAKS]


def _look_around(landscape: Landscape, axes: Axes, looked_along: Axes, is_rough: bool) -> None:
    """Until neither a fresh climb from the top, nor one from a peak beside it, gains any more."""
    while True:
        enough = landscape.height(landscape.top()) + _GAIN
        if not is_rough:
            landscape.climb_surely(landscape.top(), axes)
        top = landscape.top()
        if landscape.height(top) > enough:
            continue
        peaks = [
            peak
            for axis in looked_along
            for sign in (1, -1)
            for peak in _peaks_on_one_side(landscape, top, axis, sign)
        ]
        for peak in sorted(peaks, key=landscape.height, reverse=True)[:_PEAKS]:
            landscape.climb_quickly(peak, axes, radius=0.15)
        if landscape.height(landscape.top()) <= enough:
            return


def _peaks_on_one_side(landscape: Landscape, top: Array, axis: int, sign: int) -> list[Array]:
    line, heights = [top], [landscape.height(top)]
    for distance in _DISTANCES:
        line.append(moved(top, axis, sign * distance))
        heights.append(landscape.height(line[-1]))
        if heights[-1] < heights[0] - _DEEP:
            break
    inner = range(1, len(line) - 1)
    return [line[k] for k in inner if heights[k] > max(heights[k - 1], heights[k + 1]) + FLAT]
