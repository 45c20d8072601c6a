"""The structure tensor of a normal field, and the steering that it gives."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import kernel
from tvs_numba.kernels.frame import NN, NT, TT, N, T, main_direction
from tvs_numba.kernels.lattice import HALF, ONE, ZERO, Lattice, slab_indices

XX, XY, YY = range(3)  # rows of the tensor


@kernel
def outer_products(lattice: Lattice, normal: Array, steepest: float, tensor: Array) -> None:
    """g gᵀ for the normal g at each pixel's centre, with |g| kept below `steepest`."""
    row, column = lattice.strides[0], np.uint64(1)
    for slab in range(lattice.slabs):
        for i in slab_indices(lattice, slab):
            y = HALF * (normal[0, i] + normal[0, i - row])
            x = HALF * (normal[1, i] + normal[1, i - column])
            scale = lattice.inside[i] / (ONE + (x * x + y * y) / (steepest * steepest))
            tensor[XX, i], tensor[XY, i], tensor[YY, i] = (
                scale * x * x,
                scale * x * y,
                scale * y * y,
            )


@kernel
def blur(source: Array, width: int, taps: Array, line: Array, target: Array) -> None:
    """Filter the first `width` columns along both axes, repeating the border.

    `taps` runs from the centre outwards. `line` has room for a row and a radius on either side.
    """
    height, radius = len(source), len(taps) - 1
    middle = line[radius:]
    for i in range(height):
        _scale(source[i], taps[0], middle, width)
        for k in range(1, radius + 1):
            _add_pair(source[max(i - k, 0)], source[min(i + k, height - 1)], taps[k], middle, width)
        for k in range(radius):
            line[k], middle[width + k] = middle[0], middle[width - 1]
        _scale(middle, taps[0], target[i], width)
        for k in range(1, radius + 1):
            _add_pair(line[radius - k :], line[radius + k :], taps[k], target[i], width)


@kernel
def _scale(source: Array, tap: float, target: Array, width: int) -> None:
    for j in range(np.uint64(width)):
        target[j] = tap * source[j]


@kernel
def _add_pair(one: Array, other: Array, tap: float, target: Array, width: int) -> None:
    for j in range(np.uint64(width)):
        target[j] += tap * (one[j] + other[j])


@kernel
def steer(
    inside: Array,
    tensor: Array,
    peaks: Array,
    knees: Array,
    steep: bool,
    direction: Array,
    weights: Array,
) -> None:
    """The tensor's main direction, and weights that fall where its eigenvalues pass the knees."""
    for i in range(np.uint64(len(inside))):
        mean = HALF * (tensor[XX, i] + tensor[YY, i])
        excess = HALF * (tensor[XX, i] - tensor[YY, i])
        spread = np.sqrt(excess * excess + tensor[XY, i] * tensor[XY, i])
        across, along = mean + spread, max(mean - spread, ZERO)
        direction[0, i], direction[1, i] = main_direction(excess, tensor[XY, i])
        for row, eigenvalue in ((N, across), (T, along), (NN, across), (TT, along), (NT, along)):
            fall = ONE / np.sqrt(ONE + eigenvalue / (knees[row] * knees[row]))
            weights[row, i] = inside[i] * peaks[row] * (fall * fall if steep else fall)
