"""What surrounds each pixel: moments of the last result, averaged over ever wider windows.

Each moment is a number that turning the picture leaves alone, or half of a vector that turns twice
as fast as the picture does, and so stands for an axis. Windows are made a row at a time, into rings
of shape (row, moment, column) that stay in the cache.
"""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import inlined, kernel
from tvs_numba.kernels.frame import grid_differences
from tvs_numba.kernels.lattice import HALF, ONE, QUARTER, TWO, Lattice

# The energy and the axis of the gradient and of the Hessian; then the residual's energy, its
# product with the Laplacian, and the residual itself.
MOMENTS = 9
SLOPE, SLOPE_X, SLOPE_Y, BEND, BEND_X, BEND_Y, RESIDUAL_ENERGY, RESIDUAL_BEND, RESIDUAL = range(
    MOMENTS
)
# Energies level off here, so that a bright spot does not shield its neighbours.
LARGEST_ENERGY = np.float32(64)


@kernel
def moments(lattice: Lattice, f: Array, u: Array, per_sigma: Array, start: int, out: Array) -> None:
    for j in range(np.uint64(out.shape[1])):
        i = start + j
        k = per_sigma[i]
        x, y, xx, yy, xy = grid_differences(lattice, u, i)
        x, y, xx, yy, xy = k * x, k * y, k * xx, k * yy, k * xy
        laplacian, residual = xx + yy, k * (f[i] - u[i])
        slope, bend = x * x + y * y, xx * xx + yy * yy + TWO * xy * xy
        cap = ONE / (ONE + (slope + bend) / LARGEST_ENERGY)
        out[SLOPE, j], out[BEND, j] = cap * slope, cap * bend
        out[SLOPE_X, j], out[SLOPE_Y, j] = cap * (x * x - y * y), cap * TWO * x * y
        out[BEND_X, j], out[BEND_Y, j] = cap * laplacian * (xx - yy), cap * laplacian * TWO * xy
        out[RESIDUAL_ENERGY, j], out[RESIDUAL, j] = residual * residual, residual
        out[RESIDUAL_BEND, j] = cap * residual * laplacian


@inlined
def _mirrored(index: int, size: int) -> int:
    while not 0 <= index < size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


@inlined
def _binomial(before: Array, centre: Array, after: Array, out: Array, count: int) -> None:
    for j in range(np.uint64(count)):
        out[j] = HALF * centre[j] + QUARTER * (before[j] + after[j])


@kernel
def widen(
    ring: Array, top: int, row: int, shape: tuple[int, int], reach: int, line: Array, out: Array
) -> None:
    """Average a row with the pixels `reach` away along each axis, in the ratio 1 : 2 : 1.

    The picture has this shape and begins at `top`. Its borders are mirrors, which makes the filter
    its own adjoint. `line` has room for a row and two reaches.
    """
    height, width = shape
    above = ring[(top + _mirrored(row - reach, height)) % len(ring)]
    below = ring[(top + _mirrored(row + reach, height)) % len(ring)]
    centre, middle = ring[(top + row) % len(ring)], line[reach:]
    for moment in range(len(out)):
        _binomial(above[moment], centre[moment], below[moment], middle, out.shape[1])
        for k in range(reach):
            line[k] = middle[_mirrored(k - reach, width)]
            middle[width + k] = middle[_mirrored(width + k, width)]
        _binomial(line, middle, line[2 * reach :], out[moment], out.shape[1])
        for j in range(width, out.shape[1]):
            out[moment, j] = 0
