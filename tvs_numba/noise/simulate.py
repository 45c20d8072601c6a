"""Simulated noise, for experiments, tests and training."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array

_GAMMA, _TOE = 2.2, 0.004  # the tone curve, which is not infinitely steep at black
_LUMA = np.array([0.299, 0.587, 0.114])
_BAYER = np.array([[0, 1], [1, 2]])
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4


@dataclass(frozen=True)
class Camera:
    photons: float = 400  # in a white pixel
    read_noise: float = 2.0  # in photons
    white_balance: tuple[float, float, float] = (2.0, 1.0, 1.6)
    saturation: float = 1.5  # of the colour matrix
    softening: float = 0.6  # the radii, in pixels, of its own noise reduction
    colour_softening: float = 1.6
    sharpening: float = 0.5


def photon_noise(clean: Array, peak: float, generator: np.random.Generator) -> Array:
    """The noise of counting photons in a picture on [0, 1], where white gives `peak` of them."""
    return generator.poisson(peak * clean.clip(0)) / peak - clean.clip(0)


def _bump(shape: tuple[int, ...]) -> Array:
    """From 1 at the edges to 6 near the middle."""
    y, x = np.indices(shape)[:2]
    return 1 + 5 * np.exp(-((y / shape[0] - 0.4) ** 2 + (x / shape[1] - 0.6) ** 2) / 0.11)


# One for each factor of the noise model: each shapes white noise for a clean picture.
FACTORS: dict[str, Callable[[Array, Array], Array]] = {
    "white": lambda clean, white: white,
    "speckle": lambda clean, white: clean * white,
    "uneven": lambda clean, white: _bump(clean.shape) * white,
    "correlated": lambda clean, white: ndimage.gaussian_filter(white, 0.9, axes=(0, 1)),
    "scan_lines": lambda clean, white: ndimage.gaussian_filter1d(white, 1.5, axis=1),
    "stripes": lambda clean, white: 0.4 * white + white[:1],
    "padded": lambda clean, white: (clean != 0) * white,
}


def camera_noise(clean: Array, camera: Camera, generator: np.random.Generator) -> Array:
    """The noise that a camera would add to a grey or RGB picture on [0, 1].

    It arises on a Bayer sensor, and goes through demosaicing, the colour matrix, the tone curve,
    noise reduction and sharpening. The picture itself does not, so it stays the truth.
    """
    rgb = np.broadcast_to(np.atleast_3d(clean.clip(0, 1)), (*clean.shape[:2], 3))
    light, gains = rgb**_GAMMA, np.array(camera.white_balance)
    sites = _BAYER[tuple(np.indices(clean.shape[:2]) % 2)]
    photons = camera.photons * np.take_along_axis(light / gains, sites[..., None], -1)[..., 0]
    raw = generator.normal(0, np.sqrt(photons + camera.read_noise**2)) / camera.photons
    noise = _demosaic(raw * gains[sites], sites)
    grey = noise.mean(axis=-1, keepdims=True)
    noise = grey + camera.saturation * (noise - grey)
    noise *= (light + _TOE) ** (1 / _GAMMA - 1) / _GAMMA

    luma = noise @ _LUMA
    chroma = ndimage.gaussian_filter(noise - luma[..., None], camera.colour_softening, axes=(0, 1))
    luma = ndimage.gaussian_filter(luma, camera.softening)
    luma += camera.sharpening * (luma - ndimage.gaussian_filter(luma, 1.2))
    return luma if clean.ndim == 2 else luma[..., None] + chroma


def _demosaic(raw: Array, sites: Array) -> Array:
    """Green from its neighbours, and red and blue from their differences from green."""

    def spread(values: Array, colour: int) -> Array:
        known = (sites == colour).astype(float)
        total, weight = (
            ndimage.convolve(one, _TENT, mode="mirror") for one in (known * values, known)
        )
        return np.where(known, values, total / np.maximum(weight, 1e-9))

    green = spread(raw, 1)
    return np.dstack([green + spread(raw - green, 0), green, green + spread(raw - green, 2)])
