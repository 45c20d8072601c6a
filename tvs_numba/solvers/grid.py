"""Memory laid out as the kernels want it."""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from tvs_numba.arrays import Array, Spacing
from tvs_numba.kernels.lanes import LINE_BYTES
from tvs_numba.kernels.lattice import MARGIN, Lattice

_SMALL = 2**18  # pixels


def aligned_zeros(shape: tuple[int, ...], dtype: np.dtype) -> Array:
    return _aligned(np.zeros, shape, dtype)


def aligned_parts(shapes: Sequence[tuple[int, ...]], dtype: np.dtype) -> list[Array]:
    """Zeros in one block, which is quicker. Each shape must hold whole cache lines."""
    ends = list(itertools.accumulate(map(math.prod, shapes), initial=0))
    block = aligned_zeros((ends[-1],), dtype)
    return [block[ends[k] : ends[k + 1]].reshape(shape) for k, shape in enumerate(shapes)]


def _aligned(make: Callable[..., Array], shape: tuple[int, ...], dtype: np.dtype) -> Array:
    size = math.prod(shape) * dtype.itemsize
    block = make(size + LINE_BYTES, np.uint8)
    start = -block.__array_interface__["data"][0] % LINE_BYTES
    return block[start : start + size].view(dtype).reshape(shape)


class Scratch(threading.local):
    """A block for each thread, which serves one problem after another.

    The system clears every large new block, and that takes a tenth as long as denoising in it.
    """

    _block: Array = np.empty(0, np.uint8)

    def empty(self, size: int, dtype: DTypeLike) -> Array:
        if size > len(self._block):
            self._block = Scratch._block  # never both at once
            self._block = np.empty(size, dtype)
        return self._block[:size]


def _split(rows: Array, components: tuple[int, ...]) -> list[Array]:
    flat, ends = rows.reshape(len(rows), -1), itertools.accumulate(components, initial=0)
    return [flat[start:stop] for start, stop in itertools.pairwise(ends)]


class Grid:
    """Allocates flat, padded fields for one shape, and shows their data as ordinary arrays."""

    def __init__(self, like: Array, spacing: Spacing | None = None) -> None:
        self.shape, self.dtype = like.shape, like.dtype
        self.spacing = spacing or (1.0,) * like.ndim
        self.squared_norm = 4 * sum(step**-2 for step in self.spacing)  # a bound on that of ∇
        slabs, *rows, width = self.shape
        # Whole vectors to a row leave no slow remainder loop, whatever the width.
        lanes = LINE_BYTES // self.dtype.itemsize
        vectors = width // lanes + 1
        vectors += vectors % 16 == 0  # such rows would all compete for the same few cache sets
        self._padded = (slabs + 2 * MARGIN, *(n + 1 for n in rows), vectors * lanes)
        self._interior: Any = (..., slice(MARGIN, -MARGIN), *map(slice, self.shape[1:]))

        inside = self.allocate(1)[0][0]
        self.view(inside)[...] = 1
        strides = (np.uint64(math.prod(self._padded[axis + 1 :])) for axis in range(like.ndim))
        weights = (self.dtype.type(1 / step) for step in self.spacing)
        self.lattice = Lattice(inside, slabs, tuple(strides), tuple(weights), *self._masks())

    @classmethod
    def shared(cls, like: Array, *spacing: Spacing) -> Self:
        """Small grids are kept, since laying one out takes as long as a pass over it."""
        if like.size > _SMALL:
            return cls(like, *spacing)
        kind: Any = cls
        return _small_grid(kind, like.shape, like.dtype, *spacing)

    def _masks(self) -> Array:
        ndim = len(self.shape)
        masks = aligned_zeros((2, 4, ndim, *self._padded[1:]), self.dtype)
        for first, kind, axis in np.ndindex(2, 4, ndim):  # links begin at 0, and spans at 1
            region = [slice(size) for size in self.shape]
            region[axis] = slice(first, self.shape[axis] - 1)
            is_first, is_last = kind % 2, kind // 2
            if axis or not (is_last or (first and is_first)):
                masks[first, kind, axis, *region[1:]] = 1 / self.spacing[axis]
        return masks.reshape(2, 4, ndim, -1)

    def allocate(self, *components: int) -> list[Array]:
        """Fields of zeros, cut from one block because large blocks cost fewer page faults."""
        return _split(aligned_zeros((sum(components), *self._padded), self.dtype), components)

    def slab(self, values: ArrayLike) -> Array:
        """Values for the pixels of one slab, flat and padded."""
        padded = np.zeros(self._padded[1:], self.dtype)
        padded[self._interior[2:]] = values
        return padded.ravel()

    def rows(self, flat: Array) -> Array:
        """One component of an image as contiguous rows, which end in their padding."""
        return flat.reshape(self._padded)[MARGIN:-MARGIN]

    def view(self, flat: Array) -> Array:
        return flat.reshape(*flat.shape[:-1], *self._padded)[self._interior]


class StackGrid(Grid):
    """Pictures of one shape, laid out as one tall image with a blank row between neighbours."""

    def __init__(self, like: Array) -> None:
        count, height, width = like.shape
        super().__init__(np.broadcast_to(like.dtype.type(0), (count * (height + 1), width)))
        self.stack_shape = like.shape
        self.view(self.lattice.inside)[height :: height + 1] = 0

    def allocate_unset(self, *components: int, scratch: Scratch | None = None) -> list[Array]:
        """Quicker, for fields that are written first. They are zero only around the pictures."""
        _, height, width = self.stack_shape
        rows = _aligned(
            scratch.empty if scratch else np.empty, (sum(components), *self._padded), self.dtype
        )
        rows[:, :MARGIN] = rows[:, -MARGIN:] = rows[..., width:] = 0
        rows[:, MARGIN + height :: height + 1] = 0
        return _split(rows, components)

    def pictures(self, flat: Array) -> Array:
        count, height, width = self.stack_shape
        rows = flat.reshape(*flat.shape[:-1], *self._padded)[..., MARGIN:-MARGIN, :]
        return rows.reshape(*flat.shape[:-1], count, height + 1, -1)[..., :height, :width]


@lru_cache(8)
def _small_grid(kind: Any, shape: tuple[int, ...], dtype: np.dtype, *spacing: Spacing) -> Any:
    return kind(np.broadcast_to(dtype.type(0), shape), *spacing)
