"""Algorithms 1 to 5 of Wu, Marcinkowski, Tai and Rahman. The defaults suit Lena on [0, 1].

Arguments that all five share:
    stop: A rule from `tvs_numba.stops`.
    clean: The clean image, only so that the history can hold ‖u − g‖. An `Oracle` supplies its own.
    callback: Called with the `Record` and the image of every iterate.
    tol, max_iter, solver: For the inner solves, as in `rof`.
"""

from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from tvs_numba.algorithms.history import Callback, IterationResult, Recorder
from tvs_numba.algorithms.iterates import InnerSolver, TVStokesLoops, osher_iterates
from tvs_numba.arrays import require_number
from tvs_numba.schedules import Remark, Schedule
from tvs_numba.solvers.iteration import MAX_ITER, TOL
from tvs_numba.stops import Stop


def osher_iteration(
    f: ArrayLike,
    eta: float = 1.0,
    *,
    stop: Stop,
    clean: ArrayLike | None = None,
    callback: Callback | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
) -> IterationResult:
    """Algorithm 1: solve ROF again and again, each time adding back the noise removed so far."""
    inner = InnerSolver(tol, max_iter, solver)
    loop = partial(osher_iterates, eta=require_number("eta", eta), inner=inner)
    return Recorder(f, clean, callback).run(loop, stop, step=2)


def richardson_step1(
    f: ArrayLike,
    *,
    stop: Stop,
    schedule1: Schedule = Remark(6.5),
    schedule2: Schedule = Remark(3.0),
    alpha: float = 0.9,
    eps: float = 0.001,
    clean: ArrayLike | None = None,
    callback: Callback | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
) -> IterationResult:
    """Algorithm 2: Richardson's iteration on the normals, with one step 2 from each iterate."""
    loops = TVStokesLoops(InnerSolver(tol, max_iter, solver), schedule1, schedule2, alpha, eps)
    return Recorder(f, clean, callback).run(loops.on_normals, stop, step=1)


def bregman_step1(
    f: ArrayLike,
    *,
    stop: Stop,
    schedule1: Schedule = Remark(6.5),
    schedule2: Schedule = Remark(3.0),
    alpha: float = 0.9,
    eps: float = 0.001,
    clean: ArrayLike | None = None,
    callback: Callback | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
) -> IterationResult:
    """Algorithm 3: the Bregman form of Algorithm 2.

    Completing the square turns its problem into Algorithm 2's, so the iterates are the same. The
    history adds D(rᵏ, rᵏ⁻¹) = J(rᵏ) − J(rᵏ⁻¹) − ⟨sᵏ⁻¹, rᵏ − rᵏ⁻¹⟩, with sᵏ = ηᵏ · the residual.
    """
    loops = TVStokesLoops(InnerSolver(tol, max_iter, solver), schedule1, schedule2, alpha, eps)
    return Recorder(f, clean, callback).run(loops.with_bregman_distances, stop, step=1)


def richardson_step2(
    f: ArrayLike,
    *,
    stop: Stop,
    schedule1: Schedule = Remark(8.0),
    schedule2: Schedule = Remark(2.5),
    alpha: float = 0.9,
    eps: float = 0.02,
    clean: ArrayLike | None = None,
    callback: Callback | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
) -> IterationResult:
    """Algorithm 4: one step 1, then Richardson's iteration on the image. The paper's best."""
    loops = TVStokesLoops(InnerSolver(tol, max_iter, solver), schedule1, schedule2, alpha, eps)
    return Recorder(f, clean, callback).run(partial(loops.on_image, first_steps=1), stop, step=2)


def richardson_both(
    f: ArrayLike,
    *,
    stop: Stop,
    stop1: Stop | None = None,
    schedule1: Schedule = Remark(6.5),
    schedule2: Schedule = Remark(2.5),
    alpha: float = 0.9,
    eps: float = 0.02,
    clean: ArrayLike | None = None,
    callback: Callback | None = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    solver: str = "accelerated",
) -> IterationResult:
    """Algorithm 5: Richardson's iteration on the normals, and then on the image.

    `stop1`, by default `stop`, ends the first loop. It judges a field by the image that the second
    loop makes of it.
    """
    loops = TVStokesLoops(InnerSolver(tol, max_iter, solver), schedule1, schedule2, alpha, eps)
    recorder = Recorder(f, clean, callback)
    first_loop = partial(loops.on_both, stop=stop, picks={})
    first_steps = recorder.run(first_loop, stop1 or stop, step=1).iteration
    result = recorder.run(partial(loops.on_image, first_steps=first_steps), stop, step=2)
    return replace(result, step1_iteration=first_steps)
