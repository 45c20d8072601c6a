"""∇, div and the projection Π on plain arrays, for work outside the inner loops."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tvs_numba.arrays import Array, require_spacing


def gradient(u: Array, spacing: Sequence[float] | None = None, out: Array | None = None) -> Array:
    """Forward differences, of shape (ndim, *u.shape), zero in each axis's last slice."""
    out = np.empty((u.ndim, *u.shape), u.dtype) if out is None else out
    for axis, step in enumerate(require_spacing(spacing, u.ndim)):
        source, target = u.swapaxes(0, axis), out[axis].swapaxes(0, axis)
        np.subtract(source[1:], source[:-1], out=target[:-1])
        target[-1] = 0
        if step != 1:
            target /= step
    return out


def divergence(
    field: Array, spacing: Sequence[float] | None = None, out: Array | None = None
) -> Array:
    """The negative adjoint of `gradient`."""
    out = np.empty(field.shape[1:], field.dtype) if out is None else out
    out.fill(0)
    for axis, step in enumerate(require_spacing(spacing, len(field))):
        source, target = field[axis].swapaxes(0, axis)[:-1], out.swapaxes(0, axis)
        # Scaling the sum, and not the term, needs no temporary.
        if step != 1:
            out *= step
        target[:-1] += source
        target[1:] -= source
        if step != 1:
            out /= step
    return out


def squared_lengths(field: Array) -> Array:
    return np.einsum("a...,a...->...", field, field)


def total_variation(u: Array) -> float:
    return float(np.sqrt(squared_lengths(gradient(u))).sum(dtype=np.float64))


def field_variation(normal: Array) -> float:
    """J(n) = Σ|∇n| for a field on cell edges."""
    squares = np.zeros(normal.shape[1:])
    for a, component in enumerate(normal):
        for b in range(len(normal)):
            change = np.diff(np.delete(component, -1, axis=a), axis=b)
            corner = [slice(0, size) for size in change.shape]
            if a == b:  # between two edges of a pixel, so from the second pixel on
                corner[a] = slice(1, 1 + change.shape[a])
            squares[tuple(corner)] += change**2
    return float(np.sqrt(squares).sum())


class GradientProjection:
    """Π = ∇ Δ† div, which keeps the curl-free part of a field. The DCT-II diagonalises Δ."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype, spacing: Sequence[float]) -> None:
        self._spacing = spacing
        self._potential = np.empty(shape, dtype)
        self._eigenvalues = _eigenvalues(shape, dtype, tuple(spacing))

    def apply_in_place(self, field: Array, workers: int = 1) -> None:
        from scipy import fft  # slow to import, and `denoise` never needs it

        source = divergence(field, self._spacing, out=self._potential)
        spectrum = fft.dctn(source, overwrite_x=True, workers=workers)
        spectrum /= self._eigenvalues
        gradient(fft.idctn(spectrum, overwrite_x=True, workers=workers), self._spacing, out=field)


@lru_cache(maxsize=1)  # an outer loop asks for the same ones again and again
def _eigenvalues(shape: tuple[int, ...], dtype: np.dtype, spacing: tuple[float, ...]) -> Array:
    eigenvalues = np.zeros(shape, dtype)
    for index, size, step in zip(np.indices(shape, sparse=True), shape, spacing, strict=True):
        eigenvalues -= ((2 / step * np.sin(np.pi / 2 * index / size)) ** 2).astype(dtype)
    eigenvalues.flat[0] = np.inf
    return eigenvalues
