"""For noise whose grain is several pixels wide, which a denoiser would take for the picture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Denoiser, Tiling, Workers
from tvs_numba.noise.pyramid import double, halve

_SMALLEST_SIDE = 32
_NO_DETAIL = 0.01  # in σ²: the finest detail that noise alone leaves in a result
_SHARP = 0.5  # and that of an edge which halving spoils


@dataclass(frozen=True)
class CoarseGrain:
    """Denoises at half the size too, and lets each place of the picture choose its own scale.

    Where the full size finds no fine detail, the smaller result takes over. Elsewhere that corrects
    only the lower frequencies, and near sharp edges nothing.
    """

    full: Denoiser
    half: Denoiser
    shares: Array  # of each plane's level, at half the size
    axes: tuple[int, ...]  # of (frame, *space), along which it is halved

    @property
    def tiling(self) -> Tiling:
        full, half = self.full.tiling, self.half.tiling
        alignment = max(full.alignment, 2 * half.alignment)
        halo = -(-max(full.halo, 3 * half.halo // 2) // alignment) * alignment
        return replace(full, halo=halo, alignment=alignment)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        results = self.full(planes, sigma, workers.part(0.75))
        if min(planes[0].shape[axis] for axis in self.axes) < _SMALLEST_SIDE:
            return results
        shares = self.shares.tolist()
        smaller = self.half(
            [halve(plane, self.axes) / share for plane, share in zip(planes, shares, strict=True)],
            None if sigma is None else np.exp(halve(np.log(sigma), self.axes)),
            workers.part(0.25),
        )
        return [
            self._blended(result, share * small, sigma)
            for result, small, share in zip(results, smaller, shares, strict=True)
        ]

    def _blended(self, result: Array, small: Array, sigma: Array | None) -> Array:
        from scipy import ndimage

        half = halve(result, self.axes)
        fine = result - double(half, result.shape)
        energy = np.square(fine if sigma is None else fine / sigma)
        emptiness = 1 / (1 + ndimage.gaussian_filter(energy, 4, axes=self.axes) / _NO_DETAIL)
        sharpness = ndimage.uniform_filter(halve(energy, self.axes), 3, axes=self.axes).clip(0)
        share = (1 + halve(emptiness, self.axes)) / (2 + sharpness / _SHARP)
        return result + double(share * (small - half), result.shape) - emptiness * fine
