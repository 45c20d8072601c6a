"""One call, with nothing to tune."""

import os
from collections.abc import Sequence
from dataclasses import replace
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
from tvs_numba.denoising import containers, masks
from tvs_numba.denoising.containers import Axis
from tvs_numba.denoising.layout import Layout
from tvs_numba.denoising.plan import make_plan, noise_model
from tvs_numba.denoising.protocol import Workers
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.sigma_maps import checked_map, is_shared
from tvs_numba.denoising.tiles import denoise_in_tiles
from tvs_numba.noise import KINDS, formulas
from tvs_numba.noise.estimate import estimate
from tvs_numba.noise.model import NoiseModel
from tvs_numba.noise.sampling import finite_windows
from tvs_numba.threads import Progress, ignore_progress, thread_count


def denoise(
    image: ArrayLike,
    sigma: float | ArrayLike | None = None,
    *,
    noise: str | NoiseModel = "auto",
    method: str | None = None,
    strength: float = 1.0,
    channel_axis: Axis = None,
    series_axis: Axis = None,
    spacing: Sequence[float] | None = None,
    weights: str | os.PathLike[str] | None = None,
) -> Any:
    """Remove the noise from a photo, a micrograph or a scan.

    The noise is measured from the picture and made white. Then a small network sets up two convex
    TV-Stokes problems in turn, min Σ|W D u| − Σ⟨m, D u⟩ + ½‖u − f‖². Each gets seven primal-dual
    iterations, whose steps were trained with the network, so neither is solved to its minimiser.

    Args:
        image: An image or a volume, of real or complex numbers in any units. A Dask array, a masked
            array, an `xarray.DataArray` or a PyTorch tensor comes back as one.
        sigma: The standard deviation of white noise, in those units, if it is known. An array that
            broadcasts to the image gives it for each pixel, and a 0 there leaves the pixel alone.
        noise: What to measure if it is not: "auto" for anything; "white", "photon" or "correlated"
            for that kind alone; "rician" for magnitude MRI, whose bias is then removed; or nothing,
            given a model from `estimate_noise`.
        method: "learned", "steered", "richardson" or "rof". None means the best that the input
            supports, which may improve between releases.
        strength: Multiplies the noise level: above 1 smooths more.
        channel_axis: The axis of the channels, if any. Three are taken as RGB; any other number
            goes channel by channel, each with its own noise.
        series_axis: The axis of frames or bands that show one scene, to denoise them together.
            Either axis of a `DataArray` may be given by name.
        spacing: The size of a voxel along each axis but those two.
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
    settings = Settings(containers.aligned(sigma, image), noise, method, strength, weights)
    channel_axis, series_axis = _numbers(image, channel_axis, series_axis)
    result, _ = denoise_and_report(
        containers.bare(image), settings, channel_axis, spacing, series_axis=series_axis
    )
    return containers.like(image, result)


def estimate_noise(
    image: ArrayLike, *, channel_axis: Axis = None, series_axis: Axis = None, noise: str = "auto"
) -> NoiseModel:
    """Measure a picture's noise once, so that a whole series can be denoised alike.

    The model covers how the noise follows brightness and position, and how pixels and colours
    share it. Flat padding, saturation, hot pixels and masked pixels are ignored.

    Args:
        image: As for `denoise`.
        channel_axis: As for `denoise`. The model serves pictures with as many channels.
        series_axis: As for `denoise`. Differences between frames then help.
        noise: The kind to look for, as for `denoise`.

    Returns:
        A model to print, save or pass to `denoise` as `noise`. Its `sigma` is the typical standard
        deviation, and `sigma_map(image)` gives that at each pixel.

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
    axes = _numbers(image, channel_axis, series_axis)
    channels, has_holes = _channels(image, *axes)
    return NoiseModel(estimate(channels, noise, len(channels) == 3, has_holes), *axes)


def estimate_sigma(image: ArrayLike, *, channel_axis: Axis = None) -> float:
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
    channels, has_holes = _channels(image, *_numbers(image, channel_axis, None))
    windows = finite_windows(channels[:, 0], has_holes)
    sigma = formulas.white_sigma(windows)
    return counts.sigma if not sigma and (counts := formulas.counted(windows)) else sigma


def denoise_and_report(
    image: Any,
    settings: Settings,
    channel_axis: int | None,
    spacing: Sequence[float] | None,
    *,
    series_axis: int | None = None,
    colour: bool = True,
    progress: Progress = ignore_progress,
) -> tuple[Any, NoiseModel]:
    """`denoise`, with the noise model that it used."""
    if np.iscomplexobj(image):  # the two parts have independent noise of the same size
        if settings.noise == "rician":
            raise ValueError("complex values have no Rician floor; leave out noise")
        image, half = (
            image if hasattr(image, "real") else np.asarray(image),
            Workers(1, progress).part(0.5),
        )
        options: dict[str, Any] = {
            "series_axis": series_axis,
            "colour": colour,
            "progress": half.progress,
        }
        (real, model), (imaginary, _) = (
            denoise_and_report(part, settings, channel_axis, spacing, **options)
            for part in (image.real, image.imag)
        )
        return masks.as_complex(image, real, imaginary), model

    array, has_holes = checked(image), masks.is_masked(image)
    layout = Layout(array.shape, channel_axis, spacing, series_axis)
    channels, dtype = layout.arrange(array), float_type(array)
    sigmas = None
    if settings.has_map:
        sigmas, typical = checked_map(settings.sigma, array.shape)
        colour = colour and is_shared(settings.sigma, array.ndim, channel_axis)
        sigmas, settings = layout.arrange(sigmas), replace(settings, sigma=typical)
    model = noise_model(channels, settings, colour, has_holes)
    plan = make_plan(channels, layout.spacing, settings, model, has_holes)
    if is_dask(array):
        from tvs_numba.denoising.chunked import denoise_in_chunks

        result = denoise_in_chunks(channels, sigmas, plan, dtype)
    else:
        workers = Workers(thread_count(), progress)
        sigmas = None if sigmas is None else np.asarray(sigmas)
        result = denoise_in_tiles(channels, sigmas, plan, dtype, workers)
    result = layout.restore(result)
    return masks.like(image, result) if has_holes else result, replace(
        model, _channel_axis=channel_axis, _series_axis=series_axis
    )


def _numbers(image: Any, channel_axis: Axis, series_axis: Axis) -> tuple[int | None, int | None]:
    return (
        containers.axis_number("channel_axis", channel_axis, image),
        containers.axis_number("series_axis", series_axis, image),
    )


def _channels(image: Any, channel_axis: int | None, series_axis: int | None) -> tuple[Pixels, bool]:
    """The picture as (channel, frame, *space), and whether it has holes."""
    image = containers.bare(image)
    array = checked(np.real(image) if np.iscomplexobj(image) else image)
    return Layout(array.shape, channel_axis, None, series_axis).arrange(array), masks.is_masked(
        image
    )


def checked(image: Any) -> Pixels:
    """A real array, in which NaN can only stand for a masked pixel."""
    if is_dask(image) and np.isnan(image.size):
        raise ValueError("image has chunks of unknown size; call compute_chunk_sizes() first")
    if is_dask(image) or masks.is_masked(image):
        require_real_type("image", image)
        return masks.holes_as_nan(image) if masks.is_masked(image) else image
    array = require_real("image", image)
    require_finite("image", array, masks.ADVICE)
    return array
