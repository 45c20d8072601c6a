"""The data steps of deblurring, for a scene that goes on past the border of what was seen."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from tvs_numba.arrays import Array

_SMALLEST_PARALLEL_FFT = 2**21  # bytes
_MARGIN = 8  # beyond what the kernel reaches, so that the scene's two ends need not meet
_NEAR = 16  # pixels of the unseen scene that are worth denoising
_CG_STEPS, _BOUNDED_STEPS = 6, 4
_SMALL_GAIN = 2e-4  # of all that the steps have gained; one that gains less is the last
_MOMENTUM = 0.85
_WINGS = 0.03  # of a kernel's peak


class Blur:
    """Blurs a periodic scene, as (channel, *space), of which only `seen` was recorded."""

    def __init__(self, kernels: Array, shape: tuple[int, ...], threads: int = 1) -> None:
        """There is a kernel for each channel, or one for all."""
        self._kernels, self._seen_shape, self._threads = kernels, shape, threads
        self.kernel_shape = sides = kernels.shape[1:]
        extras = [0 if side == 1 else side - 1 + _MARGIN for side in sides]
        self.shape = tuple(
            fft.next_fast_len(n + e, real=True) if e else n
            for n, e in zip(shape, extras, strict=True)
        )
        before = [(whole - size) // 2 for whole, size in zip(self.shape, shape, strict=True)]
        self.seen = (slice(None), *(slice(at, at + n) for at, n in zip(before, shape, strict=True)))
        self.near = (
            slice(None),
            *(slice(max(0, part.start - _NEAR), part.stop + _NEAR) for part in self.seen[1:]),
        )
        self._widths = [
            (0, 0),
            *((at, w - n - at) for at, w, n in zip(before, self.shape, shape, strict=True)),
        ]
        self._axes = tuple(range(1, 1 + len(shape)))

        padded = np.zeros((len(kernels), *self.shape), np.float32)
        padded[:, *map(slice, sides)] = kernels
        self.transfer = self.forward(np.roll(padded, [-(side // 2) for side in sides], self._axes))
        self.power = np.square(np.abs(self.transfer))
        self.own_share = float(np.square(kernels).sum(axis=self._axes).min())

    def without_wings(self) -> "Blur":
        cores = [one * (one > _WINGS * one.max()) for one in self._kernels]
        return Blur(
            np.array([core / core.sum() for core in cores]), self._seen_shape, self._threads
        )

    def forward(self, values: Array) -> Array:
        return fft.rfftn(values, axes=self._axes, workers=self._workers(values))

    def backward(self, spectrum: Array) -> Array:
        return fft.irfftn(spectrum, self.shape, self._axes, workers=self._workers(spectrum))

    def _workers(self, values: Array) -> int:
        return self._threads if values.nbytes >= _SMALLEST_PARALLEL_FFT else 1

    def __call__(self, scene: Array) -> Array:
        return self.backward(self.transfer * self.forward(scene))

    def adjoint(self, values: Array) -> Array:
        return self.backward(self.transfer.conj() * self.forward(values))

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
        direction, last, gained = np.zeros_like(result), np.inf, 0.0
        for _ in range(_CG_STEPS):
            step = inverse * residual
            if not (size := blur.dot(residual, step)) > 0:
                break
            direction = step + np.float32(size / last) * direction
            product = adjoint * blur.scaled(blur.transfer * direction, weights)
            product += mu * blur.scaled(direction, pull)
            length, last = np.float32(size / blur.dot(direction, product)), size
            result += length * direction
            gain = float(length * size)
            gained += gain
            if gain < _SMALL_GAIN * gained:
                break
            residual -= length * product
        return blur.backward(result)


class BoundedDeconvolution(Deconvolution):
    """The same subject to z ≥ floor, by projected gradient steps with momentum.

    Each pixel's step is in proportion to its light, as in Richardson and Lucy's iteration, so that
    bright points sharpen quickly. Any such proportions give a safe step (De Pierro, 1995).
    """

    def __init__(
        self,
        blur: Blur,
        data: Array,
        known: Array,
        trust: float,
        relative_sigma: Callable[[Array], Array],
        floor: Array,
    ) -> None:
        """The floor is a smooth map over the scene."""
        super().__init__(blur, data, known, trust, relative_sigma)
        self._floor = floor
        self._iterates: tuple[Array, Array] | None = None  # the last two, for the next call

    def __call__(self, estimate: Array, level: float) -> Array:
        assert self._relative_sigma
        blur, estimate = self._blur, estimate.astype(np.float32, copy=False)
        before, result = self._iterates or (np.maximum(estimate, self._floor),) * 2
        light = np.maximum(estimate - self._floor, 0) + 1  # a little more, so that 0 can rise again
        blurred = blur(light)
        self.sigma_map = self._relative_sigma((blurred - 1 + self._floor)[blur.seen])
        weights = self._known * self.sigma_map**-2
        pull = np.float32(self._trust / level**2) * self.sigma_map**-2
        # Beside a bright point, rounding could hide even a pixel's own share, and the step diverge.
        curvature = np.maximum(blur.adjoint(weights * blurred) / light, blur.own_share * weights)
        steps = 1 / (curvature + pull)
        for _ in range(_BOUNDED_STEPS):
            ahead = result + _MOMENTUM * (result - before)
            slope = blur.adjoint(weights * (blur(ahead) - self._data)) + pull * (ahead - estimate)
            before, result = result, np.maximum(ahead - steps * slope, self._floor)
        self._iterates = before, result
        return result
