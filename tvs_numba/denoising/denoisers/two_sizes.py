"""Denoises an image at half its size too, where soft and faint things stand out of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Denoiser, Tiling, Workers
from tvs_numba.noise.factors import local_mean
from tvs_numba.noise.pyramid import double, halve

_SPACE = (1, 2)  # axes
_SMALLEST_SIDE = 16
_SHARP = 0.5  # the energy of the finest detail, in σ²


@dataclass(frozen=True)
class TwoSizes:
    """The result is the mean of the two, at the frequencies that both hold."""

    full: Denoiser
    half: Denoiser
    levels: tuple[float, float] = (1, 0.5)  # the σ that each is to remove
    tiling = Tiling(48, 512, alignment=2)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        level, half_level = self.levels
        larger = self.full([plane / level for plane in planes], sigma, workers.part(0.8))
        results = [level * one for one in larger]
        if min(planes[0].shape[1:]) < _SMALLEST_SIDE:
            return results
        smaller = self.half(
            [halve(plane, _SPACE) / half_level for plane in planes],
            None if sigma is None else np.exp(halve(np.log(sigma), _SPACE)),
            workers.part(0.2),
        )
        return [
            result + double(_correction(result, half_level * small, sigma), result.shape)
            for result, small in zip(results, smaller, strict=True)
        ]


def _correction(result: Array, small: Array, sigma: Array | None) -> Array:
    """Half of the way to the small result, but less near sharp edges, which halving spoils."""
    half = halve(result, _SPACE)
    fine = (result - double(half, result.shape)) / (1 if sigma is None else sigma)
    return (small - half) / (2 + local_mean(fine * fine).clip(0) / _SHARP)
