"""One call, with nothing to tune."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import (
    Pixels,
    float_type,
    is_dask,
    require_choice,
    require_finite,
    require_real,
    require_real_type,
)
from tvs_numba.denoising import masks
from tvs_numba.denoising.layout import Layout
from tvs_numba.denoising.plan import finite_samples, make_plan
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.tiles import denoise_in_tiles
from tvs_numba.noise import KINDS
from tvs_numba.noise.estimate import estimate, white_sigma
from tvs_numba.noise.model import NoiseModel
from tvs_numba.threads import Progress, thread_count


def denoise(
    image: ArrayLike,
    sigma: float | None = None,
    *,
    noise: str | NoiseModel = "auto",
    method: str | None = None,
    strength: float = 1.0,
    channel_axis: int | None = None,
    spacing: Sequence[float] | None = None,
    weights: str | os.PathLike[str] | None = None,
) -> Any:
    """Remove the noise from a photo, a micrograph or a scan.

    The noise is measured from the picture and made white. Then a few convex TV-Stokes problems,
    min Σ|W D u| − Σ⟨m, D u⟩ + ½‖u − f‖², are solved in turn, each steered by the last result.

    Args:
        image: An image or a volume, of integers or floats in any units. A Dask array gives a lazy
            Dask array. A masked array gives a masked array, whose holes keep their data.
        sigma: The standard deviation of white noise, in those units, if it is known.
        noise: What to measure if it is not: "auto" for anything; "white", "photon" or "correlated"
            for that kind alone; or nothing, given a model from `estimate_noise`.
        method: "learned", "steered", "richardson" or "rof". None means the best that the input
            supports, which may improve between releases.
        strength: Multiplies the noise level: above 1 smooths more.
        channel_axis: The axis of the channels, if any. Three are taken as RGB; any other number
            goes channel by channel, each with its own noise.
        spacing: The size of a voxel along each axis but the channels'.
        weights: A file from `make train`, for "learned" to use in place of its own.

    Returns:
        An array of the same shape and units, neither rounded nor clipped. It is float64 for float64
        input and for values that float32 cannot hold, and float32 otherwise.

    Example:
        >>> import numpy as np
        >>> clean = np.tile(np.linspace(0, 200, 128), (128, 1))
        >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
        >>> bool(np.std(denoise(noisy) - clean) < 2)
        True
    """
    settings = Settings(sigma, noise, method, strength, weights)
    return denoise_and_report(image, settings, channel_axis, spacing)[0]


def estimate_noise(
    image: ArrayLike, *, channel_axis: int | None = None, noise: str = "auto"
) -> NoiseModel:
    """Measure a picture's noise once, so that a whole series can be denoised alike.

    The model covers variance that grows with brightness, and correlation between pixels and between
    colours. Flat padding, saturation, hot pixels and masked pixels are ignored.

    Args:
        image: As for `denoise`.
        channel_axis: As for `denoise`. The model serves pictures with as many channels.
        noise: The kind to look for: "auto", "white", "photon" or "correlated".

    Returns:
        A model to print, or to pass to `denoise` as `noise`.

    Example:
        >>> import numpy as np
        >>> light = np.tile(np.linspace(5, 100, 256), (256, 1))
        >>> frames = 3 * np.random.default_rng(0).poisson(light, (2, 256, 256))
        >>> model = estimate_noise(frames[0])
        >>> str(model).split(",")[0]
        'photon noise'
        >>> results = [denoise(frame, noise=model) for frame in frames]
    """
    require_choice("noise", noise, KINDS)
    samples = _samples(image, channel_axis)
    return NoiseModel(estimate(samples, noise, colour=len(samples) == 3))


def estimate_sigma(image: ArrayLike, *, channel_axis: int | None = None) -> float:
    """The standard deviation of white noise in an image or a volume, in its own units.

    It is measured in the finest detail of the least textured patches. Flat padding, saturation, hot
    pixels and masked pixels are ignored, and a noise-free image gives 0.

    Args:
        image: As for `denoise`.
        channel_axis: The axis of the channels, if any. Several give their root mean square.

    Example:
        >>> import numpy as np
        >>> round(estimate_sigma(np.random.default_rng(0).normal(100, 5, (256, 256))))
        5
    """
    return white_sigma(_samples(image, channel_axis))


def denoise_and_report(
    image: ArrayLike,
    settings: Settings,
    channel_axis: int | None,
    spacing: Sequence[float] | None,
    *,
    colour: bool = True,
    progress: Progress | None = None,
) -> tuple[Any, NoiseModel]:
    """`denoise`, with the noise model that it used."""
    array, has_holes = _checked(image), masks.is_masked(image)
    layout = Layout(array.shape, channel_axis, spacing)
    channels, dtype = layout.arrange(array), float_type(array)
    plan = make_plan(channels, layout.spacing, settings, colour, has_holes)
    if is_dask(array):
        from tvs_numba.denoising.chunked import denoise_in_chunks

        result = layout.restore(denoise_in_chunks(channels, plan, dtype))
    else:
        result = layout.restore(denoise_in_tiles(channels, plan, dtype, thread_count(), progress))
    return masks.like(image, result) if has_holes else result, plan.noise


def _samples(image: ArrayLike, channel_axis: int | None) -> Any:
    array = _checked(image)
    channels = Layout(array.shape, channel_axis, None).arrange(array)
    return finite_samples(channels, masks.is_masked(image))


def _checked(image: Any) -> Pixels:
    """A real array, in which NaN can only stand for a masked pixel."""
    if is_dask(image) and np.isnan(image.size):
        raise ValueError("image has chunks of unknown size; call compute_chunk_sizes() first")
    if is_dask(image) or masks.is_masked(image):
        require_real_type("image", image)
        return masks.holes_as_nan(image) if masks.is_masked(image) else image
    array = require_real("image", image)
    require_finite("image", array, masks.ADVICE)
    return array
