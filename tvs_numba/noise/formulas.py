"""White, photon and Rician noise, whose few parameters can be measured exactly."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.noise.channels import opponent_planes
from tvs_numba.noise.factors import Noise, stabilised
from tvs_numba.noise.patches import Survey
from tvs_numba.noise.photon import PhotonFit, fit_photons, sparse_counts
from tvs_numba.noise.rician import RicianLaw, rician_level
from tvs_numba.noise.white import WhiteLevel, survey_with_holes, white_level

_FEWEST_PIXELS, _FEWEST_FOR_A_LAW = 64, 64**2
_SAME_LEVEL = 1.3  # two estimates of σ within this factor describe the same noise
_UNEQUAL_CHANNELS = 2.5


def is_blank(windows: Array) -> bool:
    return not np.fmax.reduce(windows, None) > np.fmin.reduce(windows, None)


def white_sigma(windows: Array) -> float:
    """The root mean square over the channels of (channel, window, row, column)."""
    return _pooled([_white(channel)[0].sigma for channel in windows])


def are_alike(windows: Array) -> bool:
    """In a shared basis, a channel with far less noise, or none, would pick up the others'."""
    if any(map(is_blank, windows)):
        return False
    step = 1 + math.isqrt(windows[0].size) // 96
    a, b, c, d = (
        windows[..., y : y - 1 or None : step, x : x - 1 or None : step].astype(float)
        for y in (0, 1)
        for x in (0, 1)
    )
    twists = [one[one > 0] for one in np.abs(a - b - c + d)]
    if not all(one.size for one in twists):
        return not any(one.size for one in twists)
    sizes = [np.median(one) for one in twists]
    return bool(max(sizes) <= _UNEQUAL_CHANNELS * min(sizes))


def of_kind(windows: Array, kind: str) -> Noise:
    """Noise that is taken to be of this kind. It is white if that cannot be measured."""
    whites, surveys = zip(*map(_white, windows), strict=True)
    if kind == "photon" and (noise := counted(windows) or _photons(surveys, must_convince=False)):
        return noise
    sigma = _pooled([white.sigma for white in whites])
    if kind == "rician" and sigma:
        return rician(_pooled([rician_level(one) for one in surveys if one]), len(windows))
    return Noise((sigma,) * len(windows), is_drawn=not sigma)


def rician(sigma: float, channels: int) -> Noise:
    return Noise((1.0,) * channels, (RicianLaw(sigma),) * channels, typical=sigma)


def counted(windows: Array) -> Noise | None:
    return _with_laws([sparse_counts(channel) for channel in windows])


def refined(read: Noise, windows: Array) -> Noise:
    """A formula in place of what the network read, if the two agree."""
    if read.is_correlated and read.spectra[0].unevenness() > 0.25:
        return read
    whites, surveys = zip(*map(_white, windows), strict=True)
    sigma = _pooled([white.sigma for white in whites])
    if not sigma:
        return Noise((0.0,) * len(windows), is_drawn=True)
    if read.curve and not read.map and (noise := _photons(surveys, must_convince=True)):
        return _with_colour_levels(noise, windows) if _is_alike(noise.sigma, read.sigma) else read
    if read.is_correlated:
        return read
    if not (read.curve or read.map) and 0.9 < sigma / read.sigma < 1.1:
        return _with_colour_levels(Noise((sigma,) * len(windows)), windows)
    return read


def _white(windows: Array) -> tuple[WhiteLevel, Survey | None]:
    if is_blank(windows):
        return WhiteLevel(0.0), None
    known = windows.size - int(np.count_nonzero(np.isnan(windows)))
    if known < _FEWEST_PIXELS:
        raise ValueError(f"{known} pixels are too few to estimate the noise; pass sigma")
    patches = survey_with_holes(windows)
    white = white_level(patches)
    rounding = np.finfo(windows.dtype if windows.dtype.kind == "f" else float).eps * patches.unit
    rounding = max(
        rounding,
        1e-6 * patches.unit * math.sqrt(patches.coarse.mean() if len(patches.coarse) else 0),
    )
    return white if white.sigma > rounding else WhiteLevel(0.0), patches


def _photons(surveys: Sequence[Survey | None], must_convince: bool) -> Noise | None:
    fits = [fit_photons(s) if s and s.pixels >= _FEWEST_FOR_A_LAW else None for s in surveys]
    return _with_laws(
        [fit if fit and (fit.is_convincing or not must_convince) else None for fit in fits]
    )


def _with_laws(fits: Sequence[PhotonFit | None]) -> Noise | None:
    """Only if every channel has one."""
    if len(found := [fit for fit in fits if fit]) < len(fits):
        return None
    laws = tuple(fit.law for fit in found)
    return Noise((1.0,) * len(laws), laws, typical=_pooled([fit.sigma for fit in found]))


def _with_colour_levels(noise: Noise, windows: Array) -> Noise:
    """White noise that the channels share is stronger in luminance, and weaker in chrominance."""
    if len(windows) == 1:
        return noise
    planes = opponent_planes(stabilised(windows, noise.laws))
    chrominance = _white(planes[1])[0].sigma
    if noise.laws and chrominance > noise.levels[0] / 2:
        return noise  # a few photons stabilise to less than σ = 1, so the law is the better guide
    if _is_alike(chrominance, noise.levels[0]):
        return noise
    return replace(noise, levels=tuple(_white(plane)[0].sigma for plane in planes))


def _pooled(sigmas: Sequence[float]) -> float:
    """The root mean square over the channels that have any noise."""
    noisy = [sigma for sigma in sigmas if sigma]
    return noisy[0] if len(set(noisy)) == 1 else math.hypot(*noisy) / math.sqrt(len(noisy) or 1)


def _is_alike(one: float, other: float) -> bool:
    return other / _SAME_LEVEL <= one <= other * _SAME_LEVEL
