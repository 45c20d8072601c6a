"""Patch energies for the noise estimate. BLAS would do, but its threads spin on afterwards."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import summing_kernel


@summing_kernel
def split_energy(patches: Array, basis: Array, bands: Array, energies: Array) -> None:
    """Add each patch's squared coefficients to their bands, and the rest to the last band.

    The patch's mean is taken out first, in place.
    """
    size = np.uint64(patches.shape[1])
    for row in range(len(patches)):
        patch = patches[row]
        mean = rest = 0.0
        for j in range(size):
            mean += patch[j] / size
        for j in range(size):
            patch[j] -= mean
            rest += patch[j] * patch[j]
        for k in range(len(basis)):
            coefficient = 0.0
            for j in range(size):
                coefficient += basis[k, j] * patch[j]
            energies[bands[k], row] += coefficient * coefficient
            rest -= coefficient * coefficient
        energies[-1, row] = rest
