"""Noisy crops to learn from, in units of their σ."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats
from tqdm import trange

from experiments.simulate.cameras import (
    Generator,
    planes_of,
    random_noise,
    saved,
    scene,
    true_levels,
)
from tvs_numba.arrays import Array
from tvs_numba.noise.photon import PhotonLaw
from tvs_numba.noise.pyramid import halve

SIDE = 63  # fills a row of the grid
_SIGMAS = (4, 8, 12, 15, 20, 25, 25, 30, 40, 50, 60)  # on [0, 255]
_RARE_SIGMAS, _RARE_SHARE = (0.5, 1, 2, 80, 120, 200), 0.07
_CLEAN_SHARE = 0.05
_MOST_PHOTONS = 4  # in a white pixel; with more, the transform leaves noise of σ = 1
_KEPT_SIDE = 112  # of each simulated photo

Example = tuple[Array, Array, float]  # clean and noisy planes, and the weight of their error


def white_examples(pictures: Sequence[Array], generator: Generator) -> Iterator[Example]:
    """From planes on [0, 255]."""
    while True:
        picture = pictures[int(generator.integers(len(pictures)))]
        sigma = generator.choice(_RARE_SIGMAS if generator.random() < _RARE_SHARE else _SIGMAS)
        sigma *= generator.uniform(0.85, 1.15)
        clean = picture[random_crop(picture, SIDE, generator)] / sigma
        # An estimate of σ is always a little off. With more error than this, the networks would
        # learn to measure the noise for themselves, and ignore `strength`.
        level = generator.lognormal(-0.01, 0.05)
        noisy = clean + level * generator.standard_normal(clean.shape)
        yield _centred(clean, noisy, _weight(sigma))


def photon_examples(pictures: Sequence[Array], generator: Generator) -> Iterator[Example]:
    """Planes on [0, 255] as a few photons a pixel, after Anscombe's transform.

    Their noise is below σ = 1, yet all of it must go, or the inverse transform adds light.
    """
    law, means, counts = PhotonLaw(1, 0), np.linspace(0, _MOST_PHOTONS, 300), np.arange(50)
    stable_means = stats.poisson.pmf(counts, means[:, None]) @ law.stabilise(counts)
    while True:
        picture = pictures[int(generator.integers(len(pictures)))]
        peak = _MOST_PHOTONS * np.exp(generator.uniform(-3, 0))
        light = peak * picture[random_crop(picture, SIDE, generator)].clip(0, 255) / 255
        noisy = law.stabilise(generator.poisson(light))
        yield _centred(np.interp(light, means, stable_means), noisy, _weight(np.inf))


def camera_examples(
    pictures: Sequence[Array], count: int, generator: Generator
) -> Iterator[Example]:
    """From `count` simulated photos, at each size of `noise.pyramid`. Levels are a little off."""
    photos = []
    for _ in trange(count, desc="Simulating", mininterval=1):
        clean = scene(pictures[int(generator.integers(len(pictures)))], generator)
        noisy = saved(clean + random_noise(clean, generator), generator)
        luminance, chrominance = true_levels(noisy - clean)
        noisy = saved(clean, generator) if generator.random() < _CLEAN_SHARE else noisy
        pair = np.stack([planes_of(clean), planes_of(noisy)]).astype(np.float32)
        levels = np.array([luminance, chrominance, chrominance][: pair.shape[1]])
        while (side := min(*pair.shape[2:], _KEPT_SIDE)) >= SIDE:
            photos.append((pair[random_crop(pair, side, generator)].copy(), levels))
            pair = 2 * halve(pair, (2, 3))
    while True:
        pair, levels = photos[int(generator.integers(len(photos)))]
        errors = np.exp(generator.normal(-0.1, 0.2, 2))[[0, 1, 1][: len(levels)]]
        clean, noisy = pair[random_crop(pair, SIDE, generator)] / (levels * errors)[:, None, None]
        yield _centred(clean, noisy, 0.5 + 10 * levels[0])


def _weight(sigma: float) -> float:
    """Squared error grows about as σ does, so this gives every σ a like say, as mean PSNR does."""
    return 0.2 + min(sigma, 100) / 25


def random_crop(planes: Array, side: int, generator: Generator) -> tuple[Any, ...]:
    top, left = (generator.integers(size - side + 1) for size in planes.shape[-2:])
    return np.s_[..., top : top + side, left : left + side]


def _centred(clean: Array, noisy: Array, weight: float) -> Example:
    centre = clean.mean(axis=(1, 2), keepdims=True)
    return (clean - centre).astype(np.float32), (noisy - centre).astype(np.float32), weight
