import numpy as np
import pytest

from experiments.training.fit import untrained
from experiments.training.gradients import Unrolled
from tests.support import camera, noisy
from tvs_numba.kernels.network import Network
from tvs_numba.solvers.learned import LearnedProblem, Pass


def test_every_gradient_matches_finite_differences():
    generator = np.random.default_rng(0)
    clean = np.stack([camera()[40:53, 30:49], camera()[20:33, 60:79]]) / 20
    f, passes = noisy(clean, 1), []
    for _ in range(2):
        one = untrained(12, 4, generator)
        parts = (part + generator.normal(0, 0.05, part.shape) for part in one.network)
        passes.append(Pass(Network(*parts), one.steps.astype(float)))

    def loss():
        return np.sum((LearnedProblem(f).solve(f, passes) - clean) ** 2) / 2

    problem = LearnedProblem(f)
    problem.start(f)
    run = Unrolled(problem, passes)
    for one, by in zip(passes, run.gradient(problem.result() - clean), strict=True):
        for values, gradient in zip(
            (*one.network, one.steps), (*by.network, by.steps), strict=True
        ):
            nudge = 1e-8 * generator.standard_normal(values.shape)
            values += nudge
            above = loss()
            values -= 2 * nudge
            below = loss()
            values += nudge
            assert np.vdot(gradient, nudge) == pytest.approx((above - below) / 2, rel=1e-3, abs=0)
