"""Step 1 of TV-Stokes: equation (1) of the paper, which (9) restates with the projection Π."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from tvs_numba.arrays import Array, require_number, require_spacing, solver_input
from tvs_numba.kernels import normals as kernels
from tvs_numba.solvers.differences import gradient
from tvs_numba.solvers.grid import Grid
from tvs_numba.solvers.iteration import MAX_ITER, TOL, InnerCallback, Problem, Solution
from tvs_numba.solvers.projection import GradientProjection


@dataclass(frozen=True, kw_only=True, eq=False)
class NormalResult(Solution):
    normal: Array  # (ndim, *f.shape), in the array's axis order, zero in each axis's last slice


class NormalProblem(Problem):
    """Smooths a curl-free field. Accelerated iterates are curl-free only in the limit."""

    kernels = kernels

    @cached_property
    def _projection(self) -> GradientProjection:
        return GradientProjection(self.grid)

    @cached_property
    def _feasible(self) -> Array:
        return self.grid.allocate(len(self.grid.shape))[0]

    def iterate(self, count: int, threads: int = 1) -> None:
        if not self.fields.semi_implicit:
            return super().iterate(count, threads)
        for _ in range(count):  # the paper applies Π in every iteration
            super().iterate(1, threads)
            self._projection.apply(self.fields.leading, self.fields.leading, threads)

    def gap_and_energy(self, threads: int) -> tuple[float, float]:
        self._projection.apply(self.fields.value, self._feasible, threads)
        return kernels.gap_and_energy(self.grid.lattice, self.fields._replace(value=self._feasible))

    def estimate(self) -> Array:
        return self.grid.view(self._feasible) / self.eta

    def result(self, solution: Solution) -> NormalResult:
        """The curl-free field that `solution`'s gap certifies."""
        return NormalResult(normal=self.estimate(), **vars(solution))


def smooth_normals(
    f: ArrayLike,
    eta: float,
    *,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
    spacing: Sequence[float] | None = None,
    warm_start: NormalResult | None = None,
    callback: InnerCallback | None = None,
) -> NormalResult:
    """Solve step 1: min Σ|∇n| + η/2 ‖n − ∇f‖² subject to curl n = 0.

    In 2-D, n is the paper's tangent field turned by a right angle, and the constraint is
    div τ = 0.

    Args:
        f: An image or a volume. float32 and float64 are solved in their own precision.
        eta: The fidelity weight. Smaller smooths more.
        tol: The relative duality gap to stop at. 0 runs exactly `max_iter` iterations.
        max_iter: The cap, at which a `ConvergenceWarning` is given.
        solver: "accelerated", or "chambolle" for the paper's semi-implicit iteration.
        spacing: The distance between samples along each axis.
        warm_start: An earlier result for a similar problem of the same shape.
        callback: Called after every iteration with a record of its `iteration`, `energy` and
            relative `gap`, and with the field. It changes nothing but the time taken.

    Returns:
        The `normal` field, with `iterations`, `gap` and `converged`.

    Example:
        >>> import numpy as np
        >>> f = np.tri(32) + np.random.default_rng(0).normal(0, 0.1, (32, 32))
        >>> smooth_normals(f, 10.0).normal.shape
        (2, 32, 32)
    """
    f, eta = solver_input(f), require_number("eta", eta)
    grid = Grid.shared(f, require_spacing(spacing, f.ndim))
    problem = NormalProblem(grid, gradient(f, grid.spacing), eta, solver)
    return problem.result(problem.solve(tol, max_iter, warm_start, callback))
