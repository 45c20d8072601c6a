"""Memory laid out as the kernels want it."""

import math
from typing import Any

import numpy as np

from tvs_numba.arrays import Array, Spacing
from tvs_numba.kernels.lattice import MARGIN, Lattice

_VECTOR_BYTES = 64


class Grid:
    """Allocates flat, padded fields for one shape, and shows their data as ordinary arrays."""

    def __init__(self, like: Array, spacing: Spacing | None = None) -> None:
        self.shape, self.dtype = like.shape, like.dtype
        self.spacing = spacing or (1.0,) * like.ndim
        slabs, *rows, width = self.shape
        # Whole vectors to a row leave no slow remainder loop, whatever the width.
        lanes = _VECTOR_BYTES // self.dtype.itemsize
        vectors = width // lanes + 1
        vectors += vectors % 16 == 0  # such rows would all compete for the same few cache sets
        self._padded = (slabs + 2 * MARGIN, *(n + 1 for n in rows), vectors * lanes)
        self._interior: Any = (..., slice(MARGIN, -MARGIN), *map(slice, self.shape[1:]))

        inside = self.allocate(1)[0][0]
        self.view(inside)[...] = 1
        strides = (np.uint64(math.prod(self._padded[axis + 1 :])) for axis in range(like.ndim))
        weights = (self.dtype.type(1 / step) for step in self.spacing)
        self.lattice = Lattice(inside, slabs, tuple(strides), tuple(weights))

    def allocate(self, *components: int) -> list[Array]:
        """Fields of zeros, cut from one block because large blocks cost fewer page faults."""
        size = sum(components) * math.prod(self._padded) * self.dtype.itemsize
        block = np.zeros(size + _VECTOR_BYTES, np.uint8)
        start = -block.ctypes.data % _VECTOR_BYTES
        rows = block[start : start + size].view(self.dtype).reshape(sum(components), -1)
        return np.split(rows, np.cumsum(components[:-1], dtype=int))

    def rows(self, flat: Array) -> Array:
        """One component of an image as contiguous rows, which end in their padding."""
        return flat.reshape(self._padded)[MARGIN:-MARGIN]

    def view(self, flat: Array) -> Array:
        return flat.reshape(*flat.shape[:-1], *self._padded)[self._interior]
