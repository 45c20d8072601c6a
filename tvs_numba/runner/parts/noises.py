"""Simulated noises, as functions from a clean picture on [0, 1] to a noisy one."""

import math

import numpy as np

from tvs_numba.arrays import Array, norm
from tvs_numba.noise.simulate import FACTORS, Camera, camera_noise, photon_noise
from tvs_numba.runner.parts.ranges import Positive, PositiveOrNone


def none(clean: Array, rng: np.random.Generator) -> Array:
    return clean


def photon(clean: Array, rng: np.random.Generator, peak: Positive) -> Array:
    return clean + photon_noise(clean, peak, rng)


def at_a_level(
    kind: str,
    clean: Array,
    rng: np.random.Generator,
    level: PositiveOrNone = None,
    sigma: PositiveOrNone = None,
) -> Array:
    """The noise has the norm `level` exactly, or else the root mean square `sigma`."""
    if sigma is not None:
        level = sigma * math.sqrt(clean.size)
    if level is None:
        raise ValueError("set noise.level or noise.sigma")
    if kind == "camera":
        noise = camera_noise(clean, Camera(), rng)
    else:
        noise = FACTORS[kind](clean, rng.standard_normal(clean.shape))
    return clean + level / norm(noise) * noise
