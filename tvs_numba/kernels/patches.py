"""Patch energies for the noise estimate. BLAS would do, but its threads spin on afterwards."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import summing_kernel


@summing_kernel
def split_energy(patches: Array, basis: Array, within: Array, beyond: Array) -> None:
    """Each row's energy about its mean: the part in the span of `basis`, and the rest."""
    size = np.uint64(patches.shape[1])
    for row in range(len(patches)):
        patch = patches[row]
        mean = total = spanned = 0.0
        for j in range(size):
            mean += patch[j] / size
        for j in range(size):
            patch[j] -= mean
            total += patch[j] * patch[j]
        for k in range(len(basis)):
            coefficient = 0.0
            for j in range(size):
                coefficient += basis[k, j] * patch[j]
            spanned += coefficient * coefficient
        within[row], beyond[row] = spanned, total - spanned
