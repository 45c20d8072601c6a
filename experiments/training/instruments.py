"""Simulated instruments to learn from, and the gradient through the steps of the splitting."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from tqdm import trange

from experiments.cameras import Generator
from experiments.noise_network import instruments, scenes
from experiments.noise_network.examples import Sources, random_scene
from experiments.training.examples import SIDE, random_crop
from experiments.training.fit import Batch
from experiments.training.gradients import Unrolled
from tvs_numba import estimate_noise
from tvs_numba.arrays import Array
from tvs_numba.denoising.splitting import CARRIED, STEPS, falling_levels, first_memory, returned
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.spectrum import FREQUENCIES, Spectrum
from tvs_numba.solvers.learned import LearnedProblem, Pass, share_of

_MEASURED_SIDE = 128
_TISSUE_SHARE, _TOMOGRAPH_SHARE, _CAMERA_SHARE, _COUNTER_SHARE = 0.25, 0.12, 0.12, 0.35
_WARM_SHARE, _TEXTURED_SHARE, _CUT_OUT_SHARE = 0.12, 0.5, 0.15
_LARGEST_MISREADING = 1.4
LEAST_ERROR = 0.15  # in σ², so that blank crops do not outweigh the rest


class Recording(NamedTuple):
    pair: Array  # clean and noisy, in units of the σ that was measured
    noise: Noise  # as it was measured


def tissue(side: int, generator: Generator) -> Array:
    """Texture with no direction. Photographs alone teach a network to join it into strokes."""
    uniform, stretch = generator.uniform, 2 ** generator.normal(0, 0.25, 2)
    finest, slope = 2 ** uniform(-0.3, 1.7), uniform(0.3, 1.7)
    white = generator.standard_normal((generator.integers(1, 5), side, side))
    field = sum(
        2 ** (octave * slope) * ndimage.gaussian_filter(one, finest * 2**octave * stretch)
        for octave, one in enumerate(white)
    )
    field = (field - np.mean(field)) / np.std(field)
    picture = np.exp(uniform(0.1, 0.8) * field)
    if generator.random() < 0.5:
        picture += uniform(0, 3) * scenes.specimen(side, generator)
    return picture / np.quantile(picture, 0.99)


def recordings(sources: Sources, count: int, generator: Generator) -> list[Recording]:
    """Of those that are tried, about a quarter turn out white, or too badly misread."""
    tried = (
        _recording(sources, generator) for _ in trange(count, desc="Simulating", mininterval=1)
    )
    return [one for one in tried if one]


def _recording(sources: Sources, generator: Generator) -> Recording | None:
    """The noise is measured as a user's would be, so the networks meet the errors of that."""
    clean, noisy = _simulated(sources, generator)
    model = estimate_noise(noisy)
    (noise,) = model._parts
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


def _simulated(sources: Sources, generator: Generator) -> tuple[Array, Array]:
    chance, side = generator.random, _MEASURED_SIDE
    if chance() < _TOMOGRAPH_SHARE:
        is_scan = sources.scans and chance() < 0.3
        body = partial(scenes.scan_slice, sources.scans) if is_scan else scenes.body
        return instruments.tomograph(body(side, generator).clip(0, 2), generator)
    if chance() < _TISSUE_SHARE:
        clean, is_photo = tissue(side, generator), False
    else:
        clean, is_photo = random_scene(sources, side, generator)
        clean = np.atleast_3d(clean).mean(axis=-1)
    if is_photo and chance() < _CAMERA_SHARE:
        return instruments.camera(clean, generator)
    record = instruments.counter if chance() < _COUNTER_SHARE else instruments.detector
    seed = generator.integers(2**32)  # for the same instrument twice
    truth, noisy = record(clean, np.random.default_rng(seed))
    if chance() < _TEXTURED_SHARE:
        texture = _faint_texture(noisy - truth, generator) * np.std(clean) / (np.std(truth) + 1e-9)
        truth, noisy = record(clean + texture, np.random.default_rng(seed))
    if chance() < _WARM_SHARE:
        noisy += np.std(noisy - truth) * _warm_pixels(generator)
    return _cut_out(truth, noisy, generator) if chance() < _CUT_OUT_SHARE else (truth, noisy)


def _cut_out(clean: Array, noisy: Array, generator: Generator) -> tuple[Array, Array]:
    """Against a ground that is far away in value, with an edge as sharp as the pixels."""
    uniform, side, noise = generator.uniform, len(clean), noisy - clean
    ground = scenes.smooth_field(side, side / uniform(3, 5), generator) > uniform(0, 0.8)
    share = ndimage.gaussian_filter(1.0 * ground, max(0, uniform(-0.7, 0.7)))
    step = generator.choice([-1, 1]) * 2 ** uniform(4, 8) * np.std(noise)
    clean = clean + share * (np.mean(clean) + step - clean)
    return clean, clean + noise * (1 - share * (1 - 2 ** uniform(-4, 0)))


def _faint_texture(noise: Array, generator: Generator) -> Array:
    """About as strong as the noise at middle frequencies, where it is partly measured as noise.

    Real specimens are seldom flat, and a network that has not met this wipes their texture out.
    """
    uniform, side = generator.uniform, len(noise)
    down, across = np.meshgrid(fft.fftfreq(side), fft.rfftfreq(side), indexing="ij")
    radius, angle = np.hypot(down, across), np.arctan2(down, across)
    gain = (radius + 0.015) ** -uniform(0.7, 1.8) * np.exp(-((radius * uniform(2, 8)) ** 2))
    texture, grain = np.zeros(noise.shape), uniform(0, 4) ** 2 * (generator.random() < 0.5)
    for turn in uniform(0, np.pi, 3):  # fibres, whose direction changes from place to place
        directed = gain * np.exp(-grain * np.sin(angle - turn) ** 2)
        field = fft.irfft2(directed * fft.rfft2(generator.standard_normal(noise.shape)))
        texture += field * np.exp(uniform(0.2, 0.8) * scenes.smooth_field(side, 30, generator))

    def strength(plane: Array) -> float:
        return float(np.std(ndimage.gaussian_laplace(plane, 3)))

    return 2 ** uniform(-1.3, 1) * strength(noise) / strength(texture) * texture


def _warm_pixels(generator: Generator) -> Array:
    """In σ. Subtracting a dark frame can leave them dark. Hotter ones never reach the network."""
    shape, uniform = (_MEASURED_SIDE,) * 2, generator.uniform
    sizes = (3 + generator.exponential(uniform(1, 4), shape)).clip(0, 11)
    signs = np.where(generator.random(shape) < generator.choice([0, 0.5, 1]), -1, 1)
    return signs * sizes * (generator.random(shape) < 10 ** uniform(-2.6, -1.5))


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
        problem.start((result + returned(noisy - result, power, level)) / level)
        runs.append((Unrolled(problem, share_of(passes, step, STEPS)), level))
        result, memory = level * problem.result(), problem.memory(CARRIED)

    errors = np.mean((result - clean) ** 2, axis=(1, 2), keepdims=True) + LEAST_ERROR
    by_result, by_memory = (result - clean) / errors / clean.size, np.zeros_like(memory)
    gradients = list[Pass]()
    for run, level in reversed(runs):
        found = run.gradient(level * by_result, by_memory)
        by_result = (found.data - returned(found.data, power, level)) / level
        by_memory, gradients = found.memory[:CARRIED], found.passes + gradients
    return float(np.log(errors).mean()), gradients
