"""The decisions that must be the same for every tile: the method, σ and the colour basis."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvs_numba.arrays import Array, Spacing, require_choice, require_finite, require_number
from tvs_numba.denoising import METHODS
from tvs_numba.denoising.methods import Method, tuned
from tvs_numba.denoising.noise import NoiseEstimate, estimate_noise
from tvs_numba.denoising.sampling import sample_windows

# Orthogonal rows. Whole numbers keep the chrominance of a grey pixel exactly zero.
_OPPONENT_COLOURS = np.array([[1.0, 1, 1], [1, 0, -1], [1, -2, 1]])


@dataclass(frozen=True)
class Group:
    """Channels that are denoised together, as the planes `basis @ channels / units`."""

    channels: slice
    basis: Array
    units: Array


@dataclass(frozen=True)
class Plan:
    method: Method
    spacing: Spacing
    groups: tuple[Group, ...]  # channels in no group are left as they are
    noise: tuple[NoiseEstimate, ...]  # one for colour, or else one a channel

    def for_channel(self, index: int) -> "Plan":
        """The plan for an array that holds this channel alone."""
        own = (group for group in self.groups if group.channels.start == index)
        return replace(self, groups=tuple(replace(group, channels=slice(0, 1)) for group in own))


def make_plan(
    channels: Any,
    spacing: Spacing,
    *,
    sigma: float | None,
    method: str | None,
    strength: float,
    colour: bool,
) -> Plan:
    """Plan for (channel, *space). Three channels are taken for RGB if `colour` allows."""
    strength = require_number("strength", strength, zero_allowed=True)
    if sigma is not None:
        sigma = require_number("sigma", sigma, zero_allowed=True)
    shape = channels.shape[1:]
    denoiser, chroma = tuned(_method_name(method, shape, spacing), shape, spacing)

    colour = colour and len(channels) == 3
    samples: Array = _finite_samples(channels) if sigma is None or colour else np.empty(0)
    noise = [NoiseEstimate(sigma or 0.0)] * len(channels)
    if sigma is None:
        noise = [estimate_noise(windows) for windows in samples]

    # A channel with no noise would pick some up from the others in a shared basis.
    if colour and all(n.sigma and w.min() < w.max() for n, w in zip(noise, samples, strict=True)):
        noise = [NoiseEstimate(pooled_sigma(noise), all(channel.white for channel in noise))]
        # Grey saved as RGB has the same noise three times, which adds up in the luminance.
        luminance = 3 if (samples == samples[0]).all() else math.sqrt(3)
        units = np.array([luminance, chroma * math.sqrt(2), chroma * math.sqrt(6)])
        groups = [Group(slice(0, 3), _OPPONENT_COLOURS, units * noise[0].sigma * strength)]
    else:
        groups = [
            Group(slice(index, index + 1), np.eye(1), np.array([channel.sigma * strength]))
            for index, channel in enumerate(noise)
        ]
    return Plan(denoiser, spacing, tuple(g for g in groups if g.units.all()), tuple(noise))


def estimate_channels(channels: Any) -> list[NoiseEstimate]:
    return [estimate_noise(windows) for windows in _finite_samples(channels)]


def pooled_sigma(noise: list[NoiseEstimate]) -> float:
    """The root mean square over the channels that have any noise."""
    sigmas = [channel.sigma for channel in noise if channel.sigma]
    return sigmas[0] if len(set(sigmas)) == 1 else math.hypot(*sigmas) / math.sqrt(len(sigmas) or 1)


def _finite_samples(channels: Any) -> Array:
    samples = sample_windows(channels)
    require_finite("the sample of the image", samples)
    return samples


def _method_name(method: str | None, shape: tuple[int, ...], spacing: Spacing) -> str:
    steerable = len(spacing) == 2 and math.isclose(*spacing, rel_tol=1e-3)
    if method is None:  # on a single line, all noise looks like edges
        return "steered" if steerable and min(shape) > 1 else "richardson"
    require_choice("method", method, METHODS)
    if method == "steered" and not steerable:
        raise ValueError(
            "method 'steered' needs a 2-D image with square pixels; use 'richardson' or the default"
        )
    return method
