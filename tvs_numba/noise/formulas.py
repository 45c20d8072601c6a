"""White, photon and Rician noise, whose few parameters can be measured exactly."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.noise.channels import opponent_planes
from tvs_numba.noise.factors import Noise, stabilised
from tvs_numba.noise.patches import Survey
from tvs_numba.noise.photon import PhotonFit, fit_photons, sparse_counts
from tvs_numba.noise.rician import RicianLaw, rician_level
from tvs_numba.noise.tails import measure_tails
from tvs_numba.noise.white import WHITE_RATIO, WhiteLevel, survey_with_holes, white_level

_FEWEST_PIXELS, _FEWEST_FOR_A_LAW = 64, 64**2
_SAME_LEVEL = 1.3  # two estimates of σ within this factor describe the same noise
_UNEQUAL_CHANNELS = 2.5
# A spectrum's unevenness: none to speak of, too much for a formula, and more than texture causes.
_WHITE, _CORRELATED, _SURELY_CORRELATED = 0.06, 0.25, 0.4
_WEAK_CURVE, _WEAK_MAP = 0.7, 0.18  # of log σ: its range, and its deviation
_PATTERNED = (
    10  # coarse energy over fine in the quietest patches: no weak correlation gives so much
)
_LOST_LIGHT = 0.025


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
    if max(sizes) <= _UNEQUAL_CHANNELS * min(sizes):
        return True
    # A camera's colour cast makes its channels unequal too, but then their noise is not white.
    return _white(windows[np.argmax(sizes)])[0].coarse_ratio > WHITE_RATIO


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


class Surveyed:
    """Each channel's level as white noise, and its patches, measured when first asked for."""

    def __init__(self, windows: Array) -> None:
        self.windows = windows

    @cached_property
    def channels(self) -> list[tuple[WhiteLevel, Survey | None]]:
        return [_white(channel) for channel in self.windows]

    def plainly_white(self, flat_areas_too: bool) -> Noise | None:
        """Grey white noise that leaves no room for doubt, and so needs no network."""
        if len(self.windows) > 1:
            return None
        ((white, patches),) = self.channels
        is_plain = patches and white.is_plain and (flat_areas_too or not patches.near_flat.any())
        return Noise((white.sigma,)) if is_plain else None

    def with_tails(self, noise: Noise) -> Noise:
        """They can be measured in grey noise that is white and follows no formula."""
        if len(self.windows) > 1 or noise.laws or noise.spectra:
            return noise
        ((_, patches),) = self.channels
        return replace(noise, tails=measure_tails(patches, noise.sigma)) if patches else noise


def whitened_if_flat(read: Noise) -> Noise:
    is_flat = read.spectra and read.spectra[0].unevenness() < _WHITE
    return replace(read, is_correlated=False, spectra=()) if is_flat else read


def in_place_of(read: Noise, surveyed: Surveyed) -> Noise | None:
    """The formula that describes what the network read, if there is one."""
    unevenness = read.spectra[0].unevenness() if read.spectra else 0
    if unevenness > _SURELY_CORRELATED:
        return None
    windows, (whites, surveys) = surveyed.windows, zip(*surveyed.channels, strict=True)
    if not (sigma := _pooled([white.sigma for white in whites])):
        return None if unevenness > _CORRELATED else Noise((0.0,) * len(windows), is_drawn=True)
    plain = Noise((sigma,) * len(windows))
    curve = np.ptp(read.curve.log_factors) if read.curve else 0
    place = np.std(read.map.log_factors) if read.map else 0
    photons = _photons(surveys, must_convince=True) if curve and place < _WEAK_MAP else None
    # The network misses faint noise on steep shading.
    if not photons and read.sigma < sigma and all(white.is_even for white in whites):
        return _with_colour_levels(plain, windows)
    # It reads a pattern that leaves no patch quiet, such as ridges, as a little more noise.
    is_patterned = all(_PATTERNED < white.coarse_ratio < math.inf for white in whites)
    is_patterned &= sigma > read.sigma / 2
    if not read.sigma or (unevenness > _CORRELATED and not is_patterned):
        return None
    if photons:
        fits = _is_alike(photons.sigma, read.sigma) and _keeps_light(photons, windows)
        return _with_colour_levels(photons, windows) if fits else None
    # Fine texture makes the network read a little high, and unevenly.
    is_textured = all(white.is_textured for white in whites)
    is_even = curve < _WEAK_CURVE and place < _WEAK_MAP if is_textured else not (curve or place)
    is_white = is_patterned or unevenness < (2 * _WHITE if is_textured else _WHITE)
    leeway = 1.4 if is_textured else 1.2 if all(white.band_ratio < 1.2 for white in whites) else 1.1
    # White noise cannot be stronger than the finest detail of the quietest patches.
    agrees = _is_alike(sigma, read.sigma, leeway) or (is_textured and sigma < read.sigma)
    if is_white and is_even and agrees:
        return _with_colour_levels(plain, windows)
    return None


def _keeps_light(noise: Noise, windows: Array) -> bool:
    """Anscombe's inverse is unbiased for counts, but not for a few through a noisy amplifier."""
    _, count, height, width = windows.shape
    blocks = windows[..., : height // 8 * 8, : width // 8 * 8].reshape(
        -1, count * (height // 8), 8, width // 8, 8
    )
    blocks = blocks[:, :: 1 + blocks.shape[1] // 24].astype(float)
    for channel, law in zip(blocks, noise.laws, strict=True):
        stable, means = law.stabilise(channel), channel.mean(axis=(1, 3))
        is_flat = stable.std(axis=(1, 3)) < 1.25  # which a hole fails too
        if is_flat.any():
            restored = law.restore(stable.mean(axis=(1, 3)))
            light = min(abs(np.nanmean(means) - end) for end in np.nanquantile(means, (0.02, 0.98)))
            if abs(np.mean((restored - means)[is_flat])) > _LOST_LIGHT * light:
                return False
    return True


def _white(windows: Array) -> tuple[WhiteLevel, Survey | None]:
    if is_blank(windows):
        return WhiteLevel(0.0), None
    known = windows.size - int(np.count_nonzero(np.isnan(windows)))
    if known < _FEWEST_PIXELS:
        raise ValueError(f"{known} pixels are too few to estimate the noise; pass sigma")
    patches = survey_with_holes(windows)
    white = white_level(patches)
    # What float32 leaves of a smooth picture, in the windows or in the survey, is no noise.
    precision = np.finfo(windows.dtype if windows.dtype.kind == "f" else float).eps
    detail = math.sqrt(np.median(patches.coarse)) if len(patches.coarse) else 0
    rounding = patches.unit * max(precision, 1e-6 * detail)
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


def _is_alike(one: float, other: float, factor: float = _SAME_LEVEL) -> bool:
    return other / factor <= one <= other * factor
