"""What a learned solve does to its data before the first pass."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels.compiler import kernel
from tvs_numba.kernels.frame import TINY, grid_differences
from tvs_numba.kernels.lattice import ONE, ZERO, Lattice, slab_indices

NEIGHBOURS_SHARE = np.float32(1 / 6)
LARGEST_CHANGE = np.float32(3)
_OUTLYING = np.float32(12)


@kernel
def find_outliers(lattice: Lattice, f: Array, per_sigma: Array, excess: Array) -> None:
    """How far a pixel stands from its neighbours' mean, if it is far above or below all eight."""
    row, column = lattice.strides[0], np.uint64(1)
    for slab in range(lattice.slabs):
        for i in slab_indices(lattice, slab):
            total = count = above = below = ZERO
            for down in range(3):
                for across in range(3):
                    j = i - row - column + np.uint64(down) * row + np.uint64(across)
                    rise = lattice.inside[j] * (f[i] - f[j])
                    total, count = total + rise, count + lattice.inside[j]
                    above += ONE if per_sigma[i] * rise > _OUTLYING else ZERO
                    below += ONE if per_sigma[i] * rise < -_OUTLYING else ZERO
            neighbours = max(count - ONE, ONE)
            is_outlier = max(above, below) >= neighbours
            excess[i] = lattice.inside[i] * total / neighbours if is_outlier else ZERO


@kernel
def first_guess(lattice: Lattice, f: Array, per_sigma: Array, u: Array) -> None:
    """f averaged with its four neighbours, but not so far that a bright spot would spread."""
    for slab in range(lattice.slabs):
        for i in slab_indices(lattice, slab):
            _, _, xx, yy, _ = grid_differences(lattice, f, i)
            most = LARGEST_CHANGE / (per_sigma[i] + TINY)
            change = min(max((xx + yy) * NEIGHBOURS_SHARE, -most), most)
            u[i] = lattice.inside[i] * (f[i] + change)
