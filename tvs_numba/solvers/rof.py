"""The Rudin-Osher-Fatemi problem: equation (3) of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array, require_number, require_spacing, solver_input
from tvs_numba.kernels import rof as kernels
from tvs_numba.solvers import coarse
from tvs_numba.solvers.grid import Grid
from tvs_numba.solvers.iteration import (
    MAX_ITER,
    TOL,
    InnerCallback,
    Problem,
    Solution,
    converging_steps,
)
from tvs_numba.threads import numba_threads

# Smoothing is strong when η times the mean difference of neighbours is below this.
_STRONG = 0.7
_COARSE_LEVELS, _SMALLEST_TO_HALVE = 3, 64
_COARSE_EFFORT, _MOST_COARSE_ITERATIONS = 18, 120
_STEP_NEAR_THE_SOLUTION = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class RofResult(Solution):
    image: Array


class RofProblem(Problem):
    kernels = kernels
    offset: Any = 0  # taken from the data, where it would only cost precision

    def estimate(self) -> Array:
        image = self.value()[0]
        image += self.offset
        return image

    def start_coarsely(self) -> None:
        """If the smoothing is strong, start from the solutions of smaller problems."""
        data = self.grid.view(self.fields.data[0])
        if min(data.shape) < _SMALLEST_TO_HALVE:
            return
        roughness = float(np.abs(np.diff(data[:: 1 + len(data) // 32])).mean())
        if 0 < roughness < _STRONG:
            count = min(round(_COARSE_EFFORT / roughness), _MOST_COARSE_ITERATIONS)
            self._start_from_half_size(_COARSE_LEVELS, count)

    def _start_from_half_size(self, levels: int, count: int) -> None:
        grid, fields = self.grid, self.fields
        if not levels or min(grid.shape) < _SMALLEST_TO_HALVE:
            return
        means = coarse.block_means(grid.view(fields.data[0]))
        half = RofProblem(Grid.shared(means, grid.spacing), means[None], eta=2)
        half._start_from_half_size(levels - 1, count)
        with numba_threads() as threads:
            half.iterate(count, threads)
        grid.view(fields.value[0])[...] = coarse.repeated(half.estimate(), grid.shape)
        grid.view(fields.dual)[...] = coarse.refined_dual(
            half.grid.view(half.fields.dual), grid.shape
        )
        fields.leading[...] = fields.value
        self._steps = converging_steps(grid.squared_norm, _STEP_NEAR_THE_SOLUTION)


def rof(
    f: ArrayLike,
    eta: float,
    *,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
    spacing: Sequence[float] | None = None,
    warm_start: RofResult | None = None,
    callback: InnerCallback | None = None,
) -> RofResult:
    """Solve min Σ|∇u| + η/2 ‖u − f‖² for an image or a volume.

    Args:
        f: The data. float32 and float64 are solved in their own precision.
        eta: The fidelity weight. Smaller smooths more.
        tol: The relative duality gap to stop at. 0 runs exactly `max_iter` iterations.
        max_iter: The cap, at which a `ConvergenceWarning` is given.
        solver: "accelerated", or "chambolle" for the paper's semi-implicit iteration.
        spacing: The distance between samples along each axis.
        warm_start: An earlier result for a similar problem of the same shape.
        callback: Called after every iteration with a record of its `iteration`, `energy` and
            relative `gap`, and with the image. It changes nothing but the time taken.

    Returns:
        The `image`, with `iterations`, `gap` and `converged`.

    Example:
        >>> import numpy as np
        >>> f = np.tri(32) + np.random.default_rng(0).normal(0, 0.1, (32, 32))
        >>> bool(np.std(rof(f, 10.0).image - np.tri(32)) < 0.05)
        True
    """
    f, eta = solver_input(f), require_number("eta", eta)
    grid = Grid.shared(f, require_spacing(spacing, f.ndim))
    offset = f.mean(dtype=float).astype(f.dtype)
    problem = RofProblem(grid, (f - offset)[None], eta, solver)
    problem.offset = offset
    if warm_start is None and solver == "accelerated":
        problem.start_coarsely()
    solution = problem.solve(tol, max_iter, warm_start, callback)
    return RofResult(image=problem.estimate(), **vars(solution))
