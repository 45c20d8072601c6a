"""Denoises the frames or bands of one scene together. This is the project's extension."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.components import HOP, denoise_components
from tvs_numba.denoising.denoisers.protocol import Denoiser, Tiling, Workers
from tvs_numba.noise.spectrum import Spectrum
from tvs_numba.threads import in_order

MOST_FRAMES = 8 * HOP  # of a tile
_COMPONENTS_SHARE = 0.6  # where they agree with the pilot
_DISAGREEMENT = 0.04  # a mean squared difference, in σ², from which the components take over
_RELATED, _UNRELATED = 0.6, 1.0  # change between frames, over their detail
_CORRELATED = 0.7
_STILL = 0.015  # in σ²: the change over time that noise alone leaves in a result
_LEAST_DETAIL = 0.3  # in σ², so that flat frames count as related


@dataclass(frozen=True)
class Series:
    """Blends three results.

    Taking time as depth copes with any motion, but blurs sudden changes. Principal components keep
    those, so they win wherever the two disagree. A frame like neither neighbour is taken alone.
    """

    frames: Denoiser  # for images or volumes
    depth: Denoiser  # for volumes whose first axis is time
    ndim: int  # of a frame
    spectrum: Spectrum | None = None  # if the noise is correlated

    @property
    def grain(self) -> float:
        """About how many pixels share one error."""
        return max(1, self.spectrum.level_between(0, 1 / 8) ** 2) if self.spectrum else 1

    @property
    def tiling(self) -> Tiling:
        halo, side = (4 * HOP, 384) if self.ndim == 2 else (HOP, 96)
        return Tiling(halo, side, HOP, most_voxels=2**62, frame_halo=HOP, most_frames=MOST_FRAMES)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        noisy = np.array(planes)
        if noisy.shape[1] == 1:
            return self.frames(planes, sigma, workers)
        pilot = self._with_time_as_depth(noisy, sigma, workers.part(0.5))
        result = denoise_components(
            noisy, pilot, sigma, self.frames, self.grain, workers.part(0.45)
        )
        variance = 1 if sigma is None else sigma * sigma
        result -= pilot
        squares = np.square(_spread(np.square(result).max(axis=0) / variance, 7))
        result *= 1 - (1 - _COMPONENTS_SHARE) * _DISAGREEMENT**2 / (squares + _DISAGREEMENT**2)
        result += pilot
        if noisy.shape[1] > 2 * HOP:
            result += self._towards_the_still_scene(noisy, result, sigma)

        shares_alone = _unlike_neighbours(noisy[0], self.grain * variance)

        def alone(frame: int) -> Array:
            own = None if sigma is None else sigma[frame : frame + 1]
            return np.array(self.frames(list(noisy[:, frame : frame + 1]), own, Workers()))[:, 0]

        apart = [frame for frame, share in enumerate(shares_alone) if share.any()]
        for frame, single in zip(apart, in_order(alone, apart, workers.threads), strict=True):
            result[:, frame] += shares_alone[frame] * (single - result[:, frame])
        return list(result)

    def _towards_the_still_scene(self, noisy: Array, result: Array, sigma: Array | None) -> Array:
        """Where nothing changes, the mean of all frames is better than any block of them."""
        from scipy import ndimage

        change = result - result.mean(axis=1, keepdims=True)
        energy = np.square(change).max(axis=0) / (1 if sigma is None else sigma * sigma)
        energy = _spread(energy.mean(axis=0, keepdims=True), 7) + _spread(energy, 7)
        shares = (2 - energy / (_STILL * math.sqrt(self.grain))).clip(0, 1)
        gain = math.sqrt(noisy.shape[1])
        own = None if sigma is None else np.sqrt(np.mean(sigma * sigma, axis=0, keepdims=True))
        means = noisy.mean(axis=1, keepdims=True)
        still = np.array(self.frames(list(gain * means), own, Workers())) / gain
        if self.spectrum and own is None:
            still = means - _within(self.spectrum, gain * (means - still)) / gain
        # A flicker of the whole frame stays, and so does any slow and wide change.
        space = tuple(range(2, change.ndim))
        flicker = change.mean(axis=space, keepdims=True)
        drift = ndimage.uniform_filter(change - flicker, 2 * HOP, axes=(1, *space))
        return shares * (still + flicker + drift - result)

    def _with_time_as_depth(self, noisy: Array, sigma: Array | None, workers: Workers) -> Array:
        """A series of volumes goes slice by slice."""

        def stack(values: Array) -> Array:
            return values[None] if self.ndim == 2 else values.swapaxes(0, 1)

        results = self.depth(
            list(map(stack, noisy)), None if sigma is None else stack(sigma), workers
        )
        return np.array([one[0] if self.ndim == 2 else one.swapaxes(0, 1) for one in results])


def _within(spectrum: Spectrum, removed: Array) -> Array:
    """What was removed from (plane, 1, *space), less any power that the noise lacks."""
    from scipy import fft, ndimage

    space = tuple(range(2, removed.ndim))
    coefficients, power = (
        fft.dctn(removed, axes=space, norm="ortho"),
        spectrum.power(removed.shape[2:]),
    )
    found = ndimage.uniform_filter(np.square(coefficients), 9, axes=space)
    return fft.idctn(coefficients * power / np.maximum(found, power), axes=space, norm="ortho")


def _spread(frames: Array, width: int) -> Array:
    """The mean over a window of this width within each frame, twice over."""
    from scipy import ndimage

    for _ in range(2):
        frames = ndimage.uniform_filter(frames, width, axes=tuple(range(1, frames.ndim)))
    return frames


def _unlike_neighbours(frames: Array, variance: Array | float) -> Array:
    """From 0 where a frame is like one of its neighbours, to 1 where it is like neither."""
    from scipy import ndimage

    def coarse(values: Array) -> Array:
        for axis in range(1, values.ndim):
            values = ndimage.uniform_filter1d(values, 4, axis).take(
                range(0, values.shape[axis], 4), axis
            )
        return values

    small = coarse(frames)
    least = _LEAST_DETAIL * (coarse(variance)[1:] if isinstance(variance, np.ndarray) else variance)
    fine = small - _spread(small, 5)
    detail, shared = _spread(fine * fine, 9), _spread(fine[1:] * fine[:-1], 9)
    change = _spread(np.square(np.diff(small, axis=0)), 9) / (detail[1:] + detail[:-1] + least)
    # Spectral bands can differ greatly in brightness and contrast, and still show the same things.
    change *= shared * shared < _CORRELATED**2 * detail[1:] * detail[:-1]
    change = np.minimum(np.concatenate([change, change[-1:]]), np.concatenate([change[:1], change]))
    shares = ((change - _RELATED) / (_UNRELATED - _RELATED)).clip(0, 1)
    for axis in range(1, frames.ndim):
        shares = shares.take(np.arange(frames.shape[axis]) // 4, axis)
    return _spread(shares, 3) if shares.any() else shares
