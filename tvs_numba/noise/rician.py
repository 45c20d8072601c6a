"""The magnitude of a complex signal with white noise, as in MRI, whose mean is too high."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.noise.patches import Survey
from tvs_numba.noise.white import white_level

_ROUNDS = 6


@dataclass(frozen=True)
class RicianLaw:
    level: float  # the σ of the real part, and of the imaginary part

    def stabilise(self, values: Array) -> Array:
        """The noise is within a third of σ = 1 at any signal, which is near enough."""
        return values / self.level

    def sigma(self, means: Array) -> Array:
        _, mean, variance = _moments()
        return self.level * np.sqrt(np.interp(means / self.level, mean, variance))

    def restore(self, stable: Array, share_removed: float = 1.0) -> Array:
        """The signal whose magnitude has this mean."""
        signal, mean, _ = _moments()
        bias = np.where(stable < mean[0], stable, np.interp(stable, mean, mean - signal, right=0))
        return self.level * (stable - share_removed * bias)


def rician_level(patches: Survey) -> float:
    """Dark areas vary less, by a factor that depends on σ itself (Koay and Basser, 2006)."""
    sigma = white_level(patches).sigma
    for _ in range(_ROUNDS if sigma else 0):
        share = (RicianLaw(sigma).sigma(patches.mean * patches.unit) / sigma) ** 2
        evened = replace(patches, bands=patches.bands / share, coarse=patches.coarse / share)
        sigma = white_level(evened).sigma
    return sigma


@cache
def _moments() -> tuple[Array, Array, Array]:
    """Signals, with the mean and the variance of their magnitudes, for σ = 1."""
    from scipy.special import i0e, i1e

    signal = np.append(np.linspace(0, 8, 400), np.geomspace(8.1, 1000, 100))
    x = signal**2 / 4
    mean = np.sqrt(np.pi / 2) * ((1 + 2 * x) * i0e(x) + 2 * x * i1e(x))
    return signal, mean, 2 + signal**2 - mean**2
