"""The steered differences D u = (u_n, u_t, u_nn, u_tt, u_nt), and their adjoint.

They are central differences in a frame of each pixel's own, with n across the edge and t along it.
A difference that would cross the border counts as zero.
"""

from typing import Any

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import helper, inlined
from tvs_numba.kernels.lattice import HALF, ONE, QUARTER, TWO, ZERO, Lattice

N, T, NN, TT, NT = range(5)  # rows of anything that has one for each difference
EAST, WEST, SOUTH, NORTH, CROSS = range(5)  # rows of a flux
TINY: Any = np.float32(1e-15)

Five = tuple[float, float, float, float, float]


@inlined
def main_direction(excess: float, xy: float) -> tuple[float, float]:
    """Cosine and sine of a symmetric tensor's main axis, where excess = (xx − yy) / 2."""
    excess += TINY  # gives flat areas a direction too
    # Of the eigenvector's two forms, take the one that does not cancel.
    slope = xy / (np.sqrt(excess * excess + xy * xy) + TINY * TINY + abs(excess))
    x, y = (ONE, slope) if excess > ZERO else (slope, ONE)
    length = np.sqrt(x * x + y * y)
    return x / length, y / length


@inlined
def _has_corners(lattice: Lattice, i: int) -> float:
    diagonal = lattice.strides[0] + np.uint64(1)
    return lattice.inside[i + diagonal] * lattice.inside[i - diagonal]


@helper
def grid_differences(lattice: Lattice, u: Array, i: int) -> Five:
    """(u_x, u_y, u_xx, u_yy, u_xy)"""
    inside, row, column = lattice.inside, lattice.strides[0], np.uint64(1)
    left, right, up, down = i - column, i + column, i - row, i + row
    east, west = inside[right] * (u[right] - u[i]), inside[left] * (u[i] - u[left])
    south, north = inside[down] * (u[down] - u[i]), inside[up] * (u[i] - u[up])
    twist = u[down + column] - u[down - column] - u[up + column] + u[up - column]
    xy = QUARTER * _has_corners(lattice, i) * twist
    return HALF * (east + west), HALF * (south + north), east - west, south - north, xy


@helper
def differences(lattice: Lattice, u: Array, c: float, s: float, i: int) -> Five:
    """D u, where n has the cosine c and the sine s."""
    x, y, xx, yy, xy = grid_differences(lattice, u, i)
    cc, ss, cs = c * c, s * s, c * s
    nn = cc * xx + ss * yy + TWO * cs * xy
    return c * x + s * y, c * y - s * x, nn, xx + yy - nn, cs * (yy - xx) + (cc - ss) * xy


@helper
def store_flux(lattice: Lattice, q: Five, c: float, s: float, flux: Array, i: int) -> None:
    """The first half of Dᵀq: what this pixel passes to each neighbour."""
    inside, row, column = lattice.inside, lattice.strides[0], np.uint64(1)
    n, t, nn, tt, nt = q
    cc, ss, cs = c * c, s * s, c * s
    x, xx = HALF * (c * n - s * t), cc * nn + ss * tt - cs * nt
    y, yy = HALF * (s * n + c * t), nn + tt - xx
    flux[EAST, i], flux[WEST, i] = inside[i + column] * (x + xx), inside[i - column] * (x - xx)
    flux[SOUTH, i], flux[NORTH, i] = inside[i + row] * (y + yy), inside[i - row] * (y - yy)
    flux[CROSS, i] = QUARTER * _has_corners(lattice, i) * (TWO * cs * (nn - tt) + (cc - ss) * nt)


@helper
def inflow(lattice: Lattice, flux: Array, i: int) -> float:
    """The second half, with its sign turned: −Dᵀq."""
    cross, row, column = flux[CROSS], lattice.strides[0], np.uint64(1)
    up, down = i - row, i + row
    x = flux[EAST, i] + flux[WEST, i + column] - flux[EAST, i - column] - flux[WEST, i]
    y = flux[SOUTH, i] + flux[NORTH, down] - flux[SOUTH, up] - flux[NORTH, i]
    xy = cross[down + column] - cross[down - column] - cross[up + column] + cross[up - column]
    return x + y - xy
