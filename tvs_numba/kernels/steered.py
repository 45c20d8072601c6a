"""Iterations for the steered step 2: min Σ|W D u| + ½‖u − f‖², on images.

D u holds five central differences in a frame of each pixel's own, with n across the edge and t
along it: (u_n, u_t, u_nn, u_tt, u_nt). W gives each a weight. A difference that would cross the
border counts as zero.
"""

from typing import NamedTuple

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import kernel
from tvs_numba.kernels.lattice import (
    HALF,
    QUARTER,
    TWO,
    Lattice,
    into_unit_ball,
    relax,
    slab_indices,
    wavefront,
)

N, T, NN, TT, NT = range(5)  # rows of the weights and of the dual
EAST, WEST, SOUTH, NORTH, CROSS = range(5)  # rows of the flux


class SteeredFields(NamedTuple):
    data: Array
    value: Array
    leading: Array
    dual: Array
    flux: Array  # the weighted dual, turned back to the grid's axes
    direction: Array  # cosine and sine of n's angle to the x axis
    weights: Array


@kernel
def _dual_step(lattice: Lattice, fields: SteeredFields, slab: int, step: float) -> None:
    inside, row, column = lattice.inside, lattice.strides[0], np.uint64(1)
    u, p, w, flux = fields.leading[0], fields.dual, fields.weights, fields.flux
    for i in slab_indices(lattice, slab):
        left, right, up, down = i - column, i + column, i - row, i + row
        east, west = inside[right] * (u[right] - u[i]), inside[left] * (u[i] - u[left])
        south, north = inside[down] * (u[down] - u[i]), inside[up] * (u[i] - u[up])
        corners = QUARTER * inside[down + column] * inside[up - column]
        x, xx = HALF * (east + west), east - west
        y, yy = HALF * (south + north), south - north
        xy = corners * (u[down + column] - u[down - column] - u[up + column] + u[up - column])

        c, s = fields.direction[0, i], fields.direction[1, i]
        cc, ss, cs = c * c, s * s, c * s
        n = p[N, i] + step * w[N, i] * (c * x + s * y)
        t = p[T, i] + step * w[T, i] * (c * y - s * x)
        nn = p[NN, i] + step * w[NN, i] * (cc * xx + ss * yy + TWO * cs * xy)
        tt = p[TT, i] + step * w[TT, i] * (ss * xx + cc * yy - TWO * cs * xy)
        nt = p[NT, i] + step * w[NT, i] * (cs * (yy - xx) + (cc - ss) * xy)

        shrink = into_unit_ball(n * n + t * t + nn * nn + tt * tt + nt * nt)
        n, t, nn, tt, nt = shrink * n, shrink * t, shrink * nn, shrink * tt, shrink * nt
        p[N, i], p[T, i], p[NN, i], p[TT, i], p[NT, i] = n, t, nn, tt, nt

        n, t, nn, tt, nt = w[N, i] * n, w[T, i] * t, w[NN, i] * nn, w[TT, i] * tt, w[NT, i] * nt
        x, xx = HALF * (c * n - s * t), cc * nn + ss * tt - cs * nt
        y, yy = HALF * (s * n + c * t), ss * nn + cc * tt + cs * nt
        flux[EAST, i], flux[WEST, i] = inside[right] * (x + xx), inside[left] * (x - xx)
        flux[SOUTH, i], flux[NORTH, i] = inside[down] * (y + yy), inside[up] * (y - yy)
        flux[CROSS, i] = corners * (TWO * cs * (nn - tt) + (cc - ss) * nt)


@kernel
def _primal_step(
    lattice: Lattice, fields: SteeredFields, slab: int, blend: float, momentum: float
) -> None:
    flux, cross, row, column = fields.flux, fields.flux[CROSS], lattice.strides[0], np.uint64(1)
    for i in slab_indices(lattice, slab):
        up, down = i - row, i + row
        x = flux[EAST, i] + flux[WEST, i + column] - flux[EAST, i - column] - flux[WEST, i]
        y = flux[SOUTH, i] + flux[NORTH, down] - flux[SOUTH, up] - flux[NORTH, i]
        xy = cross[down + column] - cross[down - column] - cross[up + column] + cross[up - column]
        relax(fields, 0, i, fields.data[0, i] + (x + y - xy), blend, momentum)


@kernel
def advance(lattice: Lattice, fields: SteeredFields, steps: Array, region: Array) -> None:
    wavefront(_dual_step, _primal_step, lattice, fields, steps, region)
