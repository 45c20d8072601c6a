"""Iterations for step 1: min Σ|∇n| + ½‖n − n⁰‖² over fields with curl n = 0.

The Jacobian of n has a symmetric part, whose dual lives in the unit ball, and the curl, whose dual
is a free Lagrange multiplier. Iterating on both spares a Poisson solve per iteration.
"""

import numpy as np
from numba import prange

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import (
    inlined,
    inner_kernel,
    kernel,
    parallel_kernel,
    summing_kernel,
)
from tvs_numba.kernels.lattice import (
    HALF,
    ONE,
    TWO,
    ZERO,
    Fields,
    Lattice,
    into_unit_ball,
    relax,
    slab_indices,
    slab_kind,
    slab_start,
    wavefront,
)

Z, Y, X = 0, -2, -1  # axes, and rows of the field
# Rows of the dual. An image has the first four.
XX, YY, XY, CURL_XY, ZZ, XZ, YZ, CURL_XZ, CURL_YZ = range(9)


@inlined
def stretch(lattice: Lattice, n: Array, a: int, slab: int, i: int) -> float:
    """∂a n_a"""
    spans, j = lattice.spans[slab_kind(lattice, slab)], i - slab_start(lattice, slab)
    return spans[a, j] * (n[a, i] - n[a, i - lattice.strides[a]])


@inlined
def shear_and_curl(
    lattice: Lattice, n: Array, a: int, b: int, slab: int, i: int
) -> tuple[float, float]:
    """(∂b n_a ± ∂a n_b) / 2. Each component is zero in its own axis's last slice."""
    links, j = lattice.links[slab_kind(lattice, slab)], i - slab_start(lattice, slab)
    ab = links[b, j] * (n[a, i + lattice.strides[b]] - n[a, i])
    ba = links[a, j] * (n[b, i + lattice.strides[a]] - n[b, i])
    return HALF * (ab + ba), HALF * (ab - ba)


@inlined
def _squared_norm(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> float:
    return xx * xx + yy * yy + zz * zz + TWO * (xy * xy + xz * xz + yz * yz)


@inlined
def _forward(lattice: Lattice, p: Array, row: int, a: int, i: int) -> float:
    return lattice.weights[a] * (p[row, i + lattice.strides[a]] - p[row, i])


@inlined
def _backward(lattice: Lattice, p: Array, row: int, a: int, i: int) -> float:
    return lattice.weights[a] * (p[row, i] - p[row, i - lattice.strides[a]])


@inlined
def jacobian_divergence(lattice: Lattice, p: Array, i: int) -> tuple[float, float, float]:
    x = _forward(lattice, p, XX, X, i)
    x += _backward(lattice, p, XY, Y, i) + _backward(lattice, p, CURL_XY, Y, i)
    y = _forward(lattice, p, YY, Y, i)
    y += _backward(lattice, p, XY, X, i) - _backward(lattice, p, CURL_XY, X, i)
    if len(lattice.strides) == 2:
        return x, y, ZERO
    x += _backward(lattice, p, XZ, Z, i) + _backward(lattice, p, CURL_XZ, Z, i)
    y += _backward(lattice, p, YZ, Z, i) + _backward(lattice, p, CURL_YZ, Z, i)
    z = _forward(lattice, p, ZZ, Z, i)
    z += _backward(lattice, p, XZ, X, i) - _backward(lattice, p, CURL_XZ, X, i)
    z += _backward(lattice, p, YZ, Y, i) - _backward(lattice, p, CURL_YZ, Y, i)
    return x, y, z


@inlined
def _dual_loop(
    lattice: Lattice, fields: Fields, slab: int, step: float, semi_implicit: bool
) -> None:
    n, p, volume = fields.leading, fields.dual, len(lattice.strides) == 3
    for i in slab_indices(lattice, slab):
        gxx, gyy = stretch(lattice, n, X, slab, i), stretch(lattice, n, Y, slab, i)
        gxy, curl_xy = shear_and_curl(lattice, n, X, Y, slab, i)
        xx, yy, xy = p[XX, i] + step * gxx, p[YY, i] + step * gyy, p[XY, i] + step * gxy
        gzz = gxz = gyz = curl_xz = curl_yz = zz = xz = yz = ZERO
        if volume:
            gzz = stretch(lattice, n, Z, slab, i)
            gxz, curl_xz = shear_and_curl(lattice, n, X, Z, slab, i)
            gyz, curl_yz = shear_and_curl(lattice, n, Y, Z, slab, i)
            zz, xz, yz = p[ZZ, i] + step * gzz, p[XZ, i] + step * gxz, p[YZ, i] + step * gyz
        if semi_implicit:
            shrink = ONE / (ONE + step * np.sqrt(_squared_norm(gxx, gyy, gzz, gxy, gxz, gyz)))
        else:
            shrink = into_unit_ball(_squared_norm(xx, yy, zz, xy, xz, yz))
        p[XX, i], p[YY, i], p[XY, i] = shrink * xx, shrink * yy, shrink * xy
        p[CURL_XY, i] += step * curl_xy
        if volume:
            p[ZZ, i], p[XZ, i], p[YZ, i] = shrink * zz, shrink * xz, shrink * yz
            p[CURL_XZ, i] += step * curl_xz
            p[CURL_YZ, i] += step * curl_yz


@inner_kernel
def _dual_step(lattice: Lattice, fields: Fields, slab: int, step: float) -> None:
    if fields.semi_implicit:  # one loop for both would take both roots
        _dual_loop(lattice, fields, slab, step, True)
    else:
        _dual_loop(lattice, fields, slab, step, False)


@inner_kernel
def _primal_step(
    lattice: Lattice, fields: Fields, slab: int, blend: float, momentum: float
) -> None:
    """The component across the slabs lies between two of them, so it is moved a slab later."""
    p, volume = fields.dual, len(lattice.strides) == 3
    for i in slab_indices(lattice, slab):
        before = i - lattice.strides[0]
        relax(
            fields, X, i, fields.data[X, i] + jacobian_divergence(lattice, p, i)[0], blend, momentum
        )
        j = i if volume else before
        relax(
            fields, Y, j, fields.data[Y, j] + jacobian_divergence(lattice, p, j)[1], blend, momentum
        )
        if volume:
            target = fields.data[Z, before] + jacobian_divergence(lattice, p, before)[2]
            relax(fields, Z, before, target, blend, momentum)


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
    """Valid for a curl-free `fields.value`. Leaves out the mismatch of a semi-implicit iterate,
    which is the projection of n⁰ + div p and so has none."""
    n, p, volume = fields.value, fields.dual, len(lattice.strides) == 3
    gap = energy = 0.0
    for slab in range(lattice.slabs):
        for i in slab_indices(lattice, slab):
            xx, yy = stretch(lattice, n, X, slab, i), stretch(lattice, n, Y, slab, i)
            xy = shear_and_curl(lattice, n, X, Y, slab, i)[0]
            aligned = xx * p[XX, i] + yy * p[YY, i] + TWO * xy * p[XY, i]
            x, y = n[X, i] - fields.data[X, i], n[Y, i] - fields.data[Y, i]
            zz = xz = yz = z = ZERO
            if volume:
                zz = stretch(lattice, n, Z, slab, i)
                xz = shear_and_curl(lattice, n, X, Z, slab, i)[0]
                yz = shear_and_curl(lattice, n, Y, Z, slab, i)[0]
                aligned += zz * p[ZZ, i] + TWO * (xz * p[XZ, i] + yz * p[YZ, i])
                z = n[Z, i] - fields.data[Z, i]
            variation = np.sqrt(_squared_norm(xx, yy, zz, xy, xz, yz))
            dx, dy, dz = jacobian_divergence(lattice, p, i)
            mismatch = (x - dx) * (x - dx) + (y - dy) * (y - dy) + (z - dz) * (z - dz)
            gap += variation - aligned + (ZERO if fields.semi_implicit else HALF * mismatch)
            energy += variation + HALF * (x * x + y * y + z * z)
    return gap, energy
