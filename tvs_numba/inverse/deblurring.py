"""Deblurring with a known point-spread function. This is the project's extension."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.measure import as_model, measure
from tvs_numba.denoising.path import Report, prepare_for, run
from tvs_numba.denoising.settings import Settings
from tvs_numba.inverse.blur import Blur, Deconvolution, checked_kernel
from tvs_numba.inverse.splitting import Prior, contrast, require_memory, split
from tvs_numba.noise.factors import Noise, by_channels
from tvs_numba.noise.holes import filled
from tvs_numba.noise.model import NoiseModel
from tvs_numba.noise.rician import RicianLaw
from tvs_numba.prepare import containers
from tvs_numba.prepare.containers import Axis
from tvs_numba.prepare.picture import Prepared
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
    settings = Settings(sigma, noise, method, strength)
    prepared = prepare_for(settings, image, channel_axis, None, spacing)
    return deblur_prepared(containers.lined_up_kernel(psf, image)[0], prepared, settings).values


def deblur_prepared(
    psf: ArrayLike,
    prepared: Prepared,
    settings: Settings,
    progress: Progress = ignore_progress,
    check: bool = True,
) -> Report:
    picture, layout = prepared.real_picture("deblurring"), prepared.layout
    axis, shape = layout.channel_axis, prepared.array.shape
    kernel = checked_kernel(psf, shape if axis is None else tuple(np.delete(shape, axis).tolist()))
    kernel = layout.arrange(kernel if axis is None else np.expand_dims(kernel, axis))[0, 0]
    padded = np.add(picture.channels.shape[2:], kernel.shape) - 1
    require_memory(len(picture.channels) * np.prod(padded), "deblurring")
    picture = replace(picture, channels=np.asarray(picture.channels))
    noises = measure(picture, settings.noise, prepared.copies)
    result = np.empty(picture.channels.shape, picture.dtype)
    for part, noise in by_channels(noises):
        result[part, 0] = _deblur_channels(
            picture.channels[part, 0].astype(float),
            kernel,
            noise,
            None if picture.sigmas is None else np.asarray(picture.sigmas[part, 0]),
            Prior(settings.method, picture.spacing, picture.is_rgb),
            settings.strength,
            Workers(1, progress).part(len(noise.levels) / len(result)).progress,
        )

    # Without a blur, `denoise` has better ways with photons and with correlated noise.
    kept = kernel[*(size // 2 for size in kernel.shape)]
    if picture.sigmas is None and _HARDLY_BLURRED < kept <= 1:
        plain = run(picture, noises, settings, Workers())
        result += (kept - _HARDLY_BLURRED) / (1 - _HARDLY_BLURRED) * np.nan_to_num(plain - result)
    return Report(prepared.give_back(result), as_model(noises, prepared))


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
            own = (
                noise.sigma_map(centre + sigma * expected[:, None].astype(float))[:, 0]
                / noise.sigma
            )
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
