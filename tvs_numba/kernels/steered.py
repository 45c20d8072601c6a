"""Iterations for the steered step 2: min Σ|W D u| + ½‖u − f‖², on images.

`kernels.frame` defines the five differences D u, and W gives each a weight.
"""

from typing import NamedTuple

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import inner_kernel, kernel
from tvs_numba.kernels.frame import NN, NT, TT, N, T, differences, inflow, store_flux
from tvs_numba.kernels.lattice import Lattice, into_unit_ball, relax, slab_indices, wavefront


class SteeredFields(NamedTuple):
    data: Array
    value: Array
    leading: Array
    dual: Array
    flux: Array  # the weighted dual, turned back to the grid's axes
    direction: Array  # cosine and sine of n's angle to the x axis
    weights: Array
    pace: Array  # each pixel's own factor on the dual step


FIELD_ROWS = (1, 1, 1, 5, 5, 2, 5, 1)


@inner_kernel
def _dual_step(lattice: Lattice, fields: SteeredFields, slab: int, step: float) -> None:
    p, w = fields.dual, fields.weights
    for i in slab_indices(lattice, slab):
        c, s, own_step = fields.direction[0, i], fields.direction[1, i], step * fields.pace[0, i]
        n, t, nn, tt, nt = differences(lattice, fields.leading[0], c, s, i)
        n = p[N, i] + own_step * w[N, i] * n
        t = p[T, i] + own_step * w[T, i] * t
        nn = p[NN, i] + own_step * w[NN, i] * nn
        tt = p[TT, i] + own_step * w[TT, i] * tt
        nt = p[NT, i] + own_step * w[NT, i] * nt

        shrink = into_unit_ball(n * n + t * t + nn * nn + tt * tt + nt * nt)
        n, t, nn, tt, nt = shrink * n, shrink * t, shrink * nn, shrink * tt, shrink * nt
        p[N, i], p[T, i], p[NN, i], p[TT, i], p[NT, i] = n, t, nn, tt, nt
        weighted = w[N, i] * n, w[T, i] * t, w[NN, i] * nn, w[TT, i] * tt, w[NT, i] * nt
        store_flux(lattice, weighted, c, s, fields.flux, i)


@inner_kernel
def _primal_step(
    lattice: Lattice, fields: SteeredFields, slab: int, blend: float, momentum: float
) -> None:
    for i in slab_indices(lattice, slab):
        relax(fields, 0, i, fields.data[0, i] + inflow(lattice, fields.flux, i), blend, momentum)


@kernel
def advance(lattice: Lattice, fields: SteeredFields, steps: Array, region: Array) -> None:
    wavefront(_dual_step, _primal_step, lattice, fields, steps, region, 1)
