"""What surrounds each pixel: moments of the last result, averaged over ever wider windows.

Each moment is a number that turning the picture leaves alone, or half of a vector that turns twice
as fast as the picture does, and so stands for an axis. Windows are made a row at a time, into rings
of shape (row, moment, column) that stay in the cache.
"""

from typing import Any

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import helper, inlined, inner_kernel
from tvs_numba.kernels.frame import grid_differences
from tvs_numba.kernels.lanes import LINE_BYTES, load, multiply, multiply_add, repeat, store
from tvs_numba.kernels.lattice import HALF, ONE, QUARTER, TWO, Lattice

# The energy and the axis of the gradient and of the Hessian; then the residual's energy, its
# product with the Laplacian, and the residual itself.
MOMENTS = 9
SLOPE, SLOPE_X, SLOPE_Y, BEND, BEND_X, BEND_Y, RESIDUAL_ENERGY, RESIDUAL_BEND, RESIDUAL = range(
    MOMENTS
)
# Energies level off here, so that a bright spot does not shield its neighbours.
LARGEST_ENERGY = np.float32(64)
LINE_MARGIN = 16  # whole vectors, and no less than the longest reach


@inner_kernel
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


@helper
def _mirrored(index: int, size: int) -> int:
    while not 0 <= index < size:
        index = -1 - index if index < 0 else 2 * size - 1 - index
    return index


@inlined
def _binomial(before: Any, centre: Any, after: Any, half: Any, quarter: Any) -> Any:
    return multiply_add(half, centre, multiply_add(quarter, before, multiply(quarter, after)))


@inner_kernel
def widen(
    ring: Array, top: int, row: int, shape: tuple[int, int], reach: int, lines: Array, out: Array
) -> None:
    """Average a row with the pixels `reach` away along each axis, in the ratio 1 : 2 : 1.

    The picture has this shape and begins at `top`. Its borders are mirrors, which makes the filter
    its own adjoint. `lines` has room for a row of each moment between margins, and last a row that
    is 1 on the picture and 0 elsewhere.
    """
    (height, width), lanes = shape, LINE_BYTES // out.itemsize
    above = ring[(top + _mirrored(row - reach, height)) % len(ring)]
    below = ring[(top + _mirrored(row + reach, height)) % len(ring)]
    centre = ring[(top + row) % len(ring)]
    half, quarter = repeat(out.dtype.type(HALF)), repeat(out.dtype.type(QUARTER))
    for k in range(MOMENTS):
        for j in range(0, out.shape[1], lanes):
            a, b, c = load(above[k], j), load(centre[k], j), load(below[k], j)
            store(lines[k], LINE_MARGIN + j, _binomial(a, b, c, half, quarter))
    for distance in range(reach):
        for j in (-1 - distance, width + distance):
            target, source = (
                np.uint64(LINE_MARGIN + j),
                np.uint64(LINE_MARGIN + _mirrored(j, width)),
            )
            for k in range(MOMENTS):
                lines[k, target] = lines[k, source]
    for k in range(MOMENTS):
        for j in range(LINE_MARGIN, LINE_MARGIN + out.shape[1], lanes):
            a, b, c = load(lines[k], j - reach), load(lines[k], j), load(lines[k], j + reach)
            inside = load(lines[MOMENTS], j)
            store(out[k], j - LINE_MARGIN, multiply(inside, _binomial(a, b, c, half, quarter)))
