"""Patch statistics for the noise estimate. BLAS would do, but its threads spin on afterwards."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import summing_kernel


@summing_kernel
def split_energy(
    patches: Array, basis: Array, bands: Array, energies: Array, extras: Array
) -> None:
    """Add each patch's squared coefficients to their bands, and the rest to the last band.

    The patch's mean is taken out first, in place. `extras` gets that mean, and the sum of the
    fourth powers over the square of the sum of the squares.
    """
    size = np.uint64(patches.shape[1])
    for row in range(len(patches)):
        patch = patches[row]
        mean = rest = fourth = 0.0
        for j in range(size):
            mean += patch[j] / size
        for j in range(size):
            patch[j] -= mean
            square = patch[j] * patch[j]
            rest += square
            fourth += square * square
        extras[0, row], extras[1, row] = mean, fourth / (rest * rest)
        for k in range(len(basis)):
            coefficient = 0.0
            for j in range(size):
                coefficient += basis[k, j] * patch[j]
            energies[bands[k], row] += coefficient * coefficient
            rest -= coefficient * coefficient
        energies[-1, row] = rest
