"""Between a tile's channels and its planes. Each array is (row, pixel)."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import kernel


@kernel
def to_plane(channels: Array, shares: Array, centre: float, scale: float, plane: Array) -> None:
    for j in range(np.uint64(len(plane))):
        total = shares[0] * channels[0, j]
        if len(channels) == 3:
            total += shares[1] * channels[1, j] + shares[2] * channels[2, j]
        plane[j] = (total - centre) * scale


@kernel
def take_away(before: Array, after: Array, shares: Array, channels: Array) -> None:
    """Subtract from each channel its share of what one plane lost."""
    for channel in range(len(channels)):
        for j in range(np.uint64(len(before))):
            channels[channel, j] -= shares[channel] * (before[j] - after[j])
