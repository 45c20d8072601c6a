"""What must be the same for every tile: the method, the noise and the colour basis."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Array, Pixels, Spacing
from tvs_numba.denoising import methods
from tvs_numba.denoising.correlated import Multiscale
from tvs_numba.denoising.learned import LearnedImages
from tvs_numba.denoising.protocol import Denoiser, Tiling
from tvs_numba.denoising.series import Series
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.splitting import Splitting, at_two_sizes
from tvs_numba.denoising.two_sizes import TwoSizes
from tvs_numba.denoising.volumes import LearnedVolumes, plan_sweeps
from tvs_numba.denoising.weights import load_weights
from tvs_numba.noise import formulas, stripes
from tvs_numba.noise.channels import OPPONENT_COLOURS, OPPONENT_LENGTHS
from tvs_numba.noise.differences import frame_factors
from tvs_numba.noise.estimate import estimate
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.model import NoiseModel
from tvs_numba.noise.sampling import finite_windows, roughness
from tvs_numba.noise.spectrum import Spectrum
from tvs_numba.noise.stripes import Offsets

_FAINTEST_COLOUR = 0.02  # of luminance's noise; fainter colour noise is left
# A camera's processing leaves its noise uneven, and the mean level would leave blotches. So it is
# raised by up to this gain, in full where coarse noise is this much stronger than the whole.
_PHOTO_GAIN, _FULLY_PROCESSED = 1.35, 1.7
_FINE_COLOUR = 0.4  # of chrominance's level; less than this at the finest scale is only shrunk


@dataclass(frozen=True)
class Group:
    """Channels that are denoised together, as the planes `basis @ stabilised channels / units`."""

    channels: slice
    noise: Noise
    basis: Array
    units: Array
    denoiser: Denoiser
    stripes: tuple[Offsets, ...] = ()
    frame_factors: Array | None = None  # on the units, if some frames are noisier than others


@dataclass(frozen=True)
class Plan:
    groups: tuple[Group, ...]  # channels in no group are left as they are
    noise: NoiseModel
    strength: float
    has_holes: bool  # whether NaN stands for a missing pixel
    shape: tuple[int, ...]  # of the whole picture's frames and space

    @property
    def tiling(self) -> Tiling:
        """One that suits every group."""
        tilings = [group.denoiser.tiling for group in self.groups] or [Tiling(0, 1024)]
        tiling = max(tilings, key=lambda tiling: tiling.halo)
        # A map of σ is worked out at half the size, and so is each site of a mosaic.
        sites = 1 + any(group.noise.is_mosaic for group in self.groups)
        halved = 1 + any(group.noise.curve or group.noise.map for group in self.groups)
        unit = sites * max(tiling.alignment, halved)
        return replace(tiling, halo=sites * tiling.halo, alignment=unit)

    def for_channel(self, index: int) -> "Plan":
        """The plan for an array that holds this channel alone."""
        own = (group for group in self.groups if group.channels.start == index)
        return replace(self, groups=tuple(replace(group, channels=slice(0, 1)) for group in own))


def noise_model(channels: Pixels, settings: Settings, colour: bool, has_holes: bool) -> NoiseModel:
    """For (channel, frame, *space). Three channels are taken for RGB if `colour` allows."""
    colour = colour and len(channels) == 3
    if isinstance(model := settings.noise, NoiseModel):
        if (count := model._channel_count) != len(channels):
            raise ValueError(f"the noise model is for {count} channels, not {len(channels)}")
        return model
    if settings.sigma is None:
        return NoiseModel(estimate(channels, model, colour, has_holes))
    sigma = float(settings.sigma)
    if model == "rician" and sigma:
        return NoiseModel((formulas.rician(sigma, 1),) * len(channels))
    if colour and sigma:
        samples = finite_windows(channels[:, 0], has_holes)
        values = samples[:, ~np.isnan(samples).any(axis=0)] if has_holes else samples
        # A constant channel would pick up noise from the others in a shared basis.
        if values.size and all(one.min() < one.max() for one in values):
            # Grey saved as RGB has the same noise three times, which adds up in the luminance.
            luminance = math.sqrt(3) * sigma if (values == values[0]).all() else sigma
            return NoiseModel((Noise((luminance, sigma, sigma)),))
    return NoiseModel((Noise((sigma,)),) * len(channels))


def make_plan(
    channels: Pixels, spacing: Spacing, settings: Settings, model: NoiseModel, has_holes: bool
) -> Plan:
    # A wrong method or file of weights is refused even if there is no noise.
    if _method_name(settings, channels.shape[2:], spacing) == "learned":
        load_weights(settings.weights)
    groups = (
        _group(members, noise, channels[members.start], spacing, settings)
        for members, noise in model._by_channels()
        if noise.sigma and settings.strength
    )
    return Plan(tuple(groups), model, settings.strength, has_holes, channels.shape[1:])


def _white_denoiser(
    settings: Settings, like: Pixels, spacing: Spacing, sigma: float, for_cameras: bool = False
) -> tuple[Denoiser, float]:
    """The method for an image or a volume like this one, and its factor for chrominance."""
    name = _method_name(settings, like.shape, spacing)
    if name != "learned":
        return methods.tuned(name, like.shape, spacing)
    weights = load_weights(settings.weights)
    if like.ndim == 3:
        sweeps = plan_sweeps(like.shape, spacing, roughness(like, sigma))
        return LearnedVolumes(weights.volume, sweeps), 1.0
    return LearnedImages(weights.correlated if for_cameras else weights.white), 1.0


def _group(
    members: slice, noise: Noise, first: Pixels, spacing: Spacing, settings: Settings
) -> Group:
    """`first` is the group's first channel, as (frame, *space)."""
    is_photo = noise.is_correlated and (len(noise.levels) == 3 or not noise.spectra)
    levels, fine_colour = _coarse_levels(noise) if is_photo else (np.array(noise.levels), None)

    def for_this_noise(
        settings: Settings, like: Pixels, spacing: Spacing, spectrum: Spectrum
    ) -> tuple[Denoiser, float]:
        white, chroma = _white_denoiser(settings, like, spacing, noise.sigma)
        if not noise.is_correlated:
            return white, chroma
        coarse, _ = _white_denoiser(settings, like, spacing, noise.sigma, for_cameras=True)
        multiscale = Multiscale(coarse, fine_colour, like.ndim)
        # The factor for chrominance is 1, as its level was measured where chrominance has it.
        return multiscale if is_photo else Splitting(multiscale, white, spectrum), 1.0

    spectrum, factors = noise.spectrum, None
    denoiser, chroma = for_this_noise(settings, first[0], spacing, spectrum)
    if len(first) > 1:
        in_time = first if first.ndim == 3 else first[:, first.shape[1] // 2]
        # `steered` has no form for volumes, so time as depth falls to the paper's method.
        method = "richardson" if settings.method == "steered" else settings.method
        depth, _ = for_this_noise(
            replace(settings, method=method), in_time, (1.0,) * 3, Spectrum(spectrum.log_power)
        )
        denoiser = Series(denoiser, depth, len(spacing))
        factors = frame_factors(first, noise) if settings.sigma is None else None
    elif first.ndim == 3 and len(noise.levels) == 1 and not is_photo:
        denoiser = _for_a_grey_image(noise, first.shape[1:], spacing, settings) or denoiser

    least = _FAINTEST_COLOUR * max(levels) or _FAINTEST_COLOUR * noise.sigma
    units, basis = settings.strength * np.maximum(levels, least), np.eye(1)
    if len(levels) == 3:
        count = 3 if max(levels[1:]) > _FAINTEST_COLOUR * levels[0] else 1
        basis = OPPONENT_COLOURS[:count]
        units = (units * OPPONENT_LENGTHS * (1, chroma, chroma))[:count]
    return Group(
        members, noise, basis, units, denoiser, stripes.offsets(first, noise.stripes), factors
    )


def _for_a_grey_image(
    noise: Noise, shape: tuple[int, ...], spacing: Spacing, settings: Settings
) -> Denoiser | None:
    """What `learned` has for an instrument's noise, beyond the ways that every method shares."""
    is_white = not (noise.spectra or any(noise.tails))
    if is_white and not (noise.has_photons or noise.curve or noise.map):
        return None
    if _method_name(settings, shape, spacing) != "learned":
        return None
    weights = load_weights(settings.weights)
    if not weights.instrument:  # a file of format 1 keeps to one size, with its own passes
        return None
    white = LearnedImages(weights.white)
    return TwoSizes(white, white) if is_white else at_two_sizes(weights.instrument, noise)


def _coarse_levels(noise: Noise) -> tuple[Array, float | None]:
    """The σ of white noise that is as strong at coarse scales, and `Multiscale.fine_colour`."""
    if not noise.spectra:
        return np.array(noise.levels), None if noise.has_fine_colour else 0
    luminance, chrominance = noise.spectra[0], noise.spectra[-1]
    colour = math.sqrt(
        chrominance.level_between(1 / 16, 1 / 8) * chrominance.level_between(1 / 32, 1 / 16)
    )
    factors = (luminance.level_between(1 / 16, 1 / 8), colour, colour)
    fine = chrominance.level_between(1 / 4, 1 / 2) / colour
    gain = np.interp(factors[0], (1, _FULLY_PROCESSED), (1, _PHOTO_GAIN))
    return gain * np.multiply(noise.levels, factors), fine if fine < _FINE_COLOUR else None


def _method_name(settings: Settings, shape: tuple[int, ...], spacing: Spacing) -> str:
    if settings.method in (None, "learned"):  # on a single line, all noise looks like edges
        return "learned" if min(shape) > 1 else "richardson"
    steerable = len(spacing) == 2 and math.isclose(*spacing, rel_tol=1e-3)
    if settings.method == "steered" and not steerable:
        raise ValueError(
            "method 'steered' needs a 2-D image with square pixels; use 'richardson' or the default"
        )
    return settings.method
