"""The projection Π of the paper's equation (9), which keeps the curl-free part of a field."""

from functools import reduce

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels import poisson
from tvs_numba.solvers.grid import Grid

# In pixels. For less, SciPy's threads only get in the way of Numba's, which are still spinning.
_SMALLEST_PARALLEL_DCT = 2**21


class GradientProjection:
    """Π = ∇ Δ† div, on a grid's flat fields.

    The DCT-II diagonalises Δ within each slab. That leaves a tridiagonal system across the slabs,
    which is quicker to solve than to transform.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._potential, self._scratch = grid.allocate(2)[0]
        sizes, steps = grid.shape[1:], grid.spacing[1:]
        along_axes = (
            (2 / step * np.sin(np.pi / 2 * np.arange(size) / size)) ** 2
            for size, step in zip(sizes, steps, strict=True)
        )
        self._eigenvalues = grid.slab(reduce(np.add.outer, along_axes))

    def apply(self, field: Array, out: Array, threads: int = 1) -> None:
        """`field` is zero in each axis's last slice, as a gradient is. It may be `out` too."""
        from scipy import fft  # slow to import, and `denoise` never needs it

        lattice, view = self._grid.lattice, self._grid.view(self._potential)
        workers = threads if view.size >= _SMALLEST_PARALLEL_DCT else 1
        options = {"axes": range(1, view.ndim), "overwrite_x": True, "workers": workers}
        poisson.divergence(lattice, field, self._potential)
        view[...] = fft.dctn(view, **options)
        poisson.solve_across_slabs(lattice, self._eigenvalues, self._potential, self._scratch)
        view[...] = fft.idctn(view, **options)
        poisson.gradient(lattice, self._potential, out)
