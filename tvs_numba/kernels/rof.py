"""Iterations for min Σ|∇u| + ½‖u − f‖², on images and volumes. The dual has a row per axis."""

import numpy as np
from numba import prange

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import inner_kernel, kernel, parallel_kernel, summing_kernel
from tvs_numba.kernels.gradient import divergence_at, gradient_at
from tvs_numba.kernels.lattice import (
    HALF,
    ONE,
    ZERO,
    Fields,
    Lattice,
    into_unit_ball,
    relax,
    slab_indices,
    wavefront,
)


@inner_kernel
def _dual_step(lattice: Lattice, fields: Fields, slab: int, step: float) -> None:
    p, volume = fields.dual, len(lattice.strides) == 3
    for i in slab_indices(lattice, slab):
        gx, gy, gz = gradient_at(lattice, fields.leading[0], slab, i)
        x = p[-1, i] + step * gx
        y = p[-2, i] + step * gy
        z = p[0, i] + step * gz if volume else ZERO
        if fields.semi_implicit:
            shrink = ONE / (ONE + step * np.sqrt(gx * gx + gy * gy + gz * gz))
        else:
            shrink = into_unit_ball(x * x + y * y + z * z)
        p[-1, i] = shrink * x
        p[-2, i] = shrink * y
        if volume:
            p[0, i] = shrink * z


@inner_kernel
def _primal_step(
    lattice: Lattice, fields: Fields, slab: int, blend: float, momentum: float
) -> None:
    for i in slab_indices(lattice, slab):
        target = fields.data[0, i] + divergence_at(lattice, fields.dual, i)
        relax(fields, 0, i, target, blend, momentum)


@kernel
def advance(lattice: Lattice, fields: Fields, steps: Array, region: Array) -> None:
    wavefront(_dual_step, _primal_step, lattice, fields, steps, region, 0)


@parallel_kernel
def advance_in_parallel(lattice: Lattice, fields: Fields, steps: Array, regions: Array) -> None:
    inside, slabs, strides, weights, links, spans = lattice  # prange cannot capture nested tuples
    for index in prange(len(regions)):
        advance(
            Lattice(inside, slabs, strides, weights, links, spans), fields, steps, regions[index]
        )


@summing_kernel
def gap_and_energy(lattice: Lattice, fields: Fields) -> tuple[float, float]:
    """The gap is a sum of terms that cannot be negative, so it does not cancel in float32."""
    u, p = fields.value[0], fields.dual
    gap = energy = 0.0
    for slab in range(lattice.slabs):
        for i in slab_indices(lattice, slab):
            gx, gy, gz = gradient_at(lattice, u, slab, i)
            variation = np.sqrt(gx * gx + gy * gy + gz * gz)
            aligned = gx * p[-1, i] + gy * p[-2, i] + gz * p[0, i]
            removed = u[i] - fields.data[0, i]
            mismatch = removed - divergence_at(lattice, p, i)
            gap += variation - aligned + HALF * mismatch * mismatch
            energy += variation + HALF * removed * removed
    return gap, energy
