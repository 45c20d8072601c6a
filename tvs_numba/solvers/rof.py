"""The Rudin-Osher-Fatemi problem: equation (3) of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from tvs_numba.arrays import Array, require_number, require_spacing, solver_input
from tvs_numba.kernels import rof as kernels
from tvs_numba.solvers.grid import Grid
from tvs_numba.solvers.iteration import MAX_ITER, TOL, Problem, Solution


@dataclass(frozen=True, kw_only=True, eq=False)
class RofResult(Solution):
    image: Array


class RofProblem(Problem):
    kernels = kernels


def rof(
    f: ArrayLike,
    eta: float,
    *,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
    spacing: Sequence[float] | None = None,
    warm_start: RofResult | None = None,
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
    offset = f.mean(dtype=float).astype(f.dtype)  # which would only cost precision
    problem = RofProblem(grid, (f - offset)[None], eta, solver)
    solution = problem.solve(tol, max_iter, warm_start)
    image = problem.value()[0]
    image += offset
    return RofResult(image=image, **vars(solution))
