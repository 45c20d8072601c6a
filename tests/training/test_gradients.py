import numpy as np
import pytest

from experiments.train.denoiser import instruments
from experiments.train.denoiser.fit import untrained
from experiments.train.denoiser.gradients import Unrolled
from experiments.train.denoiser.volumes import error_and_gradient
from tests.support import camera, noisy
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.denoisers.splitting import LearnedSplitting
from tvs_numba.denoising.denoisers.volumes import LearnedVolumes, Sweeps
from tvs_numba.kernels.network import Network
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.spectrum import FREQUENCIES, Spectrum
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
    for one, by in zip(passes, run.gradient(problem.result() - clean).passes, strict=True):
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


def test_the_gradient_through_a_volumes_sweeps():
    generator, sweeps = np.random.default_rng(0), Sweeps((1, 2, 0), 2.0)
    clean = np.stack([camera()[40 + z : 49 + z, 30:41] for z in range(7)]) / 20
    f, made = noisy(clean, 1), (untrained(6, 3, generator) for _ in range(3))
    passes = [
        Pass(Network(*(x.astype(float) for x in one.network)), one.steps.astype(float))
        for one in made
    ]
    first = passes[0].network.third
    nudge, gradient = (
        1e-7 * generator.standard_normal(first.shape),
        error_and_gradient(f, clean, sweeps, 1, passes)[1],
    )

    def loss_after(change):
        first[...] += change
        return (
            np.mean((LearnedVolumes(passes, sweeps)([f[None]], None, Workers())[0][0] - clean) ** 2)
            / 2
        )

    difference = (loss_after(nudge) - loss_after(-2 * nudge)) / 2
    assert np.vdot(gradient[0].network.third, nudge) == pytest.approx(difference, rel=1e-3, abs=0)


def test_the_gradient_through_the_steps_of_the_splitting():
    generator, clean = np.random.default_rng(0), camera()[None, 40:61, 30:49] / 20
    spectrum, _ = Spectrum.normalised(-4 * np.add.outer(FREQUENCIES, np.square(FREQUENCIES)))
    f, noise = noisy(clean, 1), Noise((1.0,), spectra=(spectrum,), tails=(1, 1))
    passes = [
        Pass(Network(*(x.astype(float) for x in one.network)), one.steps.astype(float))
        for one in (untrained(6, 3, generator) for _ in range(3))
    ]
    first = passes[0].network.first
    nudge = 1e-7 * generator.standard_normal(first.shape)
    gradient = instruments.error_and_gradient(f, clean, [noise], passes)[1][0].network.first

    def loss_after(change):
        first[...] += change
        (result,) = LearnedSplitting(passes, noise)([f], None, Workers())
        return np.log(np.mean((result - clean) ** 2) + instruments.LEAST_ERROR) / 2

    difference = (loss_after(nudge) - loss_after(-2 * nudge)) / 2
    assert np.vdot(gradient, nudge) == pytest.approx(difference, rel=1e-3, abs=0)
