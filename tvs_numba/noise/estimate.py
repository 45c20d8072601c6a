"""Measures the factors of a picture's noise, in order.

Support, stripes and a mosaic are found by plain statistics, and set aside. The network then reads
the level in each cell, and the spectrum. Where that reading is flat, or follows a formula, the
classical estimates take over, since they are more exact.
"""

import math
from dataclasses import replace

import numpy as np

from tvs_numba.arrays import Array, Pixels, require_finite
from tvs_numba.noise import formulas, stripes
from tvs_numba.noise.cells import describe_cells
from tvs_numba.noise.channels import is_grey, is_mosaic, mosaic_sites, opponent_planes
from tvs_numba.noise.differences import sample_pairs, without_texture
from tvs_numba.noise.factors import Noise
from tvs_numba.noise.holes import grow_into_holes
from tvs_numba.noise.network import read_cells
from tvs_numba.noise.sampling import Sample, central_cube, take_sample
from tvs_numba.noise.spectrum import Spectrum, correlation_between_slices
from tvs_numba.noise.support import find_padding, padded
from tvs_numba.noise.variation import fit_variation

_CELLS = 1024
_FEWEST_FOR_THE_NETWORK = 48**2  # pixels
_HARDLY_VISIBLE, _DOUBTED_SHARE = (0.1, 0.4), 0.75  # of a cell's variance; and of σ
_GREAT_EDGE = 0.01  # the share of noise in such a cell
_NEGLIGIBLE = 3e-4  # of the picture's range


def estimate(channels: Pixels, kind: str, colour: bool, has_holes: bool) -> tuple[Noise, ...]:
    """The noise of (channel, frame, *space): one for RGB, or else one for each channel."""
    sample, following = _sample(channels)
    if not has_holes:
        require_finite("the sample of the image", sample.windows)

    def measure(part: slice) -> Noise:
        own = replace(sample, windows=sample.windows[part])
        return _measure(channels[part], own, None if following is None else following[part], kind)

    windows = sample.windows
    if colour and is_grey(windows):
        grey = measure(slice(1))  # three times over, its noise adds up in the luminance
        levels, spectra = (math.sqrt(3) * grey.levels[0], 0, 0), grey.spectra * 2
        return (
            replace(
                grey, levels=levels, laws=grey.laws * 3, padding=grey.padding * 3, spectra=spectra
            ),
        )
    if colour and formulas.are_alike(windows):
        return (measure(slice(3)),)
    return tuple(measure(slice(index, index + 1)) for index in range(len(channels)))


def _sample(channels: Pixels) -> tuple[Sample, Array | None]:
    """Windows, and in a series the same of the frames that follow."""
    return sample_pairs(channels) if channels.shape[1] > 1 else (take_sample(channels[:, 0]), None)


def _measure(channels: Pixels, sample: Sample, following: Array | None, kind: str) -> Noise:
    if kind not in ("auto", "correlated") or formulas.is_blank(sample.windows):
        return formulas.of_kind(sample.windows, kind)
    surveyed = formulas.Surveyed(sample.windows)
    is_one_image = channels.ndim == 4 and following is None
    if kind == "auto" and is_one_image and (white := surveyed.plainly_white(flat_areas_too=False)):
        return surveyed.with_tails(white)
    if kind == "auto" and (counted := formulas.counted(sample.windows)):
        return counted

    is_plain = len(channels) == 1 and sample.axes == (0, 1, 2)
    mosaic = is_plain and is_mosaic(sample.windows[0])
    offsets = stripes.stripe_sigmas(sample.windows[0]) if is_plain and not mosaic else (0.0, 0.0)
    if any(offsets):
        lines = stripes.offsets(channels[0], offsets)
        sample, following = _sample(channels - sum(one.values for one in lines))
    padding = () if any(offsets) else find_padding(sample.windows)
    windows = sample.windows
    if padding:
        windows = np.where(padded(windows, padding), np.nan, windows)
    if following is not None:
        windows = without_texture(windows, following)
    sample = replace(sample, windows=windows)
    if mosaic:
        origins = np.tile(sample.origins // (1, 2, 2), (4, 1))
        sample = Sample(
            mosaic_sites(windows), origins, tuple(-(-np.array(sample.shape) // (1, 2, 2)))
        )

    if sample.windows is not surveyed.windows:
        surveyed = formulas.Surveyed(sample.windows)
    noise = _from_sample(sample, surveyed, is_correlated=kind == "correlated")
    if is_one_image:
        noise = surveyed.with_tails(noise)
    if channels.ndim == 5 and noise.sigma:
        cube = central_cube(channels[0, 0]).transpose(sample.axes)
        noise = _with_depth(noise, cube, sample.axes)
    return replace(noise, stripes=offsets, padding=padding, is_mosaic=mosaic)


def _from_sample(sample: Sample, surveyed: formulas.Surveyed, is_correlated: bool) -> Noise:
    windows = sample.windows
    if not is_correlated and (white := surveyed.plainly_white(flat_areas_too=True)):
        return white
    found = _read(sample) if windows[0].size >= _FEWEST_FOR_THE_NETWORK else None
    if found is None:
        return formulas.of_kind(windows, "white")
    read, visible = found
    if not (is_correlated and read.sigma):
        if formula := formulas.in_place_of(read, surveyed):
            return formula
        read = formulas.whitened_if_flat(read)
    # Noise that hardly shows under the picture's own detail is hard to tell from it.
    share = float(np.interp(visible, _HARDLY_VISIBLE, (_DOUBTED_SHARE, 1)))
    return replace(read, levels=tuple(share * level for level in read.levels))


def _read(sample: Sample) -> tuple[Noise, float] | None:
    """What the network finds, and its share of a typical cell's variance, given enough cells."""
    windows = sample.windows
    probe = windows.reshape(len(windows), -1)[:, :: 1 + windows[0].size // 4093].mean(0, float)
    probe = probe[~np.isnan(probe)]
    low, centre, high = np.quantile(probe, (0.01, 0.5, 0.99)) if probe.size else (0, 0, 0)
    if not (contrast := high - low):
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

    reading, count = read_cells(cells), len(windows)
    brightness = centre + contrast * cells.brightness.astype(float) / math.sqrt(count)
    places = sample.positions(cells.corners, offset=3.5)
    visible = np.exp(2 * reading.log_sigmas) / (cells.unit * cells.energy)
    # On a great edge, a cell has no one brightness, and its noise is a guess.
    kept = visible > min(_GREAT_EDGE, np.median(visible) / 10)
    sigma, curve, place = fit_variation(
        reading.log_sigmas[kept], brightness[kept], places[:, kept], sample.axes
    )
    (luminance, unit), (chrominance, share) = map(Spectrum.normalised, reading.log_spectra)
    levels = (contrast * sigma, *[contrast * sigma * share / unit] * (count - 1))
    if max(levels) < _NEGLIGIBLE * contrast:
        return Noise((0.0,) * count), 0.0
    spectra = (luminance, chrominance)[:count]
    noise = Noise(tuple(map(float, levels)), (), True, curve=curve, map=place, spectra=spectra)
    return noise, float(np.median(visible))


def _with_depth(noise: Noise, cube: Array, axes: tuple[int, ...]) -> Noise:
    correlation = correlation_between_slices(cube)
    if not (correlation or noise.spectra):
        return noise
    spectra = noise.spectra or (Spectrum(),) * min(2, len(noise.levels))
    spectra = tuple(replace(one, between_slices=correlation, axes=axes) for one in spectra)
    return replace(noise, is_correlated=True, spectra=spectra)
