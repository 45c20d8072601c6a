"""What must be the same for every tile: the method, the noise and the colour basis."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tvs_numba.arrays import Array, Pixels, Spacing, require_finite
from tvs_numba.denoising import methods
from tvs_numba.denoising.learned import denoise_images
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.volumes import denoise_volumes, plan_sweeps
from tvs_numba.denoising.weights import Weights, load_weights
from tvs_numba.noise import pyramid
from tvs_numba.noise.estimate import estimate
from tvs_numba.noise.model import OPPONENT_COLOURS, OPPONENT_LENGTHS, Noise, NoiseModel
from tvs_numba.noise.photon import PhotonLaw
from tvs_numba.noise.pyramid import Denoiser
from tvs_numba.noise.sampling import roughness, sample_windows

_FAINTEST_COLOUR = 0.02  # of luminance's noise; fainter colour noise is left


@dataclass(frozen=True)
class Tiling:
    halo: int  # the distance at which a pixel's influence has died away
    largest: int  # side, without the halo
    alignment: int = 1  # tiles start at multiples of this
    # A volume's halo is costly, so its tiles are large, and its denoiser shares out their slices.
    # Such a denoiser takes `threads` and `progress`.
    one_at_a_time: bool = False


# By dimension.
_TILINGS = {2: Tiling(20, 512), 3: Tiling(12, 128)}
_LEARNED_TILINGS = {2: Tiling(24, 512), 3: Tiling(20, 1024, one_at_a_time=True)}
_PYRAMID_TILINGS = {2: Tiling(56, 1080, pyramid.ALIGNMENT), 3: Tiling(32, 192, pyramid.ALIGNMENT)}


@dataclass(frozen=True)
class Group:
    """Channels that are denoised together, as the planes `basis @ stabilised channels / units`."""

    channels: slice
    laws: tuple[PhotonLaw, ...]
    basis: Array
    units: Array
    denoiser: Denoiser


@dataclass(frozen=True)
class Plan:
    groups: tuple[Group, ...]  # channels in no group are left as they are
    tiling: Tiling
    noise: NoiseModel
    strength: float
    has_holes: bool  # whether NaN stands for a missing pixel

    def for_channel(self, index: int) -> "Plan":
        """The plan for an array that holds this channel alone."""
        own = (group for group in self.groups if group.channels.start == index)
        return replace(self, groups=tuple(replace(group, channels=slice(0, 1)) for group in own))


def make_plan(
    channels: Pixels, spacing: Spacing, settings: Settings, colour: bool, has_holes: bool
) -> Plan:
    """Plan for (channel, *space). Three channels are taken for RGB if `colour` allows."""
    name = _method_name(settings, channels.shape[1:], spacing)
    model = _noise_model(channels, settings, colour and len(channels) == 3, has_holes)
    weights = load_weights(settings.weights) if name == "learned" else None

    tilings = _LEARNED_TILINGS if name == "learned" else _TILINGS
    if any(noise.is_correlated for noise in model._parts):
        tilings = _PYRAMID_TILINGS
    tiling = tilings[len(spacing)]

    groups, start = [], 0
    for noise in model._parts:
        members = slice(start, start := start + len(noise.levels))
        if any(noise.levels) and settings.strength:
            if weights:
                denoiser, chroma = _learned(weights, noise, channels[members.start], spacing), 1.0
            else:
                denoiser, chroma = methods.tuned(name, channels.shape[1:], spacing)
            groups.append(_group(members, noise, denoiser, chroma, settings.strength))
    return Plan(tuple(groups), tiling, model, settings.strength, has_holes)


def finite_samples(channels: Pixels, has_holes: bool) -> Array:
    samples = sample_windows(channels)
    if not has_holes:
        require_finite("the sample of the image", samples)
    return samples


def _noise_model(channels: Pixels, settings: Settings, colour: bool, has_holes: bool) -> NoiseModel:
    if isinstance(model := settings.noise, NoiseModel):
        if (count := sum(len(noise.levels) for noise in model._parts)) != len(channels):
            raise ValueError(f"the noise model is for {count} channels, not {len(channels)}")
        return model
    if settings.sigma is None:
        return NoiseModel(estimate(finite_samples(channels, has_holes), model, colour))
    sigma = float(settings.sigma)
    if colour and sigma:
        samples = finite_samples(channels, has_holes)
        values = samples[:, ~np.isnan(samples).any(axis=0)] if has_holes else samples
        # A constant channel would pick up noise from the others in a shared basis.
        if values.size and all(one.min() < one.max() for one in values):
            # Grey saved as RGB has the same noise three times, which adds up in the luminance.
            luminance = math.sqrt(3) * sigma if (values == values[0]).all() else sigma
            return NoiseModel((Noise((luminance, sigma, sigma)),))
    return NoiseModel((Noise((sigma,)),) * len(channels))


def _group(
    members: slice, noise: Noise, denoiser: Denoiser, chroma: float, strength: float
) -> Group:
    levels = strength * np.maximum(noise.levels, _FAINTEST_COLOUR * max(noise.levels))
    basis = np.eye(1)
    if len(levels) == 3:
        # Correlated noise is measured where chrominance has it, so needs no help from the method.
        factor = 1 if noise.is_correlated else chroma
        count = 3 if max(noise.levels[1:]) > _FAINTEST_COLOUR * noise.levels[0] else 1
        basis = OPPONENT_COLOURS[:count]
        levels = (levels * OPPONENT_LENGTHS * (1, factor, factor))[:count]
    if noise.is_correlated:
        fine_planes = 3 if noise.has_fine_colour else 1
        denoiser = partial(pyramid.denoise_at_sizes, denoiser, fine_planes=fine_planes)
    return Group(members, noise.laws, basis, levels, denoiser)


def _learned(weights: Weights, noise: Noise, channel: Pixels, spacing: Spacing) -> Denoiser:
    if channel.ndim == 3:
        sweeps = plan_sweeps(channel.shape, spacing, roughness(channel, noise.sigma))
        return partial(denoise_volumes, passes=weights.volume, sweeps=sweeps)
    return partial(
        denoise_images, passes=weights.correlated if noise.is_correlated else weights.white
    )


def _method_name(settings: Settings, shape: tuple[int, ...], spacing: Spacing) -> str:
    if settings.method in (None, "learned"):  # on a single line, all noise looks like edges
        return "learned" if min(shape) > 1 else "richardson"
    steerable = len(spacing) == 2 and math.isclose(*spacing, rel_tol=1e-3)
    if settings.method == "steered" and not steerable:
        raise ValueError(
            "method 'steered' needs a 2-D image with square pixels; use 'richardson' or the default"
        )
    return settings.method
