"""The two-step model, without outer iterations: equations (1) and (12) of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from tvs_numba.algorithms.hooks import OwnNormal, OwnSmoother, field_from, smoothed_by
from tvs_numba.algorithms.loops import match_normals
from tvs_numba.algorithms.remembering import recalled_or
from tvs_numba.arrays import Array, require_number, solver_input
from tvs_numba.solvers.iteration import MAX_ITER, TOL, Solution
from tvs_numba.solvers.normals import smooth_normals
from tvs_numba.solvers.rof import rof


@dataclass(frozen=True, kw_only=True, eq=False)
class TVStokesResult(Solution):
    """`iterations` adds up both steps, and `gap` is the larger of their two.

    A step that was the user's own counts in neither.
    """

    image: Array
    normal: Array


def tv_stokes(
    f: ArrayLike,
    *,
    eta1: float | None = None,
    eta2: float,
    alpha: float = 0.9,
    eps: float = 0.02,
    normal: OwnNormal | None = None,
    smoother: OwnSmoother | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
    spacing: Sequence[float] | None = None,
) -> TVStokesResult:
    """Smooth the normals n with weight `eta1`, then solve

        min Σ|∇u| − α ⟨∇u, n / sqrt(|n|² + ε²)⟩ + η₂/2 ‖u − f‖².

    Args:
        f: The noisy image or volume.
        eta1: The fidelity weight of step 1. Smaller smooths the normals more.
        eta2: The fidelity weight of step 2. Smaller smooths the image more.
        alpha: How closely the image follows the normals, from 0 to 1.
        eps: The slope below which a normal counts as flat. The default suits images on [0, 1].
        normal: Your own field in place of step 1, of shape (f.ndim, *f.shape), or a function that
            makes it from f. `eta1` is then not needed.
        smoother: Your own function in place of the ROF solve. Given (data, η), it returns
            argmin J(u) + η/2 ‖u − data‖² for your J, shaped like f.
        tol: The relative duality gap to stop at. 0 runs exactly `max_iter` iterations.
        max_iter: The cap, at which a `ConvergenceWarning` is given.
        solver: "accelerated", or "chambolle" for the paper's semi-implicit iteration.
        spacing: The distance between samples along each axis.

    Returns:
        The `image` and the `normal` field, with `iterations`, `gap` and `converged`.

    Example:
        >>> import numpy as np
        >>> f = np.tri(32) + np.random.default_rng(0).normal(0, 0.1, (32, 32))
        >>> bool(np.std(tv_stokes(f, eta1=5.0, eta2=8.0).image - np.tri(32)) < 0.06)
        True
    """
    f, eta2 = solver_input(f), require_number("eta2", eta2)
    options: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "solver": solver}
    solves: list[Solution] = []
    if normal is None:
        solve = partial(smooth_normals, spacing=spacing, **options)
        first = recalled_or(solve, f, require_number("eta1", eta1), None, repr(solve))
        solves.append(first)
        field = first.normal
    else:
        field = field_from(normal, f)
    shifted = f - match_normals(field, alpha, eps, spacing) / eta2
    if smoother is None:
        second = rof(shifted, eta2, spacing=spacing, **options)
        solves.append(second)
        image = second.image
    else:
        image = smoothed_by(smoother, shifted, eta2)
    return TVStokesResult(
        image=image,
        normal=field,
        iterations=sum(solve.iterations for solve in solves),
        gap=max((solve.gap for solve in solves), default=0.0),
        converged=all(solve.converged for solve in solves),
    )
