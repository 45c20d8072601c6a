"""Deblurs one channel, or RGB, in a whole picture or in one block of a large one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array
from tvs_numba.inverse.blur import Blur, BoundedDeconvolution, Deconvolution
from tvs_numba.inverse.splitting import Prior, split
from tvs_numba.noise.holes import filled
from tvs_numba.threads import Progress

# The schedule was chosen on the training pictures, with simulated shake and Gaussian blurs.
_STEPS = 12
_FIRST_LEVEL = 0.2  # of the picture's range
_LAST_LEVEL = 2.2  # in σ, for a wide kernel
_LEAST_FALL = 8  # of the level, from first to last
# The weight of the estimate against the data. It grows once σ is more than this share of the range,
# or coarse noise that the denoiser lets through would build up from step to step.
_TRUST, _HEAVY_NOISE, _TRUST_POWER = 0.3, 0.03, 0.8
# No real kernel is exact. Its error adds to σ a share of the range, and of a bright point's light.
_RANGE_ERROR, _POINT_ERROR = 0.002, 0.01
_FAINTEST = 0.2  # in a map of σ, of its typical value
_EVIDENCE_WINDOW, _NO_EVIDENCE, _PLAIN_EVIDENCE = 9, 0.05, 0.16  # in pixels, and in σ
_LIGHT_WINDOW = 15  # pixels, over which light is kept

SigmaOf = Callable[[Array], Array]  # from the data that is expected to its σ at each pixel


@dataclass(frozen=True)
class Sharpening:
    """What is the same for every block, in the picture's own units."""

    kernels: Array  # (channel, *space), with one channel if all have the same
    prior: Prior
    sigma: float
    extent: float  # the picture's range, without its outliers
    ground: float  # its median
    bright: float | None  # the value above which it has bright points, if it has any
    floor: float | None
    is_bounded: bool = False  # whether the floor is inside the data step

    @cached_property
    def width(self) -> float:
        """From 0 for a kernel of one pixel to nearly 1 for a wide one. The schedule follows it."""
        return float(np.clip(1 - np.sum(self.kernels**2) / len(self.kernels), 0, 1))

    @cached_property
    def least_sigma(self) -> float:
        return max(_RANGE_ERROR * self.width, 1e-6) * self.extent

    def with_kernel_error(self, sigma: Array | float, expected: Array) -> Array:
        sigma = np.maximum(sigma, max(_FAINTEST * self.sigma, self.least_sigma))
        start = self.ground if self.is_bounded else self.bright
        if start is None:
            return np.broadcast_to(sigma, expected.shape)
        return np.hypot(sigma, self.width * _POINT_ERROR * (expected - start).clip(0))

    def __call__(
        self, values: Array, denoised: Array, sigma_of: SigmaOf | None, progress: Progress
    ) -> tuple[Array, Array]:
        """For (channel, *space) with NaN in its holes: the scene, and that blurred again."""
        known, unit = ~np.isnan(values), max(self.sigma, self.least_sigma)
        blur = Blur(self.kernels, values.shape[1:])
        data = ((filled(values) - self.ground) / unit).astype(np.float32)

        def relative_sigma(expected: Array) -> Array:
            """The estimate so far is the best guide to noise that follows the brightness."""
            light = self.ground + unit * expected.astype(float)
            sigma = self.with_kernel_error(sigma_of(light) if sigma_of else self.sigma, light)
            return blur.extended((sigma.mean(axis=0, keepdims=True) / unit).astype(np.float32))

        trust = _TRUST * (self.width + 1e-3)
        trust *= max(1, unit / self.extent / _HEAVY_NOISE) ** _TRUST_POWER
        if self.is_bounded and self.floor is not None:
            floor = (self.floor - self.ground) / unit
            step: Deconvolution = BoundedDeconvolution(
                blur, data, known, trust, relative_sigma, floor
            )
        else:
            varies = sigma_of or self.bright is not None
            step = Deconvolution(blur, data, known, trust, relative_sigma if varies else None)
        scene = split(
            blur.extended(data), step, self.prior, self._levels(unit), progress, blur.near
        )
        calm = blur.extended(((denoised - self.ground) / unit).astype(np.float32))
        scene = calm + _evidence(calm, blur, step.sigma_map) * (scene - calm)
        if self.is_bounded:
            scene = step.floor + _with_its_light(scene - step.floor, data - step.floor, known, blur)
        result, again = (one[blur.seen].astype(float) for one in (scene, blur(scene)))
        return self.ground + unit * result, self.ground + unit * again

    def _levels(self, unit: float) -> Array:
        last = 1 + (_LAST_LEVEL - 1) * self.width**8
        fall = float(_LEAST_FALL)
        if not self.is_bounded:  # whose short steps could not return from a high level
            fall = max(fall, _FIRST_LEVEL * self.extent / unit / last)
        return np.geomspace(last * fall**self.width**3, last, _STEPS)


def _evidence(denoised: Array, blur: Blur, sigma: Array | None) -> Array:
    """From 0 where the blur would not change the denoised picture, to 1 where it plainly would.

    Where it would not, that picture already explains the data, and anything sharper is invented.
    """
    change = np.square(denoised - blur(denoised)).mean(axis=0, keepdims=True)
    change = ndimage.uniform_filter(change, _EVIDENCE_WINDOW, axes=tuple(range(1, change.ndim)))
    size = np.sqrt(change.clip(0)) / (1 if sigma is None else sigma)
    return ((size - _NO_EVIDENCE) / (_PLAIN_EVIDENCE - _NO_EVIDENCE)).clip(0, 1)


def _with_its_light(scene: Array, data: Array, known: Array, blur: Blur) -> Array:
    """One step of Richardson and Lucy's, with its gain smoothed so that no noise comes back."""
    scene, mask = scene.clip(0), blur.extended(known.astype(np.float32), "constant")
    space = tuple(range(1, scene.ndim))
    seen, expected = (
        blur.adjoint(ndimage.uniform_filter(mask * one, _LIGHT_WINDOW, axes=space)).clip(0)
        for one in (blur.extended(data), blur(scene))
    )
    return scene * (seen + 0.01) / (expected + 0.01)
