"""One call, with nothing to tune."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import float_type, is_dask, require_finite, require_real, require_real_type
from tvs_numba.denoising.layout import Layout
from tvs_numba.denoising.noise import NoiseEstimate
from tvs_numba.denoising.plan import estimate_channels, make_plan, pooled_sigma
from tvs_numba.denoising.tiles import Progress, denoise_in_tiles
from tvs_numba.threads import thread_count


def denoise(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    method: str | None = None,
    strength: float = 1.0,
    channel_axis: int | None = None,
    spacing: Sequence[float] | None = None,
) -> Any:
    """Remove white Gaussian noise from an image or a volume.

    Args:
        image: Integers or floats in any units. A Dask array gives a lazy Dask array.
        sigma: The noise's standard deviation in those units. Estimated if not given.
        method: "steered", "richardson" or "rof". None means the best that the input supports,
            which may improve between releases.
        strength: Multiplies σ: above 1 smooths more.
        channel_axis: The axis of the channels, if any. Three are taken as RGB; any other number
            goes channel by channel, each with its own σ.
        spacing: The size of a voxel along each axis but the channels'.

    Returns:
        An array of the same shape and units, neither rounded nor clipped. It is float64 for float64
        input and for values that float32 cannot hold, and float32 otherwise.
    """
    return denoise_and_report(
        image, sigma, method=method, strength=strength, channel_axis=channel_axis, spacing=spacing
    )[0]


def estimate_sigma(image: ArrayLike, *, channel_axis: int | None = None) -> float:
    """The standard deviation of white noise in an image or a volume, in its own units.

    Flat padding and saturated regions are ignored, and a noise-free image gives 0. Several channels
    give their root mean square.
    """
    array = _checked(image)
    return pooled_sigma(estimate_channels(Layout(array.shape, channel_axis, None).arrange(array)))


def denoise_and_report(
    image: ArrayLike,
    sigma: float | None,
    *,
    method: str | None,
    strength: float,
    channel_axis: int | None,
    spacing: Sequence[float] | None,
    colour: bool = True,
    progress: Progress | None = None,
) -> tuple[Any, tuple[NoiseEstimate, ...]]:
    """`denoise`, with the noise levels that it used."""
    array = _checked(image)
    layout = Layout(array.shape, channel_axis, spacing)
    channels, dtype = layout.arrange(array), float_type(array)
    plan = make_plan(
        channels, layout.spacing, sigma=sigma, method=method, strength=strength, colour=colour
    )
    if is_dask(array):
        from tvs_numba.denoising.chunked import denoise_in_chunks

        return layout.restore(denoise_in_chunks(channels, plan, dtype)), plan.noise
    result = denoise_in_tiles(channels, plan, dtype, thread_count(), progress)
    return layout.restore(result), plan.noise


def _checked(image: Any) -> Any:
    if is_dask(image):
        if np.isnan(image.size):
            raise ValueError("image has chunks of unknown size; call compute_chunk_sizes() first")
        require_real_type("image", image)
        return image
    array = require_real("image", image)
    require_finite("image", array)
    return array
