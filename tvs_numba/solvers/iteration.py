"""The iteration that all the convex problems share: step sizes, threads and stopping.

Each problem is min G(Ku) + ½‖u − f‖², the data having been multiplied by η. An iteration is

    p ← project(p + step · Kū)
    u ← u + blend · (f − Kᵀp − u),      ū = u + momentum · (its change)

`accelerated` has the steps of Algorithm 2 of Chambolle and Pock (2011), with blend = τ / (1 + τ).
Their proof asks for step · τ · ‖K‖² ≤ 1. We go nearly to 2 (2 + τ) / (1 + 2 · momentum), the limit
of stability without the projection, and the duality gap certifies the result.
`chambolle` is the paper's semi-implicit update of p, with blend 1 and no momentum.
"""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from tvs_numba.arrays import Array, require_choice, require_count, require_number
from tvs_numba.kernels.lattice import Fields
from tvs_numba.solvers.grid import Grid
from tvs_numba.threads import numba_threads

SOLVERS = ("accelerated", "chambolle")
TOL = 1e-4
MAX_ITER = 10_000

_CONVEXITY = 0.35  # up to 1 is allowed; this converges soonest
_ITERATIONS_PER_PASS = 6  # keeps the rows in flight within the L2 cache
_SMALLEST_PARALLEL_BAND = 8192  # pixels

Steps = Iterator[tuple[float, ...]]  # (step, blend, momentum) for each iteration


class ConvergenceWarning(RuntimeWarning):
    """A solver reached `max_iter` before `tol`."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """What every solver reports."""

    iterations: int
    gap: float  # the duality gap, relative to the energy
    converged: bool  # whether gap ≤ tol
    _state: tuple[Array, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class InnerRecord:
    """One iteration of a solver."""

    iteration: int  # counted from 1
    energy: float  # of the problem, as the solver's docstring states it
    gap: float  # the duality gap, relative to the energy


InnerCallback = Callable[[InnerRecord, Array], object]


@dataclass(frozen=True)
class Effort:
    """A short run of fixed length, in place of a tolerance."""

    iterations: int
    first_step: float  # τ


def accelerated_steps(
    squared_norm: float, tau: float, momentum_share: float = 1.0, safety: float = 0.97
) -> Steps:
    """Steps for an operator of at most this norm, from a first primal step τ."""
    while True:
        decay = 1 / math.sqrt(1 + 2 * _CONVEXITY * tau)
        momentum = momentum_share * decay
        stable = 2 * (2 + tau) / (1 + 2 * momentum)
        yield safety * stable / (tau * squared_norm), tau / (1 + tau), momentum
        tau *= decay


def converging_steps(squared_norm: float, tau: float = 1.0) -> Steps:
    """The steps that reach the minimiser soonest.

    Little momentum allows a dual step over twice as long, which saves a third of the iterations.
    None at all would leave the finest ripples undamped, and the gap high.
    """
    return accelerated_steps(squared_norm, tau, momentum_share=0.07, safety=0.92)


def batches(steps: Steps, count: int, dtype: np.dtype) -> Iterator[Array]:
    """The next `count` steps, as many at a time as one pass over memory takes."""
    for start in range(0, count, _ITERATIONS_PER_PASS):
        size = min(_ITERATIONS_PER_PASS, count - start)
        yield np.array(list(itertools.islice(steps, size)), dtype)


class Problem:
    """A problem whose K is a first difference, with its iterate. Data has a row per component.

    A short run of fixed length brings its own `first_step`.
    """

    kernels: ModuleType

    def __init__(
        self,
        grid: Grid,
        data: Array,
        eta: float,
        solver: str = "accelerated",
        first_step: float | None = None,
    ) -> None:
        require_choice("solver", solver, SOLVERS)
        self.grid, self.eta = grid, eta
        rows = len(data)
        scaled, value, leading, dual = grid.allocate(rows, rows, rows, rows * len(grid.shape))
        np.multiply(data, eta, out=grid.view(scaled))
        value[...] = leading[...] = scaled
        self.fields: Any = Fields(scaled, value, leading, dual, semi_implicit=solver == "chambolle")
        squared_norm = grid.squared_norm
        if self.fields.semi_implicit:
            self._steps: Steps = itertools.repeat((2 / squared_norm, 1, 0))  # 1/4 on an image
        elif first_step is None:
            self._steps = converging_steps(squared_norm)
        else:
            self._steps = accelerated_steps(squared_norm, first_step)

    def iterate(self, count: int, threads: int = 1) -> None:
        """Run `count` iterations. Each pixel sees the same arithmetic for any number of threads."""
        lattice = self.grid.lattice
        bands, seams = _bands_and_seams(self.grid.shape, threads)
        for batch in batches(self._steps, count, self.grid.dtype):
            for regions in (bands, seams):
                if len(regions) == 1:  # spares a barrier, where a slow core holds up the rest
                    self.kernels.advance(lattice, self.fields, batch, regions[0])
                elif len(regions):
                    self.kernels.advance_in_parallel(lattice, self.fields, batch, regions)

    def value(self) -> Array:
        """The iterate in the data's units, with a row per component."""
        return self.grid.view(self.fields.value) / self.eta

    def gap_and_energy(self, threads: int) -> tuple[float, float]:
        return self.kernels.gap_and_energy(self.grid.lattice, self.fields)

    def estimate(self) -> Array:
        """The iterate as the user gets it, which the last `gap_and_energy` certified."""
        raise NotImplementedError

    def stated_energy(self, energy: float) -> float:
        """The energy of the user's problem, whose data was not multiplied by η."""
        return energy / self.eta

    def solve(
        self,
        tol: float,
        max_iter: int,
        warm_start: Solution | None = None,
        callback: InnerCallback | None = None,
    ) -> Solution:
        """Iterate until the relative duality gap is at most `tol`. A callback only watches."""
        tol = require_number("tol", tol, zero_allowed=True)
        max_iter = require_count("max_iter", max_iter)
        if warm_start is not None:
            self._resume(warm_start)
        done, gap = 0, math.inf
        with numba_threads() as threads:
            while done < max_iter and not (tol and gap <= tol):
                # The gap costs several iterations, so it is checked ever more rarely.
                count = min(max(16, done // 4) if tol else max_iter, max_iter - done)
                for part in [1] * count if callback else [count]:
                    self.iterate(part, threads)
                    done += part
                    record = self._record(done, threads)
                    if callback:
                        callback(record, self.estimate())
                gap = record.gap
        if tol and gap > tol:
            warnings.warn(
                f"stopped at max_iter={max_iter} with duality gap {gap:.1e}, above tol={tol:g}",
                ConvergenceWarning,
                stacklevel=3,
            )
        return Solution(iterations=done, gap=gap, converged=gap <= tol, _state=self._state())

    def _record(self, iteration: int, threads: int) -> InnerRecord:
        gap, energy = self.gap_and_energy(threads)
        if not math.isfinite(gap):
            raise ValueError(f"eta is too large for this image in {self.grid.dtype}")
        relative = max(gap, 0) / energy if energy else 0.0
        return InnerRecord(iteration=iteration, energy=self.stated_energy(energy), gap=relative)

    def _state(self) -> tuple[Array, ...]:
        return tuple(map(self.grid.view, (self.fields.data, self.fields.value, self.fields.dual)))

    def _resume(self, earlier: Solution) -> None:
        _, value, dual = state = self._state()
        earlier_shapes = [part.shape for part in getattr(earlier, "_state", ())]
        if earlier_shapes != [part.shape for part in state]:
            raise ValueError("warm_start must be a result of the same function, on the same shape")
        earlier_data, earlier_value, dual[...] = earlier._state
        value += earlier_value - earlier_data
        self.fields.leading[...] = self.fields.value


def _bands_and_seams(shape: tuple[int, ...], threads: int) -> tuple[Array, Array]:
    """Regions for `wavefront`: bands that shrink away from each other, then the gaps they left."""
    slabs = shape[0]
    most = min(slabs // (4 * _ITERATIONS_PER_PASS + 2), math.prod(shape) // _SMALLEST_PARALLEL_BAND)
    count = max(1, min(threads, most))
    cuts = [slabs * index // count for index in range(count + 1)]
    bands = [(top, top > 0, end, -(end < slabs)) for top, end in itertools.pairwise(cuts)]
    seams = [(cut, -1, cut, 1) for cut in cuts[1:-1]]
    return np.array(bands, np.int64), np.array(seams, np.int64)
