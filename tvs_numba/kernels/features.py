"""What the network is told about a row of pixels.

None of it changes when the picture is turned, mirrored or negated. Each kernel fills some rows of
the network's input, which has a column for each pixel from `start` on.
"""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import helper, inner_kernel
from tvs_numba.kernels.frame import NN, NT, TT, N, T, differences
from tvs_numba.kernels.lattice import ONE, TWO, Lattice
from tvs_numba.kernels.windows import (
    BEND,
    BEND_X,
    BEND_Y,
    RESIDUAL,
    RESIDUAL_BEND,
    RESIDUAL_ENERGY,
    SLOPE,
    SLOPE_X,
    SLOPE_Y,
)

PER_WINDOW, PER_PIXEL = 7, 8
LEAST_ENERGY, LARGEST_SQUARE = np.float32(1e-4), np.float32(100)


@helper
def _root(energy: float) -> float:
    """The fourth root is nearly as even as a logarithm, and unlike it has vector instructions."""
    positive = abs(energy) + LEAST_ENERGY
    return np.sqrt(positive / np.sqrt(positive))  # an inverse root is cheaper than a second root


@helper
def _size(difference: float) -> float:
    square = difference * difference
    return _root(square / (ONE + square / LARGEST_SQUARE))


@inner_kernel
def describe_window(window: Array, direction: Array, start: int, out: Array) -> None:
    """Its energies across and along the pixel's own frame, and what was removed there."""
    for j in range(np.uint64(out.shape[1])):
        c, s = direction[0, start + j], direction[1, start + j]
        x, y = c * c - s * s, TWO * c * s
        slope = x * window[SLOPE_X, j] + y * window[SLOPE_Y, j]
        bend = x * window[BEND_X, j] + y * window[BEND_Y, j]
        out[0, j], out[1, j] = _root(window[SLOPE, j] + slope), _root(window[SLOPE, j] - slope)
        out[2, j], out[3, j] = _root(window[BEND, j] + bend), _root(window[BEND, j] - bend)
        out[4, j] = window[RESIDUAL_ENERGY, j] / (ONE + window[RESIDUAL_ENERGY, j])
        out[5, j] = window[RESIDUAL_BEND, j] / np.sqrt(window[BEND, j] + LEAST_ENERGY)
        out[6, j] = np.sqrt(window[RESIDUAL, j] * window[RESIDUAL, j] + LEAST_ENERGY)


@inner_kernel
def describe_pixel(
    lattice: Lattice, f: Array, u: Array, per_sigma: Array, direction: Array, start: int, out: Array
) -> None:
    """The size of its five differences and of its residual, and how those two agree."""
    for j in range(np.uint64(out.shape[1])):
        i = start + j
        n, t, nn, tt, nt = differences(lattice, u, direction[0, i], direction[1, i], i)
        k = per_sigma[i]
        n, t, nn, tt, nt, residual = k * n, k * t, k * nn, k * tt, k * nt, k * (f[i] - u[i])
        out[N, j], out[T, j] = _size(n), _size(t)
        out[NN, j], out[TT, j], out[NT, j] = _size(nn), _size(tt), _size(nt)
        out[5, j] = np.sqrt(residual * residual + LEAST_ENERGY)
        out[6, j] = residual * nn / np.sqrt(ONE + nn * nn)
        out[7, j] = residual * tt / np.sqrt(ONE + tt * tt)
