"""The loss of a run of learned passes, and its exact gradient.

The forward run is the product's own. Each function here undoes one of its kernels, and `by_x` is
the loss's derivative by x. The tests check the whole against finite differences.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from experiments.train.denoiser import adjoints
from tvs_numba.arrays import Array
from tvs_numba.kernels import network as net
from tvs_numba.kernels import start
from tvs_numba.kernels import windows as win
from tvs_numba.kernels.features import LARGEST_SQUARE, LEAST_ENERGY, PER_WINDOW
from tvs_numba.kernels.frame import NN, NT, TT, N, T
from tvs_numba.kernels.lattice import MARGIN
from tvs_numba.kernels.network import Network, Rings
from tvs_numba.kernels.steered import SteeredFields
from tvs_numba.solvers.learned import LearnedProblem, Pass

_AXES = ((win.SLOPE, win.SLOPE_X, win.SLOPE_Y), (win.BEND, win.BEND_X, win.BEND_Y))
_SHORTEST_HEADING = 1e-12  # squared; the angle of a shorter one has no useful derivative


@dataclass(frozen=True)
class _Tape:
    """What one pass saw and did."""

    rings: Rings
    old_heading: Array
    heading: Array
    states: list[SteeredFields]  # before each iteration, and after the last


@dataclass(frozen=True)
class Gradient:
    passes: list[Pass]
    data: Array
    memory: Array  # that the first pass began with


class Unrolled:
    """Passes over a started problem, whose width must leave part of a last vector unused."""

    def __init__(self, problem: LearnedProblem, passes: Sequence[Pass]) -> None:
        self._problem, self._passes = problem, passes
        self._lattice, self._width = problem.grid.lattice, int(problem.grid.lattice.strides[0])
        self._tapes = [self._record(one) for one in passes]

    def gradient(self, by_result: Array, by_last_memory: Array | None = None) -> Gradient:
        """Given the derivatives by the last result, and by the first rows of the last memory."""
        grid = self._problem.grid
        (by_value, by_noisy), by_heading, by_memory = grid.allocate(2, 2, net.REMEMBERED)
        grid.pictures(by_value)[...] = by_result
        if by_last_memory is not None:
            grid.pictures(by_memory[: len(by_last_memory)])[...] = by_last_memory
        gradients = []
        for one, tape in zip(self._passes[::-1], self._tapes[::-1], strict=True):
            by_value, by_data, by, by_pace, by_steps = self._solver(tape, one.steps, by_value)
            u, direction = tape.states[0].value[0], tape.states[0].direction
            d, outputs = self._apply(u, direction), self._flat(tape.rings.outputs)

            by_matching = self._lattice.inside * self._apply(by_data, direction)
            by_outputs, by_d, matching = _controls(
                tape, outputs, d, by.weights, by_pace, by_matching
            )
            by_angle = by.angle + _dot(matching, _turned(by_matching))
            by_outputs[: net.REMEMBERED] += by_memory
            by_outputs *= outputs > net.LOWEST_OUTPUT
            by_inputs, by_layers = self._layers(tape, one.network, by_outputs)
            by_memory = by_inputs[net.MEMORY_INPUTS :]

            inputs, residual = self._flat(tape.rings.inputs), self._problem.context.noisy - u
            pixel = slice(net.PIXEL_INPUTS, net.MEMORY_INPUTS)
            by_residual = _pixel_features(d, residual, inputs[pixel], by_inputs[pixel], by_d)
            by_angle += _dot(by_d, _turned(d))
            windows = [self._flat(ring) for ring in tape.rings.windows[1:]]
            by_windows = _window_features(windows, direction, inputs, by_inputs, by_angle)
            by_mix, by_heading = _heading(
                tape, one.network, windows, by_windows, by_angle, by_heading
            )
            by_u, by_removed = self._moments(u, residual, self._narrow(tape, by_windows))
            by_value += self._adjoint(by_d, direction) + by_u - by_residual - by_removed
            by_noisy += by_data + by_residual + by_removed
            gradients.append(Pass(Network(by_mix, *by_layers), by_steps))
        by_noisy += self._first_guess(by_value)
        return Gradient(gradients[::-1], grid.pictures(by_noisy), grid.pictures(by_memory))

    def _first_guess(self, by_guess: Array) -> Array:
        axes = np.stack([np.ones_like(by_guess), np.zeros_like(by_guess)])
        d = self._apply(self._problem.context.noisy, axes)
        is_free = np.abs(d[NN] + d[TT]) * start.NEIGHBOURS_SHARE < start.LARGEST_CHANGE
        by_d = np.zeros_like(d)
        by_d[NN] = by_d[TT] = self._lattice.inside * is_free * start.NEIGHBOURS_SHARE * by_guess
        return by_guess + self._adjoint(by_d, axes)

    def _record(self, one: Pass) -> _Tape:
        problem, fields = self._problem, self._problem.fields
        rings = problem.rings(one.network, rows=self._lattice.slabs)
        old_heading = problem.context.heading.copy()
        problem.steer(one.network, rings)
        steering = {name: getattr(fields, name).copy() for name in ("direction", "weights", "pace")}

        def state() -> SteeredFields:
            iterate = {name: getattr(fields, name).copy() for name in ("value", "leading", "dual")}
            return fields._replace(**steering, **iterate)

        states = [state()]
        for step in one.steps:
            problem.iterate(step[None])
            states.append(state())
        return _Tape(rings, old_heading, problem.context.heading.copy(), states)

    def _solver(
        self, tape: _Tape, steps: Array, by_value: Array
    ) -> tuple[Array, Array, adjoints.Sensitivities, Array, Array]:
        dual, weights, flux, singles = self._problem.grid.allocate(5, 5, 5, 5)
        angle, own_step, by_leading, by_data, by_pace = singles
        by, by_steps = adjoints.Sensitivities(dual, weights, angle, own_step), np.zeros_like(steps)
        for k, (step, blend, momentum) in reversed(list(enumerate(steps))):
            before = tape.states[k]
            change = tape.states[k + 1].value[0] - before.value[0]
            by_target = blend * (by_value + (1 + momentum) * by_leading)
            by_steps[k, 1:] = by_target @ change / blend**2, by_leading @ change
            by_value = by_value + by_leading - by_target
            by_data += by_target
            adjoints.dual_step_backwards(self._lattice, before, step, by_target, by, flux)
            adjoints.gather(self._lattice, flux, by_leading)
            by_steps[k, 0] = own_step @ before.pace[0]
            by_pace += step * own_step
        return by_value + by_leading, by_data, by, by_pace, by_steps

    def _layers(self, tape: _Tape, network: Network, by_out: Array) -> tuple[Array, list[Array]]:
        by_layers: list[Array] = []
        rings = tape.rings.second, tape.rings.first, tape.rings.inputs
        for matrix, ring in zip(network[:0:-1], rings, strict=True):
            below = self._flat(ring)
            by_layers.insert(0, np.column_stack([by_out @ below.T, by_out.sum(axis=1)]))
            by_out = matrix[:, :-1].T @ by_out
            if ring is not tape.rings.inputs:
                by_out *= below > 0
        return by_out, by_layers

    def _narrow(self, tape: _Tape, by_windows: list[Array]) -> Array:
        """The derivative by the moments, from those by their windows."""
        total, shape = np.zeros_like(tape.rings.windows[0]), self._problem.grid.stack_shape[1:]
        for k in reversed(range(net.WINDOWS)):
            rows = by_windows[k].reshape(win.MOMENTS, -1, self._width)[:, MARGIN:-MARGIN]
            source = np.add(total, rows.swapaxes(0, 1), order="C")
            adjoints.widen_all(source, shape, 2**k, tape.rings.lines, total)
        return self._lattice.inside * self._flat(total)

    def _moments(self, u: Array, residual: Array, by: Array) -> tuple[Array, Array]:
        axes = np.stack([np.ones_like(u), np.zeros_like(u)])
        x, y, xx, yy, xy = self._apply(u, axes)
        laplacian, slope, bend = xx + yy, x * x + y * y, xx * xx + yy * yy + 2 * xy * xy
        cap = 1 / (1 + (slope + bend) / win.LARGEST_ENERGY)
        by_laplacian = (
            by[win.BEND_X] * (xx - yy) + by[win.BEND_Y] * 2 * xy + by[win.RESIDUAL_BEND] * residual
        )
        by_cap = by[win.SLOPE] * slope + by[win.BEND] * bend + by_laplacian * laplacian
        by_cap += by[win.SLOPE_X] * (x * x - y * y) + by[win.SLOPE_Y] * 2 * x * y
        by_energy = -by_cap * cap / win.LARGEST_ENERGY
        by_slope, by_bend = by[win.SLOPE] + by_energy, by[win.BEND] + by_energy
        by_d = [
            2 * (x * (by_slope + by[win.SLOPE_X]) + y * by[win.SLOPE_Y]),
            2 * (y * (by_slope - by[win.SLOPE_X]) + x * by[win.SLOPE_Y]),
            2 * xx * by_bend + by_laplacian + laplacian * by[win.BEND_X],
            2 * yy * by_bend + by_laplacian - laplacian * by[win.BEND_X],
            4 * xy * by_bend + 2 * laplacian * by[win.BEND_Y],
        ]
        by_residual = (
            2 * residual * by[win.RESIDUAL_ENERGY]
            + by[win.RESIDUAL]
            + cap * laplacian * by[win.RESIDUAL_BEND]
        )
        return self._adjoint(cap * np.stack(by_d), axes), by_residual

    def _apply(self, u: Array, direction: Array) -> Array:
        out = np.zeros((5, len(u)), u.dtype)
        adjoints.apply(self._lattice, u, direction, out)
        return out

    def _adjoint(self, q: Array, direction: Array) -> Array:
        flux, out = np.zeros_like(q), np.zeros_like(q[0])
        adjoints.scatter(self._lattice, q, direction, flux)
        adjoints.gather(self._lattice, flux, out)
        return out

    def _flat(self, ring: Array) -> Array:
        """(row, component, column) as a field on the grid."""
        field = np.empty((ring.shape[1], len(ring) + 2 * MARGIN, self._width), ring.dtype)
        field[:, :MARGIN] = field[:, -MARGIN:] = 0
        field[:, MARGIN:-MARGIN] = ring.swapaxes(0, 1)
        return field.reshape(len(field), -1)


def _controls(
    tape: _Tape, outputs: Array, d: Array, by_weights: Array, by_pace: Array, by_matching: Array
) -> tuple[Array, Array, Array]:
    """The derivatives by the outputs and by D u, and m itself."""
    weights, pace = tape.states[0].weights, tape.states[0].pace[0]
    by_outputs = np.zeros_like(outputs)
    stiff = np.array(net.STIFFNESS)[:, None] * weights
    stiffness, z = LEAST_ENERGY + _dot(stiff, weights), outputs[net.PACE_OUTPUT]
    by_outputs[net.PACE_OUTPUT] = by_pace / (2 * stiffness * (z * z + 1) * np.sqrt(z * z + 1))
    by_weights = by_weights - 2 * by_pace * pace / stiffness * stiff

    shares, unit = outputs[net.MATCH_OUTPUTS :], 1 / np.sqrt(1 + _dot(d, d))
    matching = unit * d * shares
    is_bounded = np.isin(range(5), (net.NN, net.TT))[:, None] & (np.abs(matching) > weights)
    bound = is_bounded * np.sign(matching).astype(d.dtype)
    by_weights, by_matching = by_weights + bound * by_matching, by_matching * ~is_bounded
    matching = np.where(is_bounded, bound * weights, matching)
    rows = slice(net.WEIGHT_OUTPUTS, net.WEIGHT_OUTPUTS + 5)
    by_weights *= weights < net.LARGEST_WEIGHT
    by_outputs[rows] = 2 * by_weights * weights / np.sqrt(outputs[rows] ** 2 + 1)
    by_outputs[net.MATCH_OUTPUTS :] = by_matching * unit * d
    by_d = unit * (by_matching * shares - unit * _dot(by_matching, matching) * d)
    return by_outputs, by_d, matching


def _pixel_features(d: Array, residual: Array, features: Array, by: Array, by_d: Array) -> Array:
    """Adds to `by_d`, and gives the derivative by the residual."""
    by_d += _by_energy(features[:5], by[:5]) * 2 * d / (1 + d * d / LARGEST_SQUARE) ** 2
    by_residual = by[5] * residual / np.sqrt(residual * residual + LEAST_ENERGY)
    for row, by_product in ((NN, by[6]), (TT, by[7])):
        unit = 1 / np.sqrt(1 + d[row] * d[row])
        by_residual += by_product * d[row] * unit
        by_d[row] += by_product * residual * unit * unit * unit
    return by_residual


def _window_features(
    windows: list[Array], direction: Array, inputs: Array, by_inputs: Array, by_angle: Array
) -> list[Array]:
    """Adds to `by_angle`, and gives the derivative by each window."""
    c, s = direction
    x, y = c * c - s * s, 2 * c * s
    by_windows = []
    for k, window in enumerate(windows):
        features, by = inputs[k * PER_WINDOW :], by_inputs[k * PER_WINDOW :]
        by_window, by_energies = np.empty_like(window), _by_energy(features[:4], by[:4])
        for (energy, axis_x, axis_y), (across, along) in zip(
            _AXES, by_energies.reshape(2, 2, -1), strict=True
        ):
            excess = across - along
            by_window[energy] = across + along
            by_window[axis_x], by_window[axis_y] = x * excess, y * excess
            by_angle += 2 * excess * (x * window[axis_y] - y * window[axis_x])
        bend, bias = window[win.BEND] + LEAST_ENERGY, window[win.RESIDUAL]
        by_window[win.RESIDUAL_ENERGY] = by[4] / (1 + window[win.RESIDUAL_ENERGY]) ** 2
        by_window[win.RESIDUAL_BEND] = by[5] / np.sqrt(bend)
        by_window[win.BEND] -= by[5] * features[5] / (2 * bend)
        by_window[win.RESIDUAL] = by[6] * bias / np.sqrt(bias * bias + LEAST_ENERGY)
        by_windows.append(by_window)
    return by_windows


def _heading(
    tape: _Tape,
    network: Network,
    windows: list[Array],
    by_windows: list[Array],
    by_angle: Array,
    by_heading: Array,
) -> tuple[Array, Array]:
    """Adds to `by_windows`, and gives the derivatives by the mix and by the old heading."""
    x, y = tape.heading
    by_heading = by_heading + np.stack([-y, x]) * by_angle / (
        2 * (x * x + y * y + _SHORTEST_HEADING)
    )
    by_mix: list[float] = []
    for window, by_window in zip(windows, by_windows, strict=True):
        for _, axis_x, axis_y in _AXES:
            by_window[axis_x : axis_y + 1] += network.mix[len(by_mix)] * by_heading
            by_mix.append(np.vdot(window[axis_x : axis_y + 1], by_heading))
    by_mix.append(np.vdot(tape.old_heading, by_heading))
    return np.array(by_mix), network.mix[-1] * by_heading


def _by_energy(root: Array, by_root: Array) -> Array:
    return by_root / (4 * root * root * root + 1e-9)  # the root is zero outside the pictures


def _turned(d: Array) -> Array:
    return np.stack([d[T], -d[N], 2 * d[NT], -2 * d[NT], d[TT] - d[NN]])


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ki,ki->i", a, b)
