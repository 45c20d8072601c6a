"""Half-quadratic splitting with a falling level, for noise of any known spectrum.

Each step denoises, and then returns to the data at the frequencies where the noise is weaker than
the next level. A whitening filter would not do, since it also filters the picture.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.correlated import ALIGNMENT
from tvs_numba.denoising.denoisers.protocol import Denoiser, Tiling, Workers
from tvs_numba.denoising.denoisers.two_sizes import TwoSizes
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.spectrum import Spectrum
from tvs_numba.solvers.learned import LearnedProblem, Pass, share_of

STEPS = 3
CARRIED = 2  # rows of memory, from one learned step to the next
_LAST_QUANTILE = 0.6  # of the noise's power over all frequencies: the last step's level
_CORRELATED_SHARE = 0.9  # of its σ is best at two sizes, since their mean smooths too
_LEAST_POWER = 0.05
_PRIOR_WEIGHT = 0.6  # of the last result against the data


def falling_levels(spectrum: Spectrum, ndim: int) -> list[float]:
    highest, lowest = np.quantile(spectrum.power((32,) * ndim), (1, _LAST_QUANTILE))
    return np.sqrt(np.geomspace(highest, max(lowest, _LEAST_POWER), STEPS)).tolist()


def put_back(removed: Array, power: Array, level: Array | float) -> Array:
    """What the data step puts back of (frame, *space). This filter is its own adjoint."""
    from scipy import fft  # slow to import, and white noise never needs it

    share, space = level**2 / (level**2 + _PRIOR_WEIGHT * power), range(1, removed.ndim)
    if np.ptp(share) == 0:
        return share * removed
    return fft.idctn(share * fft.dctn(removed, axes=space), axes=space, overwrite_x=True)


@dataclass(frozen=True)
class Splitting:
    """With denoisers that were made for other work."""

    first: Denoiser  # for correlated noise, which the first step meets in full
    denoiser: Denoiser
    spectrum: Spectrum

    @property
    def tiling(self) -> Tiling:
        inner = self.denoiser.tiling
        return replace(inner, halo=32 if inner.most_voxels else 48, alignment=ALIGNMENT)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        power = self.spectrum.power(planes[0].shape[1:])
        share, results = workers.part(1 / STEPS), list(planes)
        for step, level in enumerate(falling_levels(self.spectrum, power.ndim)):
            if step:
                results = [
                    result + put_back(plane - result, power, level)
                    for plane, result in zip(planes, results, strict=True)
                ]
            denoiser = self.denoiser if step else self.first
            results = [level * one for one in denoiser([r / level for r in results], sigma, share)]
        return results


@dataclass(frozen=True)
class LearnedSplitting:
    """For a grey image from an instrument, with passes that were trained through all the steps."""

    passes: Sequence[Pass]
    noise: Noise
    tiling = Tiling(40, 512)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        (noisy,), spectrum = planes, self.noise.spectrum
        problem = LearnedProblem(noisy, sigma, workers.scratch)
        power = spectrum.power(noisy.shape[1:])
        result, memory = noisy, first_memory(self.noise)
        for step, level in enumerate(falling_levels(spectrum, 2)):
            data = result + put_back(noisy - result, power, level) if step else noisy
            problem.remember_only(memory)
            own = share_of(self.passes, step, STEPS)
            result = level * problem.solve(data / level, own, spare_outliers=True)
            memory = problem.memory(CARRIED)
        return [result]


def at_two_sizes(passes: Sequence[Pass], noise: Noise) -> TwoSizes:
    spectrum, level = noise.spectrum.halved()
    halved = Noise((level,), spectra=(spectrum,))  # averaging shortens its tails
    share = _CORRELATED_SHARE if noise.spectra else 1
    full, half = (LearnedSplitting(passes, one) for one in (noise, halved))
    return TwoSizes(full, half, (share, share * level))


def first_memory(noise: Noise) -> Array:
    """What the first pass is told: how correlated the noise is, and whether it has long tails."""
    strongest = falling_levels(noise.spectrum, 2)[0]
    return np.reshape([np.log(strongest), any(noise.tails)], (CARRIED, 1, 1, 1))
