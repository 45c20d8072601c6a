"""Removes a camera's correlated noise, at three sizes of the picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Denoiser, Tiling, Workers
from tvs_numba.noise.factors import local_mean
from tvs_numba.noise.pyramid import double, halve

SIZES = 3
ALIGNMENT = 2**SIZES  # tiles must start on the grid of the smallest filter
_SMALLEST_SIDE = 16
_SHRINKING = 4  # times the variance of the noise, under which fine colour is dropped


@dataclass(frozen=True)
class Multiscale:
    """For a camera's noise, which is weak at the finest scale and nearly white a few pixels up.

    It is whiter in a smaller picture, so each size corrects the lowest frequencies of the next
    larger (after Facciolo, Pierazzo and Morel, 2017). Short filters keep tiles free of seams.
    """

    denoiser: Denoiser
    fine_colour: (
        float | None
    )  # the σ of the finest chrominance, if too weak to be worth solving for
    ndim: int
    sizes: int = SIZES

    @property
    def tiling(self) -> Tiling:
        return Tiling(48, 860, ALIGNMENT) if self.ndim == 2 else Tiling(32, 192, ALIGNMENT)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        axes = [
            axis for axis, size in enumerate(planes[0].shape) if axis and size >= _SMALLEST_SIDE
        ]
        if self.sizes == 1 or len(axes) < 2:
            return self.denoiser(planes, sigma, workers)
        solved = len(planes) if self.fine_colour is None else 1
        results = self.denoiser(planes[:solved], sigma, workers.part(0.75))
        gain = 2 ** (len(axes) / 2)  # averaging shrinks white noise by this
        halves = [halve(plane, axes) for plane in planes]
        smaller = replace(self, fine_colour=None, sizes=self.sizes - 1)(
            [gain * half for half in halves],
            None if sigma is None else np.exp(halve(np.log(sigma), axes)),
            workers.part(0.25),
        )
        for index, (plane, half, small) in enumerate(zip(planes, halves, smaller, strict=True)):
            if index < solved:
                change = halve(small / gain - halve(results[index], axes), axes)
                results[index] = results[index] + double(double(change, half.shape), plane.shape)
            else:
                noise = (self.fine_colour or 0) * (1 if sigma is None else sigma)
                fine = _shrunk(plane - double(half, plane.shape), noise)
                results.append(fine + double(small / gain, plane.shape))
        return results


def _shrunk(detail: Array, sigma: Array | float) -> Array:
    """A local Wiener filter: detail stays only where it is stronger than the noise."""
    energy = double(local_mean(detail * detail), detail.shape).clip(1e-12)
    return detail * (1 - _SHRINKING * sigma * sigma / energy).clip(0)
