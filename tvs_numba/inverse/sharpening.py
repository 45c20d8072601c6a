"""Deblurs one channel, or RGB, in a whole picture or in one block of a large one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.inverse.blur import Blur, BoundedDeconvolution, Deconvolution
from tvs_numba.inverse.floors import local_floor, with_its_light
from tvs_numba.inverse.psf import core_widths
from tvs_numba.inverse.splitting import Prior, split
from tvs_numba.noise.holes import filled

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
_POINT_WINDOW = 5  # pixels
_FAIR_TO_WILD_GAIN, _FINEST_WIDTH = (1.6, 2.4), 0.34  # of a peak; and of the PSF's width
_FAINTEST = 0.2  # in a map of σ, of its typical value
_EVIDENCE_WINDOW, _NO_TO_PLAIN_EVIDENCE = 9, (0.05, 0.16)  # in pixels, and in σ
_LARGEST_CHANGE = 12  # times what a second blur would change
_DETAIL_DAMPING = 0.2  # of the kernel's power; finer detail than that is hardly brought back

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
    floor: float  # −∞ if there is none
    is_bounded: bool  # whether the floor is inside the data step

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
        light = (brightest_near(expected) - start).clip(0)
        return np.hypot(sigma, self.width * _POINT_ERROR * light)

    def __call__(
        self, values: Array, denoised: Array, sigma_of: SigmaOf | None, workers: Workers
    ) -> tuple[Array, Array]:
        """For (channel, *space) with NaN in its holes: the scene, and that blurred again."""
        known, unit = ~np.isnan(values), max(self.sigma, self.least_sigma)
        blur = Blur(self.kernels, values.shape[1:], workers.threads)
        # From here on the ground is 0, and the noise is about 1.
        data = ((filled(values) - self.ground) / unit).astype(np.float32)
        calm = blur.extended(((denoised - self.ground) / unit).astype(np.float32))

        def relative_sigma(expected: Array) -> Array:
            """The estimate so far is the best guide to noise that follows the brightness."""
            light = self.ground + unit * expected.astype(float)
            sigma = self.with_kernel_error(sigma_of(light) if sigma_of else self.sigma, light)
            return blur.extended((sigma.mean(axis=0, keepdims=True) / unit).astype(np.float32))

        trust = _TRUST * (self.width + 1e-3)
        trust *= max(1, unit / self.extent / _HEAVY_NOISE) ** _TRUST_POWER
        step: Deconvolution
        if self.is_bounded:
            floor = local_floor(calm, blur).clip((self.floor - self.ground) / unit)
            step = BoundedDeconvolution(blur, data, known, trust, relative_sigma, floor)
        else:
            varies = sigma_of or self.bright is not None
            step = Deconvolution(blur, data, known, trust, relative_sigma if varies else None)

        scene = split(blur.extended(data), step, self.prior, self._levels(unit), workers, blur.near)
        scene += _lost_detail(scene, calm, known, blur)
        scene = calm + _supported(scene - calm, calm, blur, step.sigma_map)
        if self.is_bounded:
            scene = with_its_light(scene, floor, data, known, blur)
        reblurred = blur(scene)
        if self.is_bounded:
            scene = floor + _without_beads(scene - floor, reblurred - floor, self.kernels[0])
        result, again = (one[blur.seen].astype(float) for one in (scene, reblurred))
        return self.ground + unit * result, self.ground + unit * again

    def _levels(self, unit: float) -> Array:
        last = 1 + (_LAST_LEVEL - 1) * self.width**8
        fall = float(_LEAST_FALL)
        if not self.is_bounded:  # whose short steps could not return from a high level
            fall = max(fall, _FIRST_LEVEL * self.extent / unit / last)
        return np.geomspace(last * fall**self.width**3, last, _STEPS)


def _lost_detail(scene: Array, denoised: Array, known: Array, blur: Blur) -> Array:
    """What the denoised picture shows and the blurred scene lacks, sharpened a little.

    Under heavy noise the prior smooths far more than `denoise` does. As in the paper's outer loops,
    the residual brings the detail back.
    """
    residual = blur.extended(known * (denoised - blur(scene))[blur.seen], "constant")
    wiener = blur.transfer.conj() * (1 + _DETAIL_DAMPING) / (blur.power + _DETAIL_DAMPING)
    return blur.backward(wiener * blur.forward(residual))


def _supported(change: Array, denoised: Array, blur: Blur, sigma: Array | None) -> Array:
    """As much of a change to the denoised picture as there is evidence for.

    Where the blur would not alter that picture, it already explains the data. Anything sharper
    there is invented, like the ghosts that a wrong shake leaves far from their object.
    """
    evidence = _local_size(denoised - blur(denoised))
    in_sigmas = evidence if sigma is None else evidence / sigma
    share = np.interp(in_sigmas, _NO_TO_PLAIN_EVIDENCE, (0, 1)).astype(change.dtype)
    most = _LARGEST_CHANGE * evidence / (_local_size(change) + 1e-6)
    return np.minimum(share, most) * change


def _local_size(values: Array) -> Array:
    """The root mean square around each pixel, over all channels."""
    squares = np.square(values).mean(axis=0, keepdims=True)
    space = tuple(range(1, values.ndim))
    return np.sqrt(ndimage.uniform_filter(squares, _EVIDENCE_WINDOW, axes=space).clip(0))


def _without_beads(light: Array, reblurred: Array, kernel: Array) -> Array:
    """Spreads the light that was gathered far more tightly than the data had it.

    With a PSF that is a little too wide, a fibre breaks into beads and a star splits. The data
    cannot tell those from the truth, so the result does not claim to.
    """
    gain = brightest_near(light) / (brightest_near(reblurred).clip(0) + 1)
    gathered = light * np.interp(gain, _FAIR_TO_WILD_GAIN, (0, 1)).astype(light.dtype)
    widths = [0, *(_FINEST_WIDTH * width for width in core_widths(kernel))]
    return light - gathered + ndimage.gaussian_filter(gathered, widths)


def brightest_near(values: Array) -> Array:
    """In (channel, *space). A PSF that is wrong puts a point's light on its neighbours."""
    return ndimage.maximum_filter(values, _POINT_WINDOW, axes=tuple(range(1, values.ndim)))
