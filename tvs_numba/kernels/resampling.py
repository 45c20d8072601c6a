"""Halving and doubling by the cubic kernel: along the middle of three axes, or the last of two."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import inner_kernel, kernel

# From the centre outwards, which lies between two pixels.
_NEAR, _NEXT, _FAR, _LAST = np.array([111, 29, -9, -3], np.float32) / 256
# `sources` lists the samples to read: this many mirrored ones, the rest, and one more than this.
REACH = 4


@kernel
def halve_down(values: Array, sources: Array, out: Array) -> None:
    for block in range(len(out)):
        for row in range(out.shape[1]):
            x, k = values[block], sources[2 * row + 1 :]
            a, b, c, d, e, f, g, h = (
                x[k[0]],
                x[k[1]],
                x[k[2]],
                x[k[3]],
                x[k[4]],
                x[k[5]],
                x[k[6]],
                x[k[7]],
            )
            for j in range(np.uint64(out.shape[2])):
                inner = _NEAR * (d[j] + e[j]) + _NEXT * (c[j] + f[j])
                out[block, row, j] = inner + _FAR * (b[j] + g[j]) + _LAST * (a[j] + h[j])


@inner_kernel
def _pad(row: Array, sources: Array, line: Array) -> None:
    middle = line[REACH:]
    for j in range(np.uint64(len(row))):
        middle[j] = row[j]
    for j in range(REACH + 1):
        line[j], line[-1 - j] = row[sources[j]], row[sources[-1 - j]]


@kernel
def halve_across(values: Array, sources: Array, line: Array, out: Array) -> None:
    x = line[1:]
    for row in range(len(out)):
        _pad(values[row], sources, line)
        for j in range(out.shape[1]):
            k = 2 * j
            inner = _NEAR * (x[k + 3] + x[k + 4]) + _NEXT * (x[k + 2] + x[k + 5])
            out[row, j] = inner + _FAR * (x[k + 1] + x[k + 6]) + _LAST * (x[k] + x[k + 7])


@kernel
def double_down(values: Array, sources: Array, out: Array) -> None:
    for block in range(len(out)):
        for row in range(out.shape[1]):
            here, side, x = REACH + row // 2, 2 * (row % 2) - 1, values[block]
            near, beside = x[sources[here]], x[sources[here + side]]
            far, last = x[sources[here - side]], x[sources[here + 2 * side]]
            for j in range(np.uint64(out.shape[2])):
                total = _NEAR * near[j] + _NEXT * beside[j] + _FAR * far[j] + _LAST * last[j]
                out[block, row, j] = total + total


@kernel
def double_across(values: Array, sources: Array, line: Array, out: Array) -> None:
    """`out` has an even width."""
    x = line[REACH - 2 :]
    for row in range(len(out)):
        _pad(values[row], sources, line)
        for j in range(out.shape[1] // 2):
            even = _NEAR * x[j + 2] + _NEXT * x[j + 1] + _FAR * x[j + 3] + _LAST * x[j]
            odd = _NEAR * x[j + 2] + _NEXT * x[j + 3] + _FAR * x[j + 1] + _LAST * x[j + 4]
            out[row, 2 * j], out[row, 2 * j + 1] = even + even, odd + odd
