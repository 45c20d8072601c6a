"""Between masked arrays, in memory or on Dask, and plain ones with NaN in their holes."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvs_numba.arrays import Array, Pixels, float_type, is_dask, require_finite

ADVICE = "; if they are missing, pass a masked array: np.ma.masked_invalid(image)"


def is_masked(image: Any) -> bool:
    return isinstance(image._meta if is_dask(image) else image, np.ma.MaskedArray)


def holes_as_nan(image: Pixels) -> Pixels:
    dtype = float_type(image if is_dask(image) else image.data)
    if is_dask(image):
        return image.map_blocks(_as_nan, dtype, meta=np.empty((0,) * image.ndim, dtype))
    return _as_nan(image, dtype)


def like(image: Pixels, result: Pixels) -> Pixels:
    """The result with the image's mask, and with its data in the holes."""
    if is_dask(image):
        import dask.array as da

        return da.map_blocks(like, image, result, meta=np.ma.masked_array(result._meta))
    mask = np.ma.getmaskarray(image)
    values = np.where(mask, np.ma.getdata(image), result).astype(result.dtype, copy=False)
    return np.ma.masked_array(values, mask.copy(), fill_value=getattr(image, "_fill_value", None))


def masked(values: Pixels, missing: Pixels) -> Pixels:
    """With these holes, beside any that it has."""
    if is_dask(values):
        import dask.array as da

        return da.ma.masked_array(values, missing)
    return np.ma.masked_array(values, missing) if missing.any() else values


def unmasked(values: Pixels) -> Pixels:
    if is_dask(values):
        import dask.array as da

        return da.ma.getdata(values)
    return np.ma.getdata(values)


def filled(values: Pixels) -> Pixels:
    """With 0 in its holes."""
    if is_dask(values):
        import dask.array as da

        return da.ma.filled(values, 0)
    return np.ma.filled(values, 0)


def _as_nan(image: Any, dtype: DTypeLike) -> Array:
    values = np.array(np.ma.filled(image, 0), dtype)
    require_finite("the unmasked part of the image", values, ADVICE)
    values[np.ma.getmaskarray(image)] = np.nan
    return values
