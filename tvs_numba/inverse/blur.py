"""The data step of deblurring, for a scene that goes on past the border of what was seen."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from tvs_numba.arrays import Array, require_finite, require_real
from tvs_numba.threads import thread_count

_SMALLEST_PARALLEL_FFT = 2**20
_MARGIN = 8  # beyond what the kernel reaches, so that the scene's two ends need not meet
_CG_STEPS = 4
_TRUST = 0.3  # in the estimate, against the data
_TYPICAL_SHARE, _SHARE_POWER = 0.4, 0.4


def checked_kernel(psf: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The kernel for a picture of this shape, with a sum of 1."""
    kernel = require_real("psf", psf).astype(float)
    if kernel.ndim != len(shape):
        raise ValueError(
            f"psf has {kernel.ndim} axes, and the picture has {len(shape)} besides its channels"
        )
    require_finite("psf", kernel)
    if any(np.greater(kernel.shape, shape)):
        raise ValueError(f"psf of shape {kernel.shape} is larger than the picture, {shape}")
    if abs(kernel.sum()) <= 1e-6 * np.abs(kernel).sum():
        raise ValueError("psf sums to zero, so it is no blur")
    return kernel / kernel.sum()


def gaussian_kernel(widths: Sequence[float]) -> Array:
    """With these standard deviations, in pixels, out to four of them."""
    reaches = (np.arange(-int(4 * width + 0.5), int(4 * width + 0.5) + 1) for width in widths)
    lines = [
        np.exp(-0.5 * (at / (width or 1)) ** 2) for at, width in zip(reaches, widths, strict=True)
    ]
    return reduce(np.multiply.outer, [line / line.sum() for line in lines])


class Blur:
    """Blurs a periodic scene, as (channel, *space), of which only `seen` was recorded."""

    def __init__(self, kernel: Array, shape: tuple[int, ...]) -> None:
        extras = [0 if k == 1 else k - 1 + _MARGIN for k in kernel.shape]
        self.shape = tuple(
            fft.next_fast_len(n + e, real=True) if e else n
            for n, e in zip(shape, extras, strict=True)
        )
        before = [(whole - size) // 2 for whole, size in zip(self.shape, shape, strict=True)]
        self.seen = (slice(None), *(slice(at, at + n) for at, n in zip(before, shape, strict=True)))
        self._widths = [
            (0, 0),
            *((at, w - n - at) for at, w, n in zip(before, self.shape, shape, strict=True)),
        ]
        self._axes = tuple(range(1, 1 + len(shape)))
        self._workers = thread_count() if np.prod(self.shape) >= _SMALLEST_PARALLEL_FFT else 1

        padded = np.zeros((1, *self.shape), np.float32)
        padded[0][tuple(slice(size) for size in kernel.shape)] = kernel
        self.transfer = self.forward(np.roll(padded, [-(n // 2) for n in kernel.shape], self._axes))
        self.power = np.square(np.abs(self.transfer))

    def forward(self, values: Array) -> Array:
        return fft.rfftn(values, axes=self._axes, workers=self._workers)

    def backward(self, spectrum: Array) -> Array:
        return fft.irfftn(spectrum, self.shape, self._axes, workers=self._workers)

    def extended(self, values: Array, mode: str = "edge") -> Array:
        return np.pad(values, self._widths, mode)  # type: ignore[call-overload]

    def __call__(self, scene: Array) -> Array:
        return self.backward(self.transfer * self.forward(scene))


class Deconvolution:
    """min Σ ((blur(z) − data)² + μ (z − estimate)²) / σ², where μ is about trust / level².

    A few conjugate-gradient steps solve it, preconditioned by the periodic problem.
    """

    def __init__(
        self,
        blur: Blur,
        data: Array,
        known: Array,
        width: float,
        relative_sigma: Callable[[Array], Array] | None,
    ) -> None:
        """`relative_sigma` gives a map of σ over the scene, from the data that is expected."""
        self._blur, self._width, self._relative_sigma = blur, width, relative_sigma
        self._data = blur.extended(data, "constant")
        self._known = blur.extended(known.astype(np.float32), "constant")
        self.sigma_map: Array | None = None

    def _penalty(self, level: float) -> np.float32:
        """Less where the fit amplifies noise at only a few frequencies, as under a Gaussian."""
        mu, power = (
            _TRUST / level**2,
            self._blur.power.ravel()[:: 1 + self._blur.power.size // 8191],
        )
        share = np.mean(4 * mu * power / (power + mu) ** 2)
        return np.float32(mu * (self._width * (share / _TYPICAL_SHARE) ** _SHARE_POWER + 1e-3))

    def __call__(self, estimate: Array, level: float) -> Array:
        blur, mu, expected = self._blur, self._penalty(level), self._blur(estimate)
        if self._relative_sigma:
            self.sigma_map = self._relative_sigma(expected[blur.seen])
        scale = np.float32(1) if self.sigma_map is None else self.sigma_map
        pull = 1 / (scale * scale)
        weights = pull * self._known
        inverse = 1 / (blur.power + mu)

        def adjoint(misfit: Array) -> Array:
            return blur.backward(blur.transfer.conj() * blur.forward(weights * misfit))

        def dot(one: Array, other: Array) -> float:
            return float(np.einsum("i,i->", one.ravel(), other.ravel(), dtype=float))

        result, residual = estimate.copy(), adjoint(self._data - expected)
        direction, last = np.zeros_like(result), np.inf
        for _ in range(_CG_STEPS):
            step = scale * blur.backward(inverse * blur.forward(scale * residual))
            if not (size := dot(residual, step)) > 0:
                break
            direction = step + np.float32(size / last) * direction
            product = adjoint(blur(direction)) + mu * pull * direction
            length, last = np.float32(size / dot(direction, product)), size
            result += length * direction
            residual -= length * product
        return result
