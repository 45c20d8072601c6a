"""A caller's own map of σ."""

from typing import Any

import numpy as np

from tvs_numba.arrays import Pixels, is_dask, require_real_type


def checked_map(sigma: Any, shape: tuple[int, ...]) -> tuple[Pixels, float]:
    """The map in this shape, relative to a typical value, and that value."""
    if is_dask(sigma):
        missing = ~np.isfinite(sigma)
    else:
        missing, sigma = np.ma.getmaskarray(sigma), np.asarray(np.ma.getdata(sigma))
    require_real_type("sigma", sigma)
    sizes = zip(sigma.shape[::-1], shape[::-1], strict=False)
    if sigma.ndim > len(shape) or any(size not in (1, wanted) for size, wanted in sizes):
        advice = "; add an axis for the channels" * (sigma.shape == shape[:-1])
        raise ValueError(
            f"the sigma map has the shape {sigma.shape}, which does not broadcast to the "
            f"image's {shape}{advice}"
        )
    for cause, bad in (
        ("missing or infinite", missing | ~np.isfinite(sigma)),
        ("negative", sigma < 0),
    ):
        if count := int(bad.sum()):
            raise ValueError(f"the sigma map has {count} {cause} values; 0 leaves a pixel alone")
    typical = float(sigma.sum(dtype=float)) / max(1, int((sigma > 0).sum()))
    return np.broadcast_to((sigma / (typical or 1)).astype(np.float32), shape), typical
