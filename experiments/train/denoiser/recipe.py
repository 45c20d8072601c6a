"""Which networks are trained on what, and for how long."""

import itertools
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from operator import getitem

import numpy as np
from tqdm import tqdm

from experiments.pictures import tinted
from experiments.simulate.cameras import Generator, planes_of
from experiments.simulate.drawings import drawings, star_fields
from experiments.simulate.records import Sources
from experiments.train.denoiser.examples import (
    Example,
    camera_examples,
    photon_examples,
    white_examples,
)
from experiments.train.denoiser.fit import Batch, error_and_gradient, fit, untrained
from experiments.train.denoiser.instruments import instrument_batches, recordings
from experiments.train.denoiser.volumes import Scan, volume_batches
from tvs_numba.arrays import Array
from tvs_numba.denoising.weights import Passes, Weights
from tvs_numba.solvers.learned import LearnedProblem, Pass

STEPS = 8000  # each network takes a multiple of this
HIDDEN = 18  # neurons in a layer
NARROW = 12  # for luminance in white noise, where longer training nearly makes up for it
CROPS = 6  # a batch
DRAWINGS_SHARE, STARS_SHARE, PHOTONS_SHARE = 0.08, 0.03, 0.03
COLOUR_REPEATS = 3  # colour pictures tend to be fewer and larger


def train(pictures: Sequence[Array], scans: Sequence[Scan], steps: int, seed: int) -> Weights:
    """The four have nothing to learn from each other, so two processes share them out."""
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        instrument = pool.submit(_for_instruments, pictures, scans, steps, seed)
        white, correlated = (
            pool.submit(work, pictures, steps, seed) for work in (_for_white, _for_correlated)
        )
        volume = pool.submit(_for_volumes, pictures, scans, steps, seed)
        return Weights(white.result(), correlated.result(), volume.result(), instrument.result())


def _for_instruments(
    pictures: Sequence[Array], scans: Sequence[Scan], steps: int, seed: int
) -> tuple[Pass, ...]:
    generator = np.random.default_rng(seed + 3)
    known = recordings(Sources.of(pictures, scans), steps, generator)
    batches = instrument_batches(known, CROPS, generator)
    return _fit("Instruments", (6,) * 6, batches, steps * 5 // 4, generator)


def _for_volumes(
    pictures: Sequence[Array], scans: Sequence[Scan], steps: int, seed: int
) -> tuple[Pass, ...]:
    generator = np.random.default_rng(seed + 2)
    batches = volume_batches(_greys_and_colours(pictures, generator)[0], scans, generator)
    return _fit("Volumes", (5,) * 6, batches, steps // 2, generator)


def _for_white(pictures: Sequence[Array], steps: int, seed: int) -> Passes:
    generator = np.random.default_rng(seed)
    grey_pictures, colour_pictures = _greys_and_colours(pictures, generator)
    grey_pictures += star_fields(round(STARS_SHARE * len(grey_pictures)), generator)
    greys, colours = (
        white_examples([planes_of(one).astype(np.float32) for one in group], generator)
        for group in (grey_pictures, colour_pictures)
    )
    photons = photon_examples([one[None] for one in grey_pictures], generator)
    both = (
        next(photons if generator.random() < PHOTONS_SHARE else greys) for _ in itertools.count()
    )
    luminance = _fit("White noise", (7, 7), _batches(both), steps * 3 // 2, generator, NARROW)
    batches = _batches(colours, luminance)
    return Passes(luminance, _fit("White colour noise", (6, 6), batches, steps // 3, generator))


def _for_correlated(pictures: Sequence[Array], steps: int, seed: int) -> Passes:
    generator = np.random.default_rng(seed + 1)
    greys, colours = (
        camera_examples(group, count, generator)
        for group, count in zip(
            _greys_and_colours(pictures, generator), (steps // 8, steps // 3), strict=True
        )
    )
    both = (next(source) for source in itertools.cycle((greys, colours, colours)))
    luminance = _fit("Camera noise", (6, 6), _batches(both), steps * 3 // 4, generator)
    batches = _batches(colours, luminance)
    return Passes(luminance, _fit("Camera colour noise", (8,), batches, steps // 2, generator))


def _greys_and_colours(
    pictures: Sequence[Array], generator: Generator
) -> tuple[list[Array], list[Array]]:
    """With some drawings among them. Colour is made up if there is none."""
    colours = [picture for picture in pictures if picture.ndim == 3] * COLOUR_REPEATS
    greys = [picture for picture in pictures if picture.ndim == 2]
    greys += [picture.mean(axis=-1) for picture in colours]
    colours = colours or [tinted(grey, seed) for seed, grey in enumerate(greys)]
    greys += [
        one.mean(axis=-1) for one in drawings(4 + round(DRAWINGS_SHARE * len(greys)), generator)
    ]
    return greys, colours + drawings(4 + round(DRAWINGS_SHARE * len(colours)), generator)


def _batches(examples: Iterator[Example], luminance: Sequence[Pass] = ()) -> Iterator[Batch]:
    """Of luminance; or, given its passes, of the chrominance that follows them."""
    while True:
        cleans, noisies, weights = zip(*itertools.islice(examples, CROPS), strict=True)
        planes = [1 + index % 2 if luminance else 0 for index in range(CROPS)]
        clean, noisy = (np.stack([*map(getitem, crops, planes)]) for crops in (cleans, noisies))
        problem = LearnedProblem(noisy)
        if luminance:
            problem.solve(np.stack([crop[0] for crop in noisies]), luminance)
        problem.start(noisy)
        yield partial(error_and_gradient, problem, clean, np.array(weights, np.float32))


def _fit(
    name: str,
    iterations: Sequence[int],
    batches: Iterator[Batch],
    steps: int,
    generator: Generator,
    hidden: int = HIDDEN,
) -> tuple[Pass, ...]:
    start = [untrained(hidden, count, generator) for count in iterations]
    with tqdm(desc=name, total=steps, mininterval=2, position=int("Instr" in name)) as bar:
        return fit(start, batches, steps, lambda _: bar.update())
