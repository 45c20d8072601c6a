"""The outer iterations, as endless generators. Stopping rules and histories consume them.

Numbers of equations are those of the paper, arXiv 2009.11976.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tvs_numba.algorithms.per_loop import for_this_loop
from tvs_numba.arrays import Array, require_number
from tvs_numba.iterates import Step
from tvs_numba.schedules import Schedule
from tvs_numba.solvers.differences import divergence, squared_lengths

Smoother = Callable[[Array, float], Array]  # (data, η) → the minimiser, both in components


def richardson(data: Array, smooth: Smoother, schedule: Schedule) -> Iterator[Step]:
    """Smooth the residual, subtract the result, and repeat: equation (8), Algorithms 2 to 5."""
    residual, eta, next_eta = data, None, for_this_loop(schedule)
    while True:
        eta = next_eta(residual, eta)
        increment = smooth(residual, eta)
        residual = residual - increment
        yield Step(eta, increment, residual)


def add_back_noise(data: Array, smooth: Smoother, eta: float) -> Iterator[Step]:
    """Smooth the data plus all that was removed so far: equation (6), Algorithm 1."""
    removed = previous = np.zeros_like(data)
    while True:
        current = smooth(data + removed, eta)
        removed = removed + data - current
        yield Step(eta, current - previous, data - current)
        previous = current


def match_normals(
    normal: Array, alpha: float, eps: float, spacing: Sequence[float] | None = None
) -> Array:
    """α div ξ, with ξ = n / sqrt(|n|² + ε²). Step 2 is ROF on f − this / η: equation (13)."""
    alpha = require_number("alpha", alpha, zero_allowed=True)
    eps = require_number("eps", eps, zero_allowed=True)
    floor = max(eps**2, float(np.finfo(normal.dtype).tiny))
    return alpha * divergence(normal / np.sqrt(squared_lengths(normal) + floor), spacing)


def step_two(rof: Smoother, matching: Array) -> Smoother:
    return lambda data, eta: rof(data - matching / eta, eta)
