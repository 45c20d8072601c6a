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
_CG_STEPS = 6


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

    def scaled(self, spectrum: Array, factors: Array | None) -> Array:
        """The spectrum of a scene after each pixel is multiplied by its factor."""
        return spectrum if factors is None else self.forward(factors * self.backward(spectrum))

    def dot(self, one: Array, other: Array) -> float:
        """In proportion to that of the two scenes. Each inner column stands for its mirror too."""
        rows = (x.reshape(-1, x.shape[-1]).view(np.float32) for x in (one, other))
        columns = np.einsum("rk,rk->k", *rows)
        ends = columns[:2].sum() + columns[-2:].sum() * (self.shape[-1] % 2 == 0)
        return float(2 * columns.sum(dtype=float) - ends)


class Deconvolution:
    """min Σ ((blur(z) − data)² + μ (z − estimate)²) / σ², where μ = trust / level².

    A few conjugate-gradient steps on the spectra solve it, preconditioned by the periodic problem.
    """

    def __init__(
        self,
        blur: Blur,
        data: Array,
        known: Array,
        trust: float,
        relative_sigma: Callable[[Array], Array] | None,
    ) -> None:
        """`relative_sigma` gives a map of σ over the scene, from the data that is expected."""
        self._blur, self._trust, self._relative_sigma = blur, trust, relative_sigma
        self._data = blur.extended(data, "constant")
        self._known = blur.extended(known.astype(np.float32), "constant")
        self.sigma_map: Array | None = None

    def __call__(self, estimate: Array, level: float) -> Array:
        blur, mu = self._blur, np.float32(self._trust / level**2)
        result = blur.forward(estimate.astype(np.float32, copy=False))
        expected, weights, pull = blur.backward(blur.transfer * result), self._known, None
        if self._relative_sigma:
            self.sigma_map = self._relative_sigma(expected[blur.seen])
            pull = self.sigma_map**-2
            weights = pull * self._known
        inverse, adjoint = 1 / (blur.power + mu), blur.transfer.conj()

        residual = adjoint * blur.forward(weights * (self._data - expected))
        direction, last = np.zeros_like(result), np.inf
        for _ in range(_CG_STEPS):
            step = inverse * residual
            if not (size := blur.dot(residual, step)) > 0:
                break
            direction = step + np.float32(size / last) * direction
            product = adjoint * blur.scaled(blur.transfer * direction, weights)
            product += mu * blur.scaled(direction, pull)
            length, last = np.float32(size / blur.dot(direction, product)), size
            result += length * direction
            residual -= length * product
        return blur.backward(result)
