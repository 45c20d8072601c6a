"""From a sample of a picture to the noise that the network finds in it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.noise.cells import describe_cells
from tvs_numba.noise.channels import opponent_planes
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.holes import grow_into_holes
from tvs_numba.noise.network import read_cells
from tvs_numba.noise.sampling import Sample
from tvs_numba.noise.spectrum import Spectrum
from tvs_numba.noise.variation import fit_variation

_CELLS = 1024
_FEWEST_PIXELS = 48**2
_HARDLY_VISIBLE, _DOUBTED_SHARE = (0.1, 0.4), 0.75  # of a cell's variance; and of σ
_NEGLIGIBLE = 3e-4  # of the picture's range


@dataclass(frozen=True)
class Reading:
    noise: Noise
    visible: float  # the noise's share of a typical cell's variance

    def cautious(self) -> Noise:
        """Noise that hardly shows under the picture's own detail is hard to tell from it."""
        share = float(np.interp(self.visible, _HARDLY_VISIBLE, (_DOUBTED_SHARE, 1)))
        return replace(self.noise, levels=tuple(share * level for level in self.noise.levels))


def read_noise(sample: Sample) -> Reading | None:
    """None if the sample has too few cells that can hold noise."""
    windows, count = sample.windows, len(sample.windows)
    centre, contrast = _centre_and_contrast(windows)
    if windows[0].size < _FEWEST_PIXELS or not contrast:
        return None
    exact = np.result_type(windows, np.float32).type
    values = np.subtract(windows, centre, dtype=exact, order="C") / exact(contrast)
    values, filled = values.clip(-1e3, 1e3).astype(np.float32, copy=False), 0.0
    if (holes := np.isnan(values)).any():
        values = grow_into_holes(values, (2, 3), steps=1)
        filled = max(1e-9, 1 - np.sum(~holes) / np.sum(~np.isnan(values)))
    cells = describe_cells(opponent_planes(values), sample, filled, _CELLS)
    if cells is None:
        return None

    log_sigmas, log_spectra = read_cells(cells)
    brightness = centre + contrast * cells.brightness.astype(float) / math.sqrt(count)
    places = sample.positions(cells.corners, offset=3.5)
    sigma, curve, place = fit_variation(log_sigmas, brightness, places, sample.axes)
    (luminance, unit), (chrominance, share) = map(Spectrum.normalised, log_spectra)
    levels = (contrast * sigma, *[contrast * sigma * share / unit] * (count - 1))
    if max(levels) < _NEGLIGIBLE * contrast:
        return Reading(Noise((0.0,) * count), 0.0)
    spectra = (luminance, chrominance)[:count]
    noise = Noise(tuple(map(float, levels)), (), True, curve=curve, map=place, spectra=spectra)
    return Reading(noise, float(np.median(np.exp(2 * log_sigmas) / (cells.unit * cells.energy))))


def _centre_and_contrast(windows: Array) -> tuple[float, float]:
    probe = windows.reshape(len(windows), -1)[:, :: 1 + windows[0].size // 4093].mean(0, float)
    probe = probe[~np.isnan(probe)]
    low, centre, high = np.quantile(probe, (0.01, 0.5, 0.99)) if probe.size else (0, 0, 0)
    return centre, high - low
