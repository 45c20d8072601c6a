"""Halving and doubling by the cubic kernel: along the middle of three axes, or the last of two."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import kernel

# From the centre outwards, which lies between two pixels.
_NEAR, _NEXT, _FAR, _LAST = np.array([111, 29, -9, -3], np.float32) / 256
REACH = 4  # the input has this many mirrored samples before it, and one more than that after


@kernel
def halve_down(padded: Array, out: Array) -> None:
    for block in range(len(out)):
        for row in range(out.shape[1]):
            x = padded[block, 2 * row + 1 :]
            for j in range(np.uint64(out.shape[2])):
                inner = _NEAR * (x[3, j] + x[4, j]) + _NEXT * (x[2, j] + x[5, j])
                out[block, row, j] = (
                    inner + _FAR * (x[1, j] + x[6, j]) + _LAST * (x[0, j] + x[7, j])
                )


@kernel
def halve_across(padded: Array, out: Array) -> None:
    for row in range(len(out)):
        x = padded[row, 1:]
        for j in range(out.shape[1]):
            k = 2 * j
            inner = _NEAR * (x[k + 3] + x[k + 4]) + _NEXT * (x[k + 2] + x[k + 5])
            out[row, j] = inner + _FAR * (x[k + 1] + x[k + 6]) + _LAST * (x[k] + x[k + 7])


@kernel
def double_down(padded: Array, out: Array) -> None:
    for block in range(len(out)):
        for row in range(out.shape[1]):
            here, side, x = REACH + row // 2, 2 * (row % 2) - 1, padded[block]
            near, beside, far, last = x[here], x[here + side], x[here - side], x[here + 2 * side]
            for j in range(np.uint64(out.shape[2])):
                total = _NEAR * near[j] + _NEXT * beside[j] + _FAR * far[j] + _LAST * last[j]
                out[block, row, j] = total + total


@kernel
def double_across(padded: Array, out: Array) -> None:
    """`out` has an even width."""
    for row in range(len(out)):
        x = padded[row, REACH - 2 :]
        for j in range(out.shape[1] // 2):
            even = _NEAR * x[j + 2] + _NEXT * x[j + 1] + _FAR * x[j + 3] + _LAST * x[j]
            odd = _NEAR * x[j + 2] + _NEXT * x[j + 3] + _FAR * x[j + 1] + _LAST * x[j + 4]
            out[row, 2 * j], out[row, 2 * j + 1] = even + even, odd + odd
