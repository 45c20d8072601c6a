"""The small network that steers a learned pass. It sees one pixel at a time."""

from typing import NamedTuple

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import inlined, inner_kernel, kernel
from tvs_numba.kernels.features import (
    LEAST_ENERGY,
    PER_PIXEL,
    PER_WINDOW,
    describe_pixel,
    describe_window,
)
from tvs_numba.kernels.frame import (
    NN,
    NT,
    TINY,
    TT,
    N,
    T,
    differences,
    inflow,
    main_direction,
    store_flux,
)
from tvs_numba.kernels.lanes import LINE_BYTES, larger, load, multiply_add, repeat, store
from tvs_numba.kernels.lattice import HALF, ONE, Lattice, slab_indices, slab_start
from tvs_numba.kernels.steered import SteeredFields
from tvs_numba.kernels.windows import BEND_X, BEND_Y, SLOPE_X, SLOPE_Y, moments, widen

WINDOWS = 4  # each reaches twice as far as the last
# Rows that the ring of moments and each window's must hold, until the next window and the network
# have read them.
RING_DEPTHS = 3, 15, 13, 17, 1
REMEMBERED = 7  # the first outputs of a pass are inputs of the next
PIXEL_INPUTS = WINDOWS * PER_WINDOW  # where each kind of input starts
MEMORY_INPUTS = PIXEL_INPUTS + PER_PIXEL
INPUTS = MEMORY_INPUTS + REMEMBERED
# Outputs: one that only the next pass reads, five weights, the pace, and five for the matching.
WEIGHT_OUTPUTS, PACE_OUTPUT, MATCH_OUTPUTS, OUTPUTS = 1, 6, 7, 12
GROUP = 6  # neurons whose sums fit in the registers; a layer's size is a multiple of this

LOWEST_OUTPUT = -20
# On pictures unlike any that it was trained on, such as a one-pixel checkerboard, the network's
# outputs go far out of range. So W is capped, and as in the paper (α ≤ 1) the matching of u_nn and
# u_tt may not outweigh their smoothing: otherwise it would amplify the finest pattern.
LARGEST_WEIGHT = np.float32(4)
# Roughly what each weight's square adds to the operator's norm, which bounds the dual step.
STIFFNESS = tuple(np.array([1, 1, 8, 8, 2], np.float32))


class Network(NamedTuple):
    """Each layer is a matrix whose last column is the bias."""

    mix: Array  # the shares of each window's two axes in the heading, and last the old heading's
    first: Array
    second: Array
    third: Array


class Rings(NamedTuple):
    """The rows in flight, each as (row, component, column). A row's place is its number, modulo."""

    windows: tuple[Array, ...]  # a ring for the moments, and then one for each window
    inputs: Array
    first: Array
    second: Array
    outputs: Array
    lines: Array  # for `widen`


class Context(NamedTuple):
    """What lasts from pass to pass."""

    noisy: Array
    per_sigma: Array  # 1 / σ at each pixel, and 0 in the margin
    heading: Array  # the axis that n follows, as in `kernels.windows`
    memory: Array


@inner_kernel
def _turn(mix: Array, windows: tuple[Array, ...], heading: Array, start: int, out: Array) -> None:
    for j in range(np.uint64(windows[0].shape[1])):
        i = start + j
        x, y = mix[-1] * heading[0, i], mix[-1] * heading[1, i]
        for k in range(WINDOWS):
            window, slope, bend = windows[k], mix[2 * k], mix[2 * k + 1]
            x += slope * window[SLOPE_X, j] + bend * window[BEND_X, j]
            y += slope * window[SLOPE_Y, j] + bend * window[BEND_Y, j]
        heading[0, i], heading[1, i] = x, y
        out[0, i], out[1, i] = main_direction(x, y)


@inlined
def _row_of(ring: Array, slab: int) -> Array:
    return ring[slab % len(ring)]


@inner_kernel
def _copy(source: Array, target: Array, count: int) -> None:
    for j in range(np.uint64(count)):
        target[j] = source[j]


def in_groups(matrix: Array) -> Array:
    """A layer as (group, input, neuron), which is the order in which `steer` reads it."""
    return np.ascontiguousarray(matrix.reshape(-1, GROUP, matrix.shape[1]).swapaxes(1, 2))


@kernel
def layer(groups: Array, inputs: Array, floor: int | np.int64, out: Array) -> None:
    """max(matrix @ inputs + bias, floor), for as many inputs as the matrix takes."""
    least, count = repeat(groups.dtype.type(floor)), np.uint64(groups.shape[1] - 1)
    for j in range(0, out.shape[1], LINE_BYTES // out.itemsize):
        for group in range(np.uint64(len(groups))):
            bias = groups[group, count]
            a, b, c = repeat(bias[0]), repeat(bias[1]), repeat(bias[2])
            d, e, f = repeat(bias[3]), repeat(bias[4]), repeat(bias[5])
            for k in range(count):
                x, w = load(inputs[k], j), groups[group, k]
                a, b = multiply_add(repeat(w[0]), x, a), multiply_add(repeat(w[1]), x, b)
                c, d = multiply_add(repeat(w[2]), x, c), multiply_add(repeat(w[3]), x, d)
                e, f = multiply_add(repeat(w[4]), x, e), multiply_add(repeat(w[5]), x, f)
            for k, total in enumerate((a, b, c, d, e, f)):
                store(out[np.uint64(GROUP) * group + np.uint64(k)], j, larger(total, least))


@inner_kernel
def _weigh(
    lattice: Lattice, outputs: Array, per_sigma: Array, fields: SteeredFields, start: int
) -> None:
    """Where the noise is stronger, W is larger in proportion, as if the data had been divided."""
    for j in range(np.uint64(outputs.shape[1])):
        i, stiffness = start + j, LEAST_ENERGY
        sigma = lattice.inside[i] / (per_sigma[i] + TINY)
        for k in range(5):
            z = outputs[WEIGHT_OUTPUTS + k, j]
            root = z + np.sqrt(z * z + ONE)  # exp(asinh z)
            weight = min(root * root, LARGEST_WEIGHT)
            fields.weights[k, i] = sigma * weight
            stiffness += STIFFNESS[k] * weight * weight
        z = outputs[PACE_OUTPUT, j]
        pace = HALF * (ONE + z / np.sqrt(z * z + ONE)) / stiffness
        fields.pace[0, i] = per_sigma[i] * per_sigma[i] * pace


@inlined
def _within(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@inner_kernel
def _match(
    lattice: Lattice, shares: Array, per_sigma: Array, fields: SteeredFields, start: int
) -> None:
    """The flux of m, which is a share of each of the last result's normalised differences."""
    for j in range(np.uint64(shares.shape[1])):
        i = start + j
        c, s = fields.direction[0, i], fields.direction[1, i]
        n, t, nn, tt, nt = differences(lattice, fields.value[0], c, s, i)
        squares = n * n + t * t + nn * nn + tt * tt + nt * nt
        unit = lattice.inside[i] / np.sqrt(ONE + per_sigma[i] * per_sigma[i] * squares)
        n, t, nt = unit * n * shares[N, j], unit * t * shares[T, j], unit * nt * shares[NT, j]
        nn = _within(unit * nn * shares[NN, j], fields.weights[NN, i])
        tt = _within(unit * tt * shares[TT, j], fields.weights[TT, i])
        store_flux(lattice, (n, t, nn, tt, nt), c, s, fields.flux, i)


@inlined
def _steer_row(
    lattice: Lattice,
    network: Network,
    context: Context,
    rings: Rings,
    fields: SteeredFields,
    slab: int,
) -> None:
    start, at = slab_start(lattice, slab), slab % len(rings.inputs)
    inputs, outputs, direction = rings.inputs[at], rings.outputs[at], fields.direction
    _, a, b, c, d = rings.windows
    windows = _row_of(a, slab), _row_of(b, slab), _row_of(c, slab), _row_of(d, slab)
    _turn(network.mix, windows, context.heading, start, direction)
    for k in range(WINDOWS):
        describe_window(windows[k], direction, start, inputs[k * PER_WINDOW :])
    f, u, per_sigma = context.noisy, fields.value[0], context.per_sigma
    describe_pixel(lattice, f, u, per_sigma, direction, start, inputs[PIXEL_INPUTS:])
    for k in range(network.first.shape[1] - 1 - MEMORY_INPUTS):  # all, or none
        _copy(context.memory[k, start:], inputs[MEMORY_INPUTS + k], inputs.shape[1])

    zero, lowest = np.int64(0), np.int64(LOWEST_OUTPUT)  # as literals, each would be compiled apart
    layer(network.first, inputs, zero, rings.first[at])
    layer(network.second, rings.first[at], zero, rings.second[at])
    layer(network.third, rings.second[at], lowest, outputs)

    for k in range(REMEMBERED):
        _copy(outputs[k], context.memory[k, start:], inputs.shape[1])
    _weigh(lattice, outputs, per_sigma, fields, start)
    _match(lattice, outputs[MATCH_OUTPUTS:], per_sigma, fields, start)


@kernel
def steer(
    lattice: Lattice,
    shape: tuple[int, int],
    network: Network,
    context: Context,
    rings: Rings,
    fields: SteeredFields,
) -> None:
    """Set the direction, weights and pace of a pass, and fold its matching term into its data.

    The lattice holds pictures of this shape, a row apart. Each window trails the last by its reach.
    The network's layers are `in_groups`.
    """
    height, windows = shape[0], rings.windows
    for top in range(0, lattice.slabs, height + 1):
        for row in range(height + 2**WINDOWS - 1):
            if row < height:
                start, out = slab_start(lattice, top + row), _row_of(windows[0], top + row)
                moments(lattice, context.noisy, fields.value[0], context.per_sigma, start, out)
            behind = row
            for k in range(WINDOWS):
                behind -= 2**k
                if 0 <= behind < height:
                    out = _row_of(windows[k + 1], top + behind)
                    widen(windows[k], top, behind, shape, 2**k, rings.lines, out)
            if behind >= 0:
                _steer_row(lattice, network, context, rings, fields, top + behind)
    for slab in range(lattice.slabs):
        for i in slab_indices(lattice, slab):
            fields.data[0, i] = context.noisy[i] - inflow(lattice, fields.flux, i)
            fields.leading[0, i] = fields.value[0, i]
