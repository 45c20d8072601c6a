"""The smooth phase by which the frames of a complex series differ, as in MRI."""

import numpy as np

from tvs_numba.arrays import Array, Pixels, is_dask
from tvs_numba.prepare import masks

_WIDTH = 3  # pixels
_REACH = 4 * _WIDTH


def phase_against_first_frame(channels: Pixels) -> Pixels:
    """Factors of size 1, for (channel, frame, *space). Without them, the frames look unrelated."""
    if masks.is_masked(channels):
        channels = masks.filled(channels)
    products = channels * channels[:, :1].conj()
    if not is_dask(products):
        return _smooth_phase(products)
    depth = (0, 0, *(min(_REACH, size) for size in products.shape[2:]))
    return products.map_overlap(_smooth_phase, depth, "none", meta=products._meta)


def _smooth_phase(products: Array) -> Array:
    from scipy import ndimage

    smooth = ndimage.gaussian_filter(products, _WIDTH, axes=tuple(range(2, products.ndim)))
    return np.exp(1j * np.angle(smooth)).astype(products.dtype)
