"""The outer loops applied to the paper's two steps, with converged inner solves."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tvs_numba.algorithms.hooks import OwnNormal, OwnSmoother, field_from, smoothed_by
from tvs_numba.algorithms.loops import (
    Smoother,
    add_back_noise,
    match_normals,
    richardson,
    step_two,
)
from tvs_numba.algorithms.per_loop import for_this_loop
from tvs_numba.algorithms.remembering import recalled_or
from tvs_numba.arrays import Array, require_count
from tvs_numba.iterates import Iterate
from tvs_numba.schedules import Schedule
from tvs_numba.solvers.differences import field_variation, gradient
from tvs_numba.solvers.grid import Grid
from tvs_numba.solvers.normals import NormalProblem, NormalResult
from tvs_numba.solvers.rof import RofResult, rof
from tvs_numba.stops import Fixed, Stop


@dataclass(frozen=True)
class InnerSolver:
    """Makes smoothers that start each solve from their last."""

    tol: float
    max_iter: int
    solver: str
    own: OwnSmoother | None = None  # in place of ROF
    cold_iterations: int | None = None  # of Chambolle's, in place of solving step 1

    def __post_init__(self) -> None:
        if self.cold_iterations is not None:
            require_count("cold_iterations", self.cold_iterations)

    def image_smoother(self) -> Smoother:
        if (own := for_this_loop(self.own)) is not None:
            return lambda data, eta: smoothed_by(own, data[0], eta)[None]
        last = None

        def smooth(data: Array, eta: float) -> Array:
            nonlocal last
            last = recalled_or(self._solved_image, data[0], eta, last, ("image", self._accuracy))
            return last.image[None]

        return smooth

    def field_smoother(self) -> Smoother:
        last = None

        def smooth(data: Array, eta: float) -> Array:
            nonlocal last
            if self.cold_iterations:
                problem = NormalProblem(Grid(data[0]), data, eta, "chambolle")
                return problem.result(problem.solve(0, self.cold_iterations)).normal
            last = recalled_or(self._solved_field, data, eta, last, ("field", self._accuracy))
            return last.normal

        return smooth

    @property
    def _accuracy(self) -> dict[str, Any]:
        return {"tol": self.tol, "max_iter": self.max_iter, "solver": self.solver}

    def _solved_image(self, data: Array, eta: float, warm_start: RofResult | None) -> RofResult:
        return rof(data, eta, warm_start=warm_start, **self._accuracy)

    def _solved_field(
        self, data: Array, eta: float, warm_start: NormalResult | None
    ) -> NormalResult:
        problem = NormalProblem(Grid.shared(data[0]), data, eta, self.solver)
        return problem.result(problem.solve(self.tol, self.max_iter, warm_start))


def osher_iterates(f: Array, eta: float, inner: InnerSolver) -> Iterator[Iterate]:
    for step in add_back_noise(f[None], inner.image_smoother(), eta):
        yield Iterate(f - step.residual[0], step)


@dataclass(frozen=True)
class TVStokesLoops:
    inner: InnerSolver
    schedule1: Schedule
    schedule2: Schedule
    alpha: float
    eps: float

    def on_normals(self, f: Array) -> Iterator[Iterate]:
        """Algorithm 2: equation (8) on problem (9), and then problem (13) once."""
        noisy, smooth = gradient(f), self.inner.image_smoother()
        eta2 = for_this_loop(self.schedule2)(f[None], None)
        for step in richardson(noisy, self.inner.field_smoother(), self.schedule1):
            normal = noisy - step.residual
            rebuild = step_two(smooth, match_normals(normal, self.alpha, self.eps))
            yield Iterate(rebuild(f[None], eta2)[0], step, normal)

    def with_bregman_distances(self, f: Array) -> Iterator[Iterate]:
        iterates = self.on_normals(f)
        first = next(iterates)
        yield first
        before = first.step
        for iterate in iterates:
            now = iterate.step
            slope = before.eta * np.sum(before.residual * (now.increment - before.increment))
            rise = field_variation(now.increment) - field_variation(before.increment)
            yield replace(iterate, bregman_distance=rise - float(slope))
            before = now

    def on_image(self, f: Array, first_steps: int) -> Iterator[Iterate]:
        """Algorithm 4, and the second loop of 5: equation (8) on problem (13)."""
        noisy = gradient(f)
        steps = richardson(noisy, self.inner.field_smoother(), self.schedule1)
        normal = noisy - next(itertools.islice(steps, first_steps - 1, None)).residual
        yield from self.along(f, normal)

    def along(self, f: Array, field: OwnNormal) -> Iterator[Iterate]:
        """The loop on the image, along a field that is already smoothed."""
        normal = field_from(for_this_loop(field), f)
        rebuild = step_two(self.inner.image_smoother(), match_normals(normal, self.alpha, self.eps))
        for step in richardson(f[None], rebuild, self.schedule2):
            yield Iterate(f - step.residual[0], step, normal)

    def on_both(self, f: Array, stop: Stop, picks: dict[int, int]) -> Iterator[Iterate]:
        """Each iterate of the normals, with the image that `stop` picks from the second loop.

        A rerun with the same `picks` repeats them. SURE's probe needs that, since another pick
        would be a jump in u(f).
        """
        noisy = gradient(f)
        steps = richardson(noisy, self.inner.field_smoother(), self.schedule1)
        for count, step in enumerate(steps, 1):
            loop = partial(self.on_image, first_steps=count)
            rule = Fixed(picks[count]) if count in picks else for_this_loop(stop)
            iterates = self.along(f, noisy - step.residual)  # loop(f), without its step 1 again
            picks[count], picked = rule.choose(iterates, f, loop)
            yield replace(picked, step=step)
