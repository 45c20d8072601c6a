"""Recordings of simulated instruments, and the gradient through the steps of the splitting."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from tqdm import trange

from experiments.simulate.cameras import Generator
from experiments.simulate.records import Sources, grey_record
from experiments.train.denoiser.examples import SIDE, random_crop
from experiments.train.denoiser.fit import Batch
from experiments.train.denoiser.gradients import Unrolled
from tvs_numba import estimate_noise
from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.splitting import (
    CARRIED,
    STEPS,
    falling_levels,
    first_memory,
    put_back,
)
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.model import noises_of
from tvs_numba.noise.spectrum import FREQUENCIES, Spectrum
from tvs_numba.solvers.learned import LearnedProblem, Pass, share_of

_MEASURED_SIDE = 128
_LARGEST_MISREADING = 1.4
LEAST_ERROR = 0.15  # in σ², so that blank crops do not outweigh the rest


class Recording(NamedTuple):
    pair: Array  # clean and noisy, in units of the σ that was measured
    noise: Noise  # as it was measured


def recordings(sources: Sources, count: int, generator: Generator) -> list[Recording]:
    """Of those that are tried, about a quarter turn out white, or too badly misread."""
    tried = (
        _recording(sources, generator) for _ in trange(count, desc="Simulating", mininterval=1)
    )
    return [one for one in tried if one]


def _recording(sources: Sources, generator: Generator) -> Recording | None:
    """The noise is measured as a user's would be, so the networks meet the errors of that."""
    clean, noisy = grey_record(sources, _MEASURED_SIDE, generator)
    model = estimate_noise(noisy)
    (noise,) = noises_of(model)
    is_plain = not any((noise.laws, noise.spectra, noise.curve, noise.map, *noise.tails))
    if is_plain or any(noise.stripes) or noise.is_mosaic:
        return None
    if noise.laws:
        noisy = noise.laws[0].stabilise(noisy)
        stable = np.linspace(noisy.min() - 1, noisy.max() + 1, 1000)
        clean = np.interp(clean, noise.laws[0].restore(stable), stable)
    else:  # the gradient knows one σ, so the map is taken out of the noise alone
        sigma = np.maximum(model.sigma_map(noisy), noise.sigma / 20)
        clean, noisy = clean / noise.sigma, clean / noise.sigma + (noisy - clean) / sigma
    if not 1 / _LARGEST_MISREADING < np.std(noisy - clean) < _LARGEST_MISREADING:
        return None
    pair = np.array([clean, noisy]) - clean.mean()
    return Recording(pair.astype(np.float32), noise)


def _misread(recording: Recording, generator: Generator) -> Recording:
    """Real noise is measured less well than the simulated noise that taught the measurement."""
    pair, noise = recording
    if noise.spectra:
        coarse = np.exp(-((np.hypot.outer(FREQUENCIES, FREQUENCIES) / 0.2) ** 2))
        tilted = np.array(noise.spectrum.log_power) + generator.normal(0, 0.4) * coarse
        noise = replace(noise, spectra=(Spectrum.normalised(tilted)[0],))
    return Recording(pair * np.float32(generator.lognormal(-0.04, 0.1)), noise)


def instrument_batches(
    known: Sequence[Recording], crops: int, generator: Generator
) -> Iterator[Batch]:
    while True:
        chosen = [_misread(known[k], generator) for k in generator.integers(len(known), size=crops)]
        pairs = [one.pair[random_crop(one.pair, SIDE, generator)] for one in chosen]
        clean, noisy = np.stack(pairs, axis=1)
        yield partial(error_and_gradient, noisy, clean, [one.noise for one in chosen])


def error_and_gradient(
    noisy: Array, clean: Array, noises: Sequence[Noise], passes: Sequence[Pass]
) -> tuple[float, list[Pass]]:
    """As `LearnedSplitting` steps, and then back again. The error is a logarithm, as PSNR is."""
    levels = np.array([falling_levels(one.spectrum, 2) for one in noises], noisy.dtype)
    power = np.array([one.spectrum.power(noisy.shape[1:]) for one in noises])
    result, memory, runs = noisy, np.concatenate([*map(first_memory, noises)], axis=1), []
    for step, level in enumerate(levels.T[..., None, None]):
        problem = LearnedProblem(noisy)
        problem.remember_only(memory)
        problem.start((result + put_back(noisy - result, power, level)) / level)
        runs.append((Unrolled(problem, share_of(passes, step, STEPS)), level))
        result, memory = level * problem.result(), problem.memory(CARRIED)

    errors = np.mean((result - clean) ** 2, axis=(1, 2), keepdims=True) + LEAST_ERROR
    by_result, by_memory = (result - clean) / errors / clean.size, np.zeros_like(memory)
    gradients = list[Pass]()
    for run, level in reversed(runs):
        found = run.gradient(level * by_result, by_memory)
        by_result = (found.data - put_back(found.data, power, level)) / level
        by_memory, gradients = found.memory[:CARRIED], found.passes + gradients
    return float(np.log(errors).mean()), gradients
