"""Block matching between two frames."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import summing_kernel
from tvs_numba.kernels.lattice import ZERO

_LEAST_VARIANCE = 0.01  # in σ², so that flat blocks match everywhere alike


@summing_kernel
def mismatches(block: Array, frame: Array, top: int, left: int, out: Array) -> None:
    """For each shift from (top, left), the variance that no gain and offset of `block` explains.

    Only every other row is compared.
    """
    height, width = block.shape
    count = (height + 1) // 2 * width
    for down in range(out.shape[0]):
        for across in range(out.shape[1]):
            a = b = aa = ab = bb = ZERO
            x0, y0 = block[0, 0], frame[top + down, left + across]
            for i in range(0, height, 2):
                ours, theirs = block[i], frame[top + down + i, left + across :]
                for j in range(np.uint64(width)):
                    x, y = ours[j] - x0, theirs[j] - y0
                    a, b, aa, ab, bb = a + x, b + y, aa + x * x, ab + x * y, bb + y * y
            first, second = (aa - a * a / count) / count, (bb - b * b / count) / count
            shared = (ab - a * b / count) / count
            unexplained = 1 - shared * shared / (
                (first + _LEAST_VARIANCE) * (second + _LEAST_VARIANCE)
            )
            out[down, across] = unexplained * (first + _LEAST_VARIANCE)
