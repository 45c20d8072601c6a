"""Second-order total generalised variation (Bredies, Kunisch and Pock, 2010), as a baseline."""

import itertools

import numpy as np

from tvs_numba.arrays import Array, require_number, solver_input
from tvs_numba.kernels import tgv as kernels
from tvs_numba.solvers.grid import Grid
from tvs_numba.solvers.iteration import MAX_ITER, TOL, Problem
from tvs_numba.solvers.rof import RofResult

_SQUARED_NORM = 12  # a bound on that of (u, w) → (∇u − w, E w)
_PRIMAL_STEP = 0.03


class TgvProblem(Problem):
    """It is not strongly convex in w, so its steps are constant."""

    kernels = kernels

    def __init__(self, f: Array, alpha1: float, alpha0: float) -> None:
        super().__init__(Grid(f), np.stack([f, 0 * f, 0 * f]), 1 / alpha1)
        self.fields.data[kernels.RATIO] = alpha0 / alpha1
        tau = _PRIMAL_STEP
        self._steps = itertools.repeat((1 / (_SQUARED_NORM * tau), tau / (1 + tau), 1))


def tgv(
    f: Array, alpha1: float, alpha0: float, tol: float = TOL, max_iter: int = MAX_ITER
) -> RofResult:
    """Solve min α₁ Σ|∇u − w| + α₀ Σ|E w| + ½‖u − f‖² over u and w, for an image.

    It stops when `kernels.gap_and_energy`, relative to the energy, is at most `tol`.
    """
    f = solver_input(f)
    if f.ndim != 2:
        raise ValueError(f"TGV needs a 2-D image, not one of shape {f.shape}")
    offset = f.mean(dtype=float).astype(f.dtype)  # which would only cost precision
    problem = TgvProblem(
        f - offset, require_number("alpha1", alpha1), require_number("alpha0", alpha0)
    )
    solution = problem.solve(tol, max_iter, None)
    return RofResult(image=problem.value()[0] + offset, **vars(solution))
