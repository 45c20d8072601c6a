"""The level of correlated noise, which texture can pass for.

No one test tells them apart. Noise is even across the picture, has no direction, levels off at
coarse scales, and is independent between colours; texture seldom does all that. So a small
regression weighs such evidence. It was fitted to simulated cameras by `experiments.noise_evidence`,
and gives the chance that there is noise, and its level if so.
"""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvs_numba.arrays import Array
from tvs_numba.noise.patches import dct_matrix
from tvs_numba.noise.pyramid import halve

REGRESSION = Path(__file__).with_name("evidence.npz")
SMALLEST_SIDE = 48
_SIDE, _PATCHES, _FEWEST_PATCHES = 8, 2000, 12
_QUIET_SHARE = 0.2
_BRIGHTNESS_BINS = 4
_FLAT = 1e-5  # of the contrast: padding or saturation
_FLOOR = 1e-4  # of energies, relative to the reference
_FREQUENCY = np.maximum(*np.indices((_SIDE, _SIDE)))
_DOWN, _ACROSS = np.indices((_SIDE, _SIDE)) >= _SIDE // 2
_BANDS = np.stack(
    [_DOWN & ~_ACROSS, _ACROSS & ~_DOWN, _DOWN & _ACROSS, _FREQUENCY // 2 == 1, _FREQUENCY == 1]
)


@dataclass(frozen=True)
class Evidence:
    features: Array  # logarithms of ratios, so that gain and offset do not matter
    reference: float  # the σ that they are relative to
    finest_chrominance: float  # its σ at the finest scale


@dataclass(frozen=True)
class CorrelatedLevels:
    """Each level is the σ of the white noise that is as strong at coarse scales."""

    chance: float
    luminance: float
    chrominance: float
    finest_chrominance: float


def correlated_levels(planes: Array) -> CorrelatedLevels | None:
    """For (plane, window, row, column): luminance, and perhaps two of chrominance."""
    if (found := gather_evidence(planes)) is None:
        return None
    logit, *logs = predict(_regression(), found.features[None])[0]
    luminance, chrominance = found.reference * np.exp(logs)
    return CorrelatedLevels(
        (1 + math.tanh(logit / 2)) / 2, luminance, chrominance, found.finest_chrominance
    )


def predict(layers: list[Array], features: Array) -> Array:
    """The mean of several small networks. A layer is (network, input and bias, output)."""
    values = np.broadcast_to(features, (len(layers[0]), *features.shape))
    for layer in layers:
        values = np.einsum("nsi,nio->nso", values, layer[:, :-1]) + layer[:, -1:]
        values = values if layer is layers[-1] else np.tanh(values)
    return values.mean(axis=0)


def gather_evidence(planes: Array) -> Evidence | None:
    """None if too few patches are free of holes and flat areas."""
    if min(planes.shape[2:]) < SMALLEST_SIDE:
        return None
    lower, middle, upper = np.nanquantile(planes[0, :, ::4, ::4], (0.05, 0.5, 0.95))
    if not (contrast := float(upper - lower)) > 0:
        return None
    centres = np.array([middle, 0, 0])[: len(planes), None, None, None]
    planes = ((planes - centres) / contrast).clip(-1e3, 1e3).astype(np.float32)
    sizes = []
    for _ in range(3):
        if (summary := _summarise(planes)) is None:
            return None
        sizes.append(summary)
        planes = 2 * halve(planes, (2, 3))
    energies = np.array([energy for energy, _ in sizes])
    if not (reference := energies[1, 0]) > 0:
        return None
    logs = np.log(np.append(energies / reference, 1e-3 / reference) + _FLOOR) / 2
    features = np.concatenate([logs, *(shares for _, shares in sizes), [len(planes) > 1]])
    return Evidence(
        features, contrast * math.sqrt(reference), contrast * math.sqrt(energies[0, -1])
    )


def _summarise(planes: Array) -> tuple[list[float], list[float]] | None:
    """Energies at one size, the first from the quietest patches; and measures without units."""
    views = sliding_window_view(planes, (_SIDE, _SIDE), axis=(2, 3))
    stride = max(2, math.ceil(math.sqrt(math.prod(views.shape[1:4]) / _PATCHES)))
    patches = views[:, :, ::stride, ::stride].reshape(len(planes), -1, _SIDE, _SIDE)
    patches = patches[:, patches[0].std(axis=(1, 2)) > _FLAT]  # which a hole fails too
    if (count := patches.shape[1]) < _FEWEST_PATCHES:
        return None
    basis = dct_matrix(_SIDE).astype(np.float32)
    spectra = basis @ patches @ basis.T
    weights = (_BANDS / _BANDS.sum(axis=(1, 2), keepdims=True)).astype(np.float32)
    bands = np.einsum("pnij,bij->pbn", spectra * spectra, weights)
    down, across, diagonal, middle, low = bands[0]
    top, lower = bands[0, :3].mean(axis=0), (4 * middle + low) / 5

    def quietest(among: Array) -> Array:
        return among[np.argsort(lower[among])[: math.ceil(_QUIET_SHARE * len(among))]]

    quiet = quietest(np.arange(count))
    by_brightness = np.array_split(np.argsort(spectra[0, :, 0, 0]), _BRIGHTNESS_BINS)
    each_brightness = [quietest(members) for members in by_brightness]
    spread = np.concatenate(each_brightness)
    energies = [top[quiet].mean(), middle[quiet].mean(), low[quiet].mean(), diagonal[quiet].mean()]
    energies += [*np.quantile(top, (0.02, 0.1, 0.3, 0.6, 0.85))]
    energies += sorted(top[members].mean() for members in each_brightness)
    energies += [np.median(band[spread]) for band in (diagonal, middle, low)]
    direction = np.abs(down - across) / (down + across + 1e-30)
    shares = [direction[spread].mean(), np.log(top[quiet] + 1e-30).std()]
    if len(planes) == 1:
        return energies + [0.0] * 6, [*shares, 0.0]

    colour = bands[1:].mean(axis=0)
    colour_top, detail = colour[:3].mean(axis=0), spectra[:, spread][..., _FREQUENCY > 1]
    products = np.einsum("pnk,nk->pn", detail, detail[0])
    agreement = (products[1:] ** 2).sum(axis=0) / (
        products[0] * (detail[1:] ** 2).sum(axis=(0, 2)) + 1e-30
    )
    energies += [np.median(colour[3, spread]), np.median(colour[4, spread])]
    energies += [
        *np.quantile(colour[3], (0.1, 0.5)),
        np.quantile(colour_top, 0.1),
        np.median(colour_top[spread]),
    ]
    return energies, [*shares, agreement.mean()]


@cache
def _regression() -> list[Array]:
    with np.load(REGRESSION, allow_pickle=False) as arrays:
        return list(arrays.values())
