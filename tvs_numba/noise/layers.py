"""Matrix products for the noise estimate. BLAS would do, but its threads spin on afterwards."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels import network
from tvs_numba.threads import require_compiler

_NO_FLOOR = -(2**50)  # which NaN becomes too; its square still fits
_LANES = 16


class Layer:
    """matrix @ values + bias, in float32, for values that have a column for each item."""

    def __init__(self, matrix: Array, bias: Array | None = None, rectify: bool = False) -> None:
        require_compiler()
        self._outputs, self._floor = len(matrix), 0 if rectify else _NO_FLOOR
        whole = np.column_stack([matrix, np.zeros(len(matrix)) if bias is None else bias])
        whole = np.pad(whole, ((0, -len(matrix) % network.GROUP), (0, 0)))
        self._groups = network.in_groups(whole.astype(np.float32))

    def __call__(self, values: Array) -> Array:
        inputs, count = values.shape
        if inputs != self._groups.shape[1] - 1:  # the kernel does not check its indices
            raise ValueError(f"a layer for {self._groups.shape[1] - 1} inputs was given {inputs}")
        if count % _LANES:
            padded = np.zeros((inputs, count + -count % _LANES), np.float32)
            padded[:, :count] = values
            values = padded
        values = np.ascontiguousarray(values, np.float32)
        out = np.empty((len(self._groups) * network.GROUP, values.shape[1]), np.float32)
        network.layer(self._groups, values, self._floor, out)
        return out[: self._outputs, :count]
