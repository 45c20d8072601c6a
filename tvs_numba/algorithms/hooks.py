"""A user's own step 1 or regulariser, checked where it enters the paper's algorithms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array, require_finite, require_real

OwnSmoother = Callable[[Array, float], ArrayLike]  # (data, η) → argmin J(u) + η/2 ‖u − data‖²
OwnNormal = ArrayLike | Callable[[Array], ArrayLike]  # a field, or what makes one from f


def smoothed_by(smoother: OwnSmoother, data: Array, eta: float) -> Array:
    if not callable(smoother):
        raise TypeError(f"smoother must be a function of (data, eta), not {smoother!r}")
    return _checked("the result of smoother", smoother(data.copy(), eta), data.shape, data.dtype)


def field_from(normal: OwnNormal, f: Array) -> Array:
    shape = (f.ndim, *f.shape)
    if callable(normal):
        return _checked("the result of normal", normal(f.copy()), shape, f.dtype)
    return _checked("normal", normal, shape, f.dtype)


def _checked(name: str, values: Any, shape: tuple[int, ...], dtype: np.dtype) -> Array:
    """A copy, since the user's code may write into the same array again."""
    array = require_real(name, values)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    require_finite(name, array)
    return np.array(array, dtype, order="C")
