"""Between the integers that DICOM and FITS store and the physical values that they stand for."""

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array


def physical(stored: Array, slope: ArrayLike, intercept: ArrayLike) -> Array:
    """In integers where those are exact, as Hounsfield units and unsigned counts are."""
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    if np.all(np.equal(slope, 1)) and not np.any(intercept):
        return stored
    values = stored * np.asarray(slope, float) + intercept
    if (
        stored.dtype.kind in "iu"
        and np.all(np.equal(slope, 1))
        and not np.any(np.mod(intercept, 1))
    ):
        is_unsigned = np.all(np.equal(intercept, 2 ** (8 * stored.itemsize - 1)))
        for kind in map(np.dtype, [f"u{stored.itemsize}"] if is_unsigned else ["i2", "i4"]):
            if np.iinfo(kind).min <= values.min() and values.max() <= np.iinfo(kind).max:
                return values.astype(kind)
    return values.astype(np.float32 if stored.itemsize <= 2 else float)


def restored(
    values: Array, old: Array, slope: ArrayLike, intercept: ArrayLike, bits: int | None = None
) -> Array:
    """Values to store in place of `old`. Those that have not changed keep their exact bits."""
    with np.errstate(invalid="ignore"):  # of NaN, which is among the unchanged
        same = (values == physical(old, slope, intercept)) | ~np.isfinite(values)
        new = (values - np.asarray(intercept, float)) / slope
        if old.dtype.kind != "f":
            size = 2 ** (bits or 8 * old.itemsize)
            low = -size // 2 * (old.dtype.kind == "i")
            new = np.rint(new).clip(low, np.nextafter(low + size, 0))
        return np.where(same, old, new.astype(old.dtype))
