"""Denoises an image at half its size too, where soft and faint things stand out of the noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.protocol import Denoiser, Tiling, Workers
from tvs_numba.noise.pyramid import double, halve

_SMALLEST_SIDE = 16


@dataclass(frozen=True)
class TwoSizes:
    """The result is the mean of the two, at the frequencies that both hold."""

    full: Denoiser
    half: Denoiser
    half_level: float = 0.5  # the σ that halving leaves
    tiling = Tiling(48, 512, alignment=2)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        results, axes = self.full(planes, sigma, workers.part(0.8)), (1, 2)
        if min(planes[0].shape[1:]) < _SMALLEST_SIDE:
            return results
        smaller = self.half(
            [halve(plane, axes) / self.half_level for plane in planes],
            None if sigma is None else np.exp(halve(np.log(sigma), axes)),
            workers.part(0.2),
        )
        return [
            result + double((self.half_level * small - halve(result, axes)) / 2, result.shape)
            for result, small in zip(results, smaller, strict=True)
        ]
