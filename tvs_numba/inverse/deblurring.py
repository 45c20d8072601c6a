"""Deblurring with a known point-spread function. This is the project's extension."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array, float_type
from tvs_numba.denoising import containers, masks
from tvs_numba.denoising.api import checked, denoise_and_report
from tvs_numba.denoising.containers import Axis
from tvs_numba.denoising.layout import Layout
from tvs_numba.denoising.plan import noise_model
from tvs_numba.denoising.protocol import Workers
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.sigma_maps import checked_map
from tvs_numba.inverse.blur import Blur, Deconvolution, checked_kernel
from tvs_numba.inverse.splitting import Prior, contrast, require_memory, split
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.holes import filled
from tvs_numba.noise.model import NoiseModel
from tvs_numba.noise.rician import RicianLaw
from tvs_numba.threads import Progress, ignore_progress

# The schedule was chosen on the training pictures, with simulated shake and Gaussian blurs.
_STEPS = 12
_FIRST_LEVEL = 0.2  # of the picture's range
_LAST_LEVEL = 2.2  # in σ, for a wide kernel
_LEAST_FALL = 8  # of the level, from first to last
# The weight of the estimate against the data. It grows once σ is more than this share of the range,
# or coarse noise that the denoiser lets through would build up from step to step.
_TRUST, _HEAVY_NOISE, _TRUST_POWER = 0.3, 0.03, 0.8
_KERNEL_ERROR = 0.002  # of the range: no real kernel is exact, however faint the noise
_FAINTEST = 0.2  # in a map of σ, of its typical value
_HARDLY_BLURRED = 0.9  # of the light stays in its own pixel


def deblur(
    image: ArrayLike,
    psf: ArrayLike,
    sigma: float | ArrayLike | None = None,
    *,
    noise: str | NoiseModel = "auto",
    method: str | None = None,
    strength: float = 1.0,
    channel_axis: Axis = None,
    spacing: Sequence[float] | None = None,
) -> Any:
    """Undo a known blur, and remove the noise.

    It alternates a least-squares fit of psf ∗ u to the image with `denoise`, at a falling level.
    The scene is taken to go on past the border, so that nothing rings there.

    Args:
        image: An image or a volume, as for `denoise`. It is read whole, and must be real.
        psf: The convolution kernel, with an axis for each of the image's but the channels'. Its sum
            is made 1, and its centre is at `size // 2`, as in `scipy.ndimage.convolve`.
        sigma: As for `denoise`.
        noise: As for `denoise`. Photon noise weighs each pixel by its own variance.
        method: The denoiser that serves as the prior, as for `denoise`.
        strength: Multiplies the noise level: above 1 is smoother, and below 1 sharper.
        channel_axis: As for `denoise`. All channels have the same blur.
        spacing: As for `denoise`.

    Returns:
        An array of the same shape and units, in the type that `denoise` would give.

    Example:
        >>> import numpy as np
        >>> from scipy.ndimage import convolve
        >>> sharp, psf = 100.0 * (np.indices((96, 96))[1] // 12 % 2), np.ones((5, 5)) / 25
        >>> seen = convolve(sharp, psf) + np.random.default_rng(0).normal(0, 1, sharp.shape)
        >>> bool(np.std(deblur(seen, psf) - sharp) < np.std(seen - sharp) / 3)
        True
    """
    settings = Settings(containers.aligned(sigma, image), noise, method, strength)
    axis = containers.axis_number("channel_axis", channel_axis, image)
    result, _ = deblur_and_report(
        containers.bare(image), containers.bare(psf), settings, axis, spacing
    )
    return containers.like(image, result)


def deblur_and_report(
    image: Any,
    psf: ArrayLike,
    settings: Settings,
    channel_axis: int | None,
    spacing: Sequence[float] | None,
    colour: bool = True,
    progress: Progress = ignore_progress,
) -> tuple[Any, NoiseModel]:
    """`deblur`, with the noise model that it used."""
    shape = np.shape(image)
    layout = Layout(shape, channel_axis, spacing)
    space = [
        size
        for axis, size in enumerate(shape)
        if channel_axis is None or axis != channel_axis % len(shape)
    ]
    kernel = checked_kernel(psf, tuple(space))
    require_memory(
        np.prod(shape) // np.prod(space) * np.prod(np.add(space, kernel.shape) - 1), "deblurring"
    )
    image = masks.computed(image)
    array, has_holes = checked(image), masks.is_masked(image)
    channels = layout.arrange(array)
    kernel = layout.arrange(
        kernel if channel_axis is None else np.expand_dims(kernel, channel_axis)
    )[0, 0]

    given = None
    if settings.has_map:
        given, typical = checked_map(settings.sigma, shape)
        given, settings = np.asarray(layout.arrange(given)[:, 0]), replace(settings, sigma=typical)
    model = noise_model(channels, settings, colour, has_holes)
    result = np.empty(channels.shape, float_type(array))
    for part, noise in model._by_channels():
        prior = Prior(replace(settings, strength=1.0), layout.spacing, colour)
        result[part, 0] = _deblur_channels(
            channels[part, 0].astype(float),
            kernel,
            noise,
            None if given is None else given[part],
            prior,
            settings.strength,
            Workers(1, progress).part(len(noise.levels) / len(channels)).progress,
        )

    # Without a blur, `denoise` has better ways with photons and with correlated noise.
    kept = kernel[*(size // 2 for size in kernel.shape)]
    if given is None and _HARDLY_BLURRED < kept <= 1:
        own = replace(settings, sigma=None, noise=model)
        plain = layout.arrange(
            masks.unmasked(denoise_and_report(image, own, channel_axis, spacing)[0])
        )
        result += (kept - _HARDLY_BLURRED) / (1 - _HARDLY_BLURRED) * np.nan_to_num(plain - result)
    result = layout.restore(result)
    return masks.like(image, result) if has_holes else result, model


def _deblur_channels(
    values: Array,
    kernel: Array,
    noise: Noise,
    given: Array | None,
    prior: Prior,
    strength: float,
    progress: Progress,
) -> Array:
    known, values = ~np.isnan(values), filled(values)
    if not (extent := contrast(values)):
        return values
    # From 0 for a kernel of one pixel to nearly 1 for a wide one. The schedule follows it.
    width = float(np.clip(1 - np.sum(kernel * kernel), 0, 1))
    measured = strength * noise.sigma
    measured *= noise.spectra[0].level_between(1 / 16, 1 / 4) if noise.spectra else 1
    least = max(_KERNEL_ERROR * width, 1e-6) * extent
    sigma = max(measured, least)
    centre, blur = float(values.mean()), Blur(kernel, values.shape[1:])
    data = ((values - centre) / sigma).astype(np.float32)

    def relative_sigma(expected: Array) -> Array:
        """Where the noise follows the brightness, the estimate so far is the best guide to it."""
        own = given
        if own is None:
            own = NoiseModel((noise,), 0).sigma_map(centre + sigma * expected) / noise.sigma
        shared = measured * own.mean(axis=0, keepdims=True).clip(_FAINTEST)
        return blur.extended((shared.clip(least) / sigma).astype(np.float32))

    varies = given is not None or noise.laws or noise.curve or noise.map
    trust = _TRUST * (width + 1e-3) * max(1, sigma / extent / _HEAVY_NOISE) ** _TRUST_POWER
    step = Deconvolution(blur, data, known, trust, relative_sigma if varies else None)
    last = 1 + (_LAST_LEVEL - 1) * width**8
    first = last * max(_LEAST_FALL, _FIRST_LEVEL * extent / sigma / last) ** width**3
    scene = split(blur.extended(data), step, prior, np.geomspace(first, last, _STEPS), progress)
    result = centre + sigma * scene[blur.seen].astype(float)
    for channel, law in zip(result, noise.laws, strict=False):
        if isinstance(law, RicianLaw):
            channel[...] = law.restore(law.stabilise(channel))
    return result
