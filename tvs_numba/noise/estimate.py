"""Chooses among the kinds of noise: first the variance's law, and then what is left."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.noise.correlated import correlated_levels
from tvs_numba.noise.holes import grow_into_holes
from tvs_numba.noise.model import UNIT_OPPONENTS, Noise
from tvs_numba.noise.patches import survey
from tvs_numba.noise.photon import PhotonFit, PhotonLaw, fit_photons, stabilised
from tvs_numba.noise.pyramid import halve
from tvs_numba.noise.white import WHITE_TILT, WhiteLevel, white_level

_FEWEST_PIXELS = 64
_FEWEST_FOR_A_LAW, _FEWEST_FOR_CORRELATION = 64**2, 96**2
_SMALLEST_HALVED = 48
_SAME_LEVEL = 1.3  # two estimates of σ within this factor describe the same noise
_SAME_OVERALL = 2.5  # and within this, the same noise with and without its law
# Real cameras leave more noise near edges than in smooth areas, where it can be measured, and by
# more than our simulated ones do. This one factor was chosen on real photos.
_PHOTO_FACTOR = 1.35
_FINE_COLOUR = 0.2  # of chrominance's level; less than this at the finest scale is none
_NEGLIGIBLE = 1e-3  # of the picture's range


@dataclass(frozen=True)
class _Channel:
    windows: Array
    white: WhiteLevel
    photons: PhotonFit | None = None
    is_constant: bool = False


def estimate(samples: Array, kind: str, colour: bool) -> tuple[Noise, ...]:
    """The noise of (channel, window, row, column): one for RGB, or else one for each channel."""
    if colour and np.array_equal(samples[1:], samples[:-1], equal_nan=samples.dtype.kind == "f"):
        (grey,) = estimate(samples[:1], kind, colour=False)  # three times over, it adds up
        return (replace(grey, levels=(math.sqrt(3) * grey.levels[0], 0, 0), laws=grey.laws * 3),)
    channels = [_measure(windows, kind) for windows in samples]
    together = colour and _are_alike(channels, kind)
    groups = [channels] if together else [[channel] for channel in channels]
    return tuple(_model(group, kind) for group in groups)


def white_sigma(samples: Array) -> float:
    return _pooled([_measure(windows, "white").white.sigma for windows in samples])


def _are_alike(channels: list[_Channel], kind: str) -> bool:
    """In a shared basis, a channel with another kind of noise, or none, would mix with the rest."""
    if any(channel.is_constant for channel in channels):
        return False
    if any(channel.photons and channel.photons.tilt < WHITE_TILT for channel in channels):
        return all(channel.photons for channel in channels)
    is_white = kind in ("white", "photon") or any(c.white.tilt < WHITE_TILT for c in channels)
    return not is_white or all(channel.white.sigma for channel in channels)


def _pooled(sigmas: Sequence[float]) -> float:
    """The root mean square over the channels that have any noise."""
    noisy = [sigma for sigma in sigmas if sigma]
    return noisy[0] if len(set(noisy)) == 1 else math.hypot(*noisy) / math.sqrt(len(noisy) or 1)


def _measure(windows: Array, kind: str) -> _Channel:
    known = windows.size - int(np.count_nonzero(np.isnan(windows)))
    if not known or np.nanmin(windows) == np.nanmax(windows):
        return _Channel(windows, WhiteLevel(0.0), is_constant=True)
    if known < _FEWEST_PIXELS:
        raise ValueError(f"{known} pixels are too few to estimate the noise; pass sigma")
    if known < windows.size:  # scattered holes would spoil nearly every patch
        windows = grow_into_holes(windows, (1, 2), steps=1)
    patches = survey(windows)
    if known < windows.size:  # the filled pixels hold next to no noise
        filled = np.count_nonzero(~np.isnan(windows)) / known
        patches = replace(patches, bands=filled * patches.bands, coarse=filled * patches.coarse)
    white = white_level(patches)
    rounding = np.finfo(windows.dtype if windows.dtype.kind == "f" else float).eps * patches.unit
    white = white if white.sigma > rounding else WhiteLevel(0.0)
    if known < _FEWEST_FOR_A_LAW or (white.sigma and kind in ("white", "correlated")):
        return _Channel(windows, white)

    fit = fit_photons(patches)
    if white.sigma:
        fit = _or_halved(fit, windows) if white.tilt >= WHITE_TILT else fit
    elif fit and fit.is_convincing and fit.tilt < WHITE_TILT:
        white = WhiteLevel(fit.sigma, fit.tilt)  # counts that are mostly zero look like padding
    else:
        fit = None
    return _Channel(windows, white, fit if fit and _is_wanted(fit, kind, known) else None)


def _or_halved(fit: PhotonFit | None, windows: Array) -> PhotonFit | None:
    """Correlated noise may be too weak at the finest scale to show its law."""
    if (fit and fit.is_convincing) or min(windows.shape[1:]) < _SMALLEST_HALVED:
        return fit
    halved = fit_photons(survey(halve(np.array(windows, float), (1, 2))), is_halved=True)
    return halved if halved and halved.is_convincing else fit


def _is_wanted(fit: PhotonFit, kind: str, pixels: int) -> bool:
    if kind != "auto":
        return kind == "photon"
    return fit.is_convincing and (fit.tilt < WHITE_TILT or pixels >= _FEWEST_FOR_CORRELATION)


def _model(channels: list[_Channel], kind: str) -> Noise:
    windows = [channel.windows for channel in channels]
    noise, tilt = _uncorrelated(channels)
    too_few = kind == "auto" and windows[0].size < _FEWEST_FOR_CORRELATION
    if kind in ("white", "photon") or too_few or not noise.sigma:
        return noise
    if kind == "auto" and tilt < WHITE_TILT:
        is_grey = len(windows) == 1
        return noise if is_grey else _with_colour_levels(noise, _planes(windows, noise.laws))

    found = _with_correlation(noise, _planes(windows, noise.laws), tilt, kind == "correlated")
    if not noise.laws:  # doubt about correlation is no doubt about the white noise under it
        is_evident = all(channel.white.is_evident for channel in channels)
        return noise if is_evident and not found.is_correlated else found
    # Texture and compression can follow brightness too. A true law moves noise about the picture,
    # and leaves its overall level much as it seems without the law.
    plain = _model([replace(channel, photons=None) for channel in channels], kind)
    return found if found.laws and _is_alike(found.sigma, plain.sigma, _SAME_OVERALL) else plain


def _uncorrelated(channels: list[_Channel]) -> tuple[Noise, float]:
    """The noise at the finest scale, and its tilt. It has laws only if every channel has one."""
    finest = _pooled([channel.white.sigma for channel in channels])
    fits = [channel.photons for channel in channels if channel.photons]
    if len(fits) < len(channels):
        return Noise((finest,) * len(channels)), max(channel.white.tilt for channel in channels)
    typical, tilt = _pooled([fit.sigma for fit in fits]), max(fit.tilt for fit in fits)
    level = 1.0 if tilt < WHITE_TILT else min(1.0, finest / typical)
    return Noise((level,) * len(fits), tuple(fit.law for fit in fits), typical=typical), tilt


def _planes(windows: list[Array], laws: tuple[PhotonLaw, ...]) -> Array:
    values = stabilised(windows, laws)
    if len(values) == 1:
        return values
    return np.einsum("pc,c...->p...", UNIT_OPPONENTS, values)


def _with_colour_levels(noise: Noise, planes: Array) -> Noise:
    """White noise that the channels share is stronger in luminance, and weaker in chrominance."""
    chrominance = _measure(planes[1], "white").white.sigma
    if noise.laws and chrominance > noise.levels[0] / 2:
        return noise  # a few photons stabilise to less than σ = 1, so the law is the better guide
    if _is_alike(chrominance, noise.levels[0]):
        return noise
    return replace(noise, levels=tuple(_measure(plane, "white").white.sigma for plane in planes))


def _with_correlation(noise: Noise, planes: Array, tilt: float, is_certain: bool) -> Noise:
    if (found := correlated_levels(planes)) is None:
        return noise
    # When in doubt, smooth less; the more so in grey, where there are no colours to compare.
    belief = 1.0 if is_certain else found.chance ** (0.5 if len(planes) == 3 else 1)
    levels = [belief * found.luminance] + [belief * found.chrominance] * (len(planes) - 1)
    levels = [_PHOTO_FACTOR * level for level in levels] if len(planes) == 3 else levels
    white = noise.levels[0]
    # Noise that is nearly white in the quietest patches cannot be much stronger at coarse scales.
    levels = [min(level, white * tilt * math.sqrt(len(planes))) for level in levels]
    if not is_certain and all(_is_alike(level, white) for level in levels):
        return noise
    lower, upper = np.nanquantile(planes[0, :, ::4, ::4], (0.01, 0.99))
    if max(levels) < _NEGLIGIBLE * (upper - lower):
        return Noise((0.0,) * len(planes))
    return replace(
        noise,
        levels=tuple(map(float, levels)),
        is_correlated=bool(is_certain or max(levels) > white),
        has_fine_colour=bool(found.finest_chrominance > _FINE_COLOUR * found.chrominance),
    )


def _is_alike(one: float, other: float, factor: float = _SAME_LEVEL) -> bool:
    return other / factor <= one <= other * factor
