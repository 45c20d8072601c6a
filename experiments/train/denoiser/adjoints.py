"""Compiled loops that only training needs: the solver's iteration backwards, and its operators."""

from typing import NamedTuple

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import inlined, kernel
from tvs_numba.kernels.frame import NN, NT, TT, Five, N, T, differences, inflow, store_flux
from tvs_numba.kernels.lattice import ONE, TWO, ZERO, Lattice, into_unit_ball, slab_start
from tvs_numba.kernels.steered import SteeredFields
from tvs_numba.kernels.windows import widen


class Sensitivities(NamedTuple):
    """The loss's derivative by each of these."""

    dual: Array
    weights: Array
    angle: Array
    own_step: Array


@inlined
def _pixels(lattice: Lattice) -> range:
    return range(slab_start(lattice, 0), slab_start(lattice, lattice.slabs))


@inlined
def _column(field: Array, i: int) -> Five:
    return field[N, i], field[T, i], field[NN, i], field[TT, i], field[NT, i]


@inlined
def _set_column(field: Array, i: int, values: Five) -> None:
    field[N, i], field[T, i], field[NN, i], field[TT, i], field[NT, i] = values


@inlined
def _times(a: Five, b: Five) -> Five:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3], a[4] * b[4]


@inlined
def _combine(x: float, a: Five, y: float, b: Five) -> Five:
    first = x * a[0] + y * b[0], x * a[1] + y * b[1], x * a[2] + y * b[2]
    return first[0], first[1], first[2], x * a[3] + y * b[3], x * a[4] + y * b[4]


@inlined
def _dot(a: Five, b: Five) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4]


@inlined
def _turned(d: Five) -> Five:
    """The derivative of D u by the frame's angle."""
    return d[T], -d[N], TWO * d[NT], -TWO * d[NT], d[TT] - d[NN]


@kernel
def apply(lattice: Lattice, u: Array, direction: Array, out: Array) -> None:
    """D u"""
    for i in _pixels(lattice):
        _set_column(out, i, differences(lattice, u, direction[0, i], direction[1, i], i))


@kernel
def scatter(lattice: Lattice, q: Array, direction: Array, flux: Array) -> None:
    for i in _pixels(lattice):
        store_flux(lattice, _column(q, i), direction[0, i], direction[1, i], flux, i)


@kernel
def gather(lattice: Lattice, flux: Array, out: Array) -> None:
    """Dᵀq, from the flux that `scatter` made of q."""
    for i in _pixels(lattice):
        out[i] = -lattice.inside[i] * inflow(lattice, flux, i)


@kernel
def dual_step_backwards(
    lattice: Lattice,
    before: SteeredFields,
    step: float,
    by_target: Array,
    by: Sensitivities,
    flux: Array,
) -> None:
    """From the derivative by f − DᵀWp, update `by`, and give the flux of the derivative by D ū."""
    for i in _pixels(lattice):
        c, s, own_step = before.direction[0, i], before.direction[1, i], step * before.pace[0, i]
        w, d = _column(before.weights, i), differences(lattice, before.leading[0], c, s, i)
        moved = _combine(ONE, _column(before.dual, i), own_step, _times(w, d))
        squared_length = _dot(moved, moved)
        shrink = into_unit_ball(squared_length)
        p = _combine(shrink, moved, ZERO, moved)

        e = differences(lattice, by_target, c, s, i)
        by_p = _combine(ONE, _column(by.dual, i), -ONE, _times(w, e))
        outwards = _dot(p, by_p) if squared_length > ONE else ZERO
        by_moved = _combine(shrink, by_p, -shrink * outwards, p)
        by_d = _times(w, _combine(own_step, by_moved, ZERO, by_moved))
        by_w = _combine(own_step, _times(d, by_moved), -ONE, _times(e, p))

        _set_column(by.dual, i, by_moved)
        _set_column(by.weights, i, _combine(ONE, _column(by.weights, i), ONE, by_w))
        by.angle[i] += _dot(by_d, _turned(d)) - _dot(_times(w, p), _turned(e))
        by.own_step[i] = _dot(by_moved, _times(w, d))
        store_flux(lattice, by_d, c, s, flux, i)


@kernel
def widen_all(source: Array, shape: tuple[int, int], reach: int, lines: Array, out: Array) -> None:
    for top in range(0, len(source), shape[0] + 1):
        for row in range(shape[0]):
            widen(source, top, row, shape, reach, lines, out[top + row])
