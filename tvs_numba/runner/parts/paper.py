"""The paper's methods, schedules and stops, and its baselines, with the config's arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from tvs_numba import schedules, stops
from tvs_numba.algorithms import paper
from tvs_numba.algorithms.history import Callback, IterationResult
from tvs_numba.algorithms.per_loop import PerLoop
from tvs_numba.algorithms.tv_stokes import TVStokesResult
from tvs_numba.algorithms.tv_stokes import tv_stokes as solve_tv_stokes
from tvs_numba.arrays import Array
from tvs_numba.runner.parts.ranges import Positive, PositiveOrNone, Range
from tvs_numba.solvers.differences import gradient
from tvs_numba.solvers.rof import rof as solve_rof
from tvs_numba.solvers.tgv import tgv as solve_tgv

Alpha = Annotated[float, Range(usual=0.9, highest=1, zero_allowed=True)]
Eps = Annotated[float, Range(zero_allowed=True)]
Count = Annotated[int, Range(usual=3, is_whole=True)]
ColdIterations = Annotated[int | None, Range(usual=9, is_whole=True)]
InnerSolver = dict[str, Any]  # `tol`, `max_iter` and `solver`

_TGV_TOLERANCE = 10  # times the others', since its gap falls far more slowly than its error
# Each turn of Algorithm 5's first loop runs a whole second loop, and no figure draws its curve.
_FIRST_LOOPS_PATIENCE = 3


def rof(f: Array, eta: Positive, inner_solver: InnerSolver) -> Array:
    return solve_rof(f, eta, **inner_solver).image


def tgv(f: Array, alpha1: Positive, alpha0: Positive, inner_solver: InnerSolver) -> Array:
    tol = _TGV_TOLERANCE * inner_solver["tol"]
    return solve_tgv(f, alpha1, alpha0, tol=tol, max_iter=inner_solver["max_iter"]).image


def tv_stokes(
    f: Array,
    beta1: Positive,
    eps: Eps,
    beta2: Positive,
    alpha: Alpha,
    schedule: PerLoop,
    inner_solver: InnerSolver,
    smoother: PerLoop | None = None,
    normal: PerLoop | None = None,
) -> TVStokesResult:
    return solve_tv_stokes(
        f,
        eta1=None if normal else first_eta(schedule, beta1, gradient(f)),
        eta2=first_eta(schedule, beta2, f[None]),
        alpha=alpha,
        eps=eps,
        smoother=smoother.make() if smoother else None,
        normal=normal.make() if normal else None,
        **inner_solver,
    )


def alg1(
    f: Array,
    eta: Positive,
    stop: stops.Stop,
    callback: Callback,
    inner_solver: InnerSolver,
    smoother: PerLoop | None = None,
) -> IterationResult:
    options: dict[str, Any] = inner_solver | {"smoother": smoother, "callback": callback}
    return paper.osher_iteration(f, eta, stop=stop, **options)


@dataclass(frozen=True, kw_only=True)
class _Richardson:
    """What Algorithms 2 to 5 share."""

    beta1: Positive
    eps: Eps
    beta2: Positive
    alpha: Alpha
    schedule: PerLoop
    stop: PerLoop
    callback: Callback
    inner_solver: InnerSolver
    smoother: PerLoop | None = None

    def _run(self, algorithm: Callable[..., IterationResult], f: Array, **more: Any) -> Any:
        return algorithm(
            f,
            schedule1=self.schedule.given(beta=self.beta1, first_residual=gradient(f)),
            schedule2=self.schedule.given(beta=self.beta2, first_residual=f[None]),
            alpha=self.alpha,
            eps=self.eps,
            stop=self.stop,
            smoother=self.smoother,
            callback=self.callback,
            **self.inner_solver,
            **more,
        )


@dataclass(frozen=True, kw_only=True)
class Alg2(_Richardson):
    cold_iterations: ColdIterations = None

    def __call__(self, f: Array) -> IterationResult:
        return self._run(paper.richardson_step1, f, cold_iterations=self.cold_iterations)


class Alg3(Alg2):
    def __call__(self, f: Array) -> IterationResult:
        return self._run(paper.bregman_step1, f, cold_iterations=self.cold_iterations)


@dataclass(frozen=True, kw_only=True)
class Alg4(_Richardson):
    normal: PerLoop | None = None

    def __call__(self, f: Array) -> IterationResult:
        return self._run(paper.richardson_step2, f, normal=self.normal)


class Alg5(_Richardson):
    def __call__(self, f: Array) -> IterationResult:
        hasty = self.stop.given(most_patience=_FIRST_LOOPS_PATIENCE)
        return self._run(paper.richardson_both, f, stop1=hasty)


def first_eta(schedule: PerLoop, beta: float, data: Array) -> float:
    return schedule.make(beta=beta, first_residual=data)(data, None)


def remark(beta: float, gamma: PositiveOrNone = None) -> schedules.Schedule:
    return schedules.Remark(beta if gamma is None else beta / (2 * gamma))


def constant(beta: float, first_residual: Array) -> schedules.Schedule:
    """It starts at the remark's first η, as `geometric` does, so that β sets every schedule."""
    return schedules.Constant(remark(beta)(first_residual, None))


def geometric(beta: float, first_residual: Array, growth: Positive) -> schedules.Schedule:
    return schedules.Geometric(remark(beta)(first_residual, None), growth)


def oracle(
    clean: Array, limit: Count, patience: Count, most_patience: int | None, in_haste: bool | None
) -> stops.Stop:
    if in_haste:
        return _HastyOracle(clean, limit=limit, patience=1)
    return stops.Oracle(clean, limit=limit, patience=min(patience, most_patience or patience))


def sure(
    sigma: float, limit: Count, patience: Count, most_patience: int | None, in_haste: bool | None
) -> stops.Stop:
    """Its risk is a noisy estimate, so even in haste it looks past one iterate that is worse."""
    most_patience = 2 if in_haste else most_patience
    return stops.Sure(sigma, limit=limit, patience=min(patience, most_patience or patience))


class _HastyOracle(stops.Oracle):
    """A search need not follow a loop that creeps on and on. The run that it ends with does."""

    _least_gain = 1.5e-3  # 0.007 dB


def discrepancy(sigma: float, limit: Count) -> stops.Stop:
    return stops.Discrepancy(sigma, limit=limit)


def fixed(count: Count) -> stops.Stop:
    return stops.Fixed(count)
