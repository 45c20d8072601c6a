"""The parameters that the clean image would choose. All are positive, and searched by ratio."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

Values = dict[str, float]
_WIDEST = math.log(1e5)  # from a start
_FLAT = 1e-4  # dB
_EVALUATIONS = 8  # for each parameter, when they are searched together


@dataclass(frozen=True)
class Found:
    values: Values
    at_the_edge: tuple[str, ...]  # these were still improving at the end of their range


def search(
    score: Callable[[Values], float],
    starts: Sequence[Values],
    highest: Mapping[str, float] | None = None,
    are_guesses: bool = False,
) -> Found:
    """A local maximum of the score, near the first start or the most promising one.

    Each start is first improved along its last parameter, or along all if the starts are mere
    guesses. The range widens for as long as the score rises.
    """
    from scipy.optimize import minimize  # slow to load, and most runs search for nothing

    keys, scores = list(starts[0]), {}
    origins = np.log([[start[key] for key in keys] for start in starts])
    lows, highs = origins.min(axis=0) - _WIDEST, origins.max(axis=0) + _WIDEST
    highs = np.minimum(highs, np.log([(highest or {}).get(key, math.inf) for key in keys]))

    def loss(logs: np.ndarray) -> float:
        point = tuple(np.clip(logs, lows, highs).tolist())
        if point not in scores:
            scores[point] = score(dict(zip(keys, map(math.exp, point), strict=True)))
        return -max(scores[point], -1e3)

    def along(point: np.ndarray, axis: int, tolerance: float) -> np.ndarray:
        unit = np.eye(len(keys))[axis]
        ends = lows[axis] - point[axis], highs[axis] - point[axis]
        first = 1.0 if are_guesses else 0.2
        return point + unit * _least(lambda x: loss(point + x * unit), first, ends, tolerance)

    points = list(origins)
    for axis in range(len(keys)) if are_guesses else [len(keys) - 1]:
        points = [along(point, axis, 0.01 if len(keys) == 1 else 0.15) for point in points]
    options = {"initial_tr_radius": 0.3, "final_tr_radius": 0.02}
    options["maxfev"] = _EVALUATIONS * len(keys) * (1 + 2 * are_guesses)
    bounds = np.column_stack([lows, highs])
    for index in {0, int(np.argmin([*map(loss, points)]))} if len(keys) > 1 else ():
        minimize(loss, points[index], method="COBYQA", bounds=bounds, options=options)
    best = np.array(max(scores, key=scores.__getitem__))
    edges = np.isclose(best, lows, atol=0.05) | np.isclose(best, highs, atol=0.005)
    values = {key: float(f"{math.exp(log):.4g}") for key, log in zip(keys, best, strict=True)}
    return Found(values, tuple(key for key, edge in zip(keys, edges, strict=True) if edge))


def _least(
    loss: Callable[[float], float], step: float, ends: tuple[float, float], tolerance: float
) -> float:
    """Step outwards from 0 until the loss rises on both sides, and then close in."""
    from scipy.optimize import minimize_scalar

    losses = {0.0: loss(0.0)}
    for sign, end in zip((1, -1), ends[::-1], strict=True):
        at, stride = 0.0, step
        while at != end and losses[at] <= min(losses.values()) + _FLAT:
            at, stride = sign * min(abs(at) + stride, abs(end)), min(1.5 * stride, 1.5)
            losses[at] = loss(at)
    places, best = sorted(losses), min(losses, key=losses.__getitem__)
    index = places.index(best)
    bounds = places[max(0, index - 1)], places[min(index + 1, len(places) - 1)]
    if np.ptp(bounds) > 2 * tolerance:
        found = minimize_scalar(loss, bounds=bounds, options={"xatol": tolerance})
        losses[found.x] = found.fun
    return min(losses, key=losses.__getitem__)
