"""The learned step 2, this project's extension: a small network does the steering."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels import network, start, steered, windows
from tvs_numba.kernels.lanes import LINE_BYTES
from tvs_numba.kernels.network import Context, Network, Rings
from tvs_numba.solvers.grid import Scratch, StackGrid, aligned_parts

_WITHOUT_MEMORY = np.r_[: network.MEMORY_INPUTS, network.INPUTS]  # columns of the first layer


@dataclass(frozen=True)
class Pass:
    network: Network
    steps: Array  # (dual step, blend, momentum) for each iteration


def share_of(passes: Sequence[Pass], index: int, count: int) -> Sequence[Pass]:
    """The passes for one of `count` stages that divide them evenly."""
    return passes[index * len(passes) // count : (index + 1) * len(passes) // count]


class LearnedProblem:
    """min Σ|W D u| − Σ⟨m, D u⟩ + ½‖u − f‖² for a stack of images, where σ = 1 or is a map.

    The network sets D's frame, W and m from the last result, so each pass is a convex problem. As
    in the paper, the matching term only shifts the data, so the steered kernels solve it.
    """

    def __init__(
        self, like: Array, sigma: Array | None = None, scratch: Scratch | None = None
    ) -> None:
        self.grid = StackGrid.shared(like)
        per_sigma = self.grid.lattice.inside
        if sigma is not None:
            per_sigma = self.grid.allocate_unset(1)[0][0]
            np.divide(1, sigma, out=self.grid.pictures(per_sigma))
        (self._outliers,), heading = self.grid.allocate(1, 2)
        (noisy,), memory, *fields = self.grid.allocate_unset(
            1, network.REMEMBERED, *steered.FIELD_ROWS, scratch=scratch
        )
        self.context = Context(noisy, per_sigma, heading, memory)
        self.fields = steered.SteeredFields(*fields)
        self._remembers = False

    def start(self, f: Array, spare_outliers: bool = False) -> None:
        """Take new data, and blur it a little for a first guess. Heading and memory stay.

        Spared outliers are set aside until the end, or the wide windows would take them for detail.
        """
        lattice, noisy, per_sigma = self.grid.lattice, self.context.noisy, self.context.per_sigma
        self.grid.pictures(noisy)[...] = f
        if spare_outliers:
            start.find_outliers(lattice, noisy, per_sigma, self._outliers)
            noisy -= self._outliers
        start.first_guess(lattice, noisy, per_sigma, self.fields.value[0])

    def steering(self) -> tuple[Array, ...]:
        """The heading and the memory, for another plane of the same picture to begin from."""
        return self.context.heading.copy(), self.context.memory.copy()

    def resume(self, steering: tuple[Array, ...]) -> None:
        self.context.heading[...], self.context.memory[...] = steering
        self._remembers = True

    def remember_only(self, memory: Array) -> None:
        """Begin from no heading, and from these first rows of memory, each a stack."""
        self.context.heading[...] = self.context.memory[...] = 0
        self.grid.pictures(self.context.memory[: len(memory)])[...] = memory
        self._remembers = True

    def memory(self, rows: int) -> Array:
        """A copy of its first rows, for `remember_only`."""
        return self.grid.pictures(self.context.memory[:rows]).copy()

    def rings(self, weights: Network, rows: int | None = None) -> Rings:
        """Room for the rows in flight, or for as many as training needs to look back on."""
        dtype, width = self.grid.dtype, self.grid.shape[1]
        lanes = LINE_BYTES // dtype.itemsize
        padded, margin = -(-width // lanes) * lanes, windows.LINE_MARGIN
        sizes = network.INPUTS, len(weights.first), len(weights.second), network.OUTPUTS
        *moments, inputs, first, second, outputs, lines = aligned_parts(
            [
                *((rows or depth, windows.MOMENTS, padded) for depth in network.RING_DEPTHS),
                *((rows or 1, size, padded) for size in sizes),
                (windows.MOMENTS + 1, padded + 2 * margin),
            ],
            dtype,
        )
        lines[-1, margin : margin + width] = 1
        return Rings(tuple(moments), inputs, first, second, outputs, lines)

    def steer(self, weights: Network, rings: Rings) -> None:
        """Set up the next pass from the last result."""
        grid, (mix, *layers) = self.grid, weights
        if not self._remembers:  # those inputs are zero, and need no multiplying
            layers[0] = layers[0][:, _WITHOUT_MEMORY]
        weights = Network(mix, *map(network.in_groups, layers))
        network.steer(grid.lattice, grid.stack_shape[1:], weights, self.context, rings, self.fields)
        self._remembers = True
        self.fields.dual.fill(0)

    def iterate(self, steps: Array) -> None:
        everything = np.array([0, 0, self.grid.shape[0], 0])
        steered.advance(self.grid.lattice, self.fields, steps, everything)

    def result(self) -> Array:
        return self.grid.pictures(self.fields.value[0] + self._outliers)

    def solve(self, f: Array, passes: Sequence[Pass], spare_outliers: bool = False) -> Array:
        self.start(f, spare_outliers)
        rings = self.rings(passes[0].network)
        for one in passes:
            self.steer(Network(*(part.astype(f.dtype, copy=False) for part in one.network)), rings)
            self.iterate(one.steps.astype(f.dtype, copy=False))
        return self.result()
