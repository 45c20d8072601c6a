"""∇ and div on plain arrays, for work outside the inner loops."""

from collections.abc import Sequence

import numpy as np

from tvs_numba.arrays import Array, require_spacing


def gradient(u: Array, spacing: Sequence[float] | None = None) -> Array:
    """Forward differences, of shape (ndim, *u.shape), zero in each axis's last slice."""
    out = np.empty((u.ndim, *u.shape), u.dtype)
    for axis, step in enumerate(require_spacing(spacing, u.ndim)):
        source, target = u.swapaxes(0, axis), out[axis].swapaxes(0, axis)
        np.subtract(source[1:], source[:-1], out=target[:-1])
        target[-1] = 0
        if step != 1:
            target /= step
    return out


def divergence(field: Array, spacing: Sequence[float] | None = None) -> Array:
    """The negative adjoint of `gradient`."""
    out = np.zeros(field.shape[1:], field.dtype)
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
