"""The arguments that the clean image would choose. They are searched by ratio.

A PSNR has several peaks: one for each iterate that a stop may pick, and more at the ends of ε.
So a search tries several places, climbs to the end from the best, and then looks around.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from tvs_numba.arrays import Array
from tvs_numba.runner.methods.landscape import FLAT, Axes, Landscape, OutOfRunsError, Values, moved
from tvs_numba.runner.parts.ranges import Range

_MOST_RUNS = 400  # for each argument
_GAIN = 0.005  # dB; a round that gains less has finished the climb
# In the logarithm of an argument.
_DISTANCES = (0.15, 0.3, 0.5, 0.7, 1.0, 1.3, 1.6, 2.0, 2.4, 2.9)
_LOOKOUTS = sorted((0.0, *_DISTANCES, *(-distance for distance in _DISTANCES)))
_ELSEWHERE = (-6.0, -4.0, -2.0, 0.0, 2.0)
_PEAKS = 2  # that are climbed, of those that one look around has found


@dataclass(frozen=True)
class Found:
    values: Values
    score: float
    at_the_edge: tuple[str, ...]  # these were still improving at the end of their range
    is_finished: bool  # or else it ran out of runs
    runs: int


def search(
    score: Callable[[Values], float],
    starts: Sequence[Values],
    ranges: Mapping[str, Range] | None = None,
) -> Found:
    """The highest peak that it finds.

    The starts are good places for some or all of the arguments. Those are settled first, so that
    freeing any other can only gain. The others begin at their usual values, which are mere guesses.
    """
    ranges = ranges or dict.fromkeys(starts[0], Range())
    landscape = Landscape(score, starts, ranges, _MOST_RUNS * len(ranges))
    known = [axis for axis, name in enumerate(ranges) if name in starts[0]]
    guessed = [axis for axis, name in enumerate(ranges) if name not in starts[0]]
    is_finished = True
    try:
        landscape.height(landscape.starts[0])
        if known:
            _from_the_starts(landscape, known)
        if guessed:
            _from_a_guess(landscape, guessed, range(len(ranges)))
    except OutOfRunsError:
        is_finished = False
    top = landscape.top()
    edges = tuple(landscape.at_the_edge(top))
    return Found(
        landscape.values_at(top), landscape.height(top), edges, is_finished, landscape.runs
    )


def _from_the_starts(landscape: Landscape, axes: Axes) -> None:
    """The last axis is the one along which peaks lie side by side, as they do along β₂."""
    for start in landscape.starts:
        point = landscape.along(start, axes[-1], stride=0.2, tolerance=0.15)
        landscape.climb_quickly(point, axes, radius=0.3)
    _finish(landscape, axes, looked_along=axes[-1:])


def _from_a_guess(landscape: Landscape, guessed: Axes, axes: Axes) -> None:
    guess = point = landscape.top()
    for axis in guessed:
        point = landscape.along(point, axis, stride=1.0, tolerance=0.15)
    landscape.climb_quickly(point, axes, radius=0.6)
    for axis in guessed:
        for place in _distinct(landscape, _held_elsewhere(landscape, guess, axis, axes)):
            landscape.climb_quickly(place, axes, radius=0.3)
    _finish(landscape, axes, looked_along=guessed)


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


def _finish(landscape: Landscape, axes: Axes, looked_along: Axes) -> None:
    """Until neither a fresh climb from the top, nor one from a peak beside it, gains any more."""
    while True:
        top = landscape.top()
        enough = landscape.height(top) + _GAIN
        landscape.climb_surely(top, axes)
        for neighbour in landscape.whole_neighbours(landscape.top()):
            landscape.height(neighbour)
        if landscape.height(landscape.top()) > enough:
            continue
        for peak in _peaks_beside(landscape, landscape.top(), looked_along):
            landscape.climb_quickly(peak, axes, radius=0.15)
        if landscape.height(landscape.top()) <= enough:
            return


def _peaks_beside(landscape: Landscape, top: Array, axes: Axes) -> list[Array]:
    peaks = []
    for axis in axes:
        line = [moved(top, axis, offset) for offset in _LOOKOUTS]
        heights = [landscape.height(place) for place in line]
        peaks += [
            line[k]
            for k in range(1, len(line) - 1)
            if _LOOKOUTS[k] and heights[k] > max(heights[k - 1], heights[k + 1]) + FLAT
        ]
    return sorted(peaks, key=landscape.height, reverse=True)[:_PEAKS]
