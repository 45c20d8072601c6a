"""Maps of σ, given and measured."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from experiments.pictures import shaded_volume
from tests.denoising.test_instruments import COLOUR, DISC, GREY, INSTRUMENTS, SIXFOLD, SOFT, X
from tests.support import noisy, psnr, rms
from tvs_numba import denoise, estimate_noise
from tvs_numba.denoising import METHODS


def test_a_map_is_measured_and_a_given_one_beats_dividing_by_it():
    f = INSTRUMENTS["uneven"][1]
    assert np.median(abs(estimate_noise(f).sigma_map(f) / SIXFOLD - 1)) < 0.15
    assert psnr(denoise(f, SIXFOLD), SOFT) >= psnr(SIXFOLD * denoise(f / SIXFOLD, 1), SOFT)


@pytest.mark.parametrize("method", METHODS)
def test_a_map_serves_every_method_in_any_units(method):
    f = INSTRUMENTS["uneven"][1]
    result = denoise(f, SIXFOLD, method=method)
    assert psnr(result, SOFT) > psnr(denoise(f, rms(SIXFOLD), method=method), SOFT) + 1
    assert_allclose(denoise(3 * f + 1e4, 3 * SIXFOLD, method=method), 3 * result + 1e4, atol=0.02)


def test_maps_broadcast_and_a_zero_leaves_its_pixel_alone():
    f, sigma = noisy(COLOUR, 20), np.where(X < 100, 0, 20.0)[..., None]
    result = denoise(f, sigma, channel_axis=-1)
    assert_array_equal(result[:, :100], f[:, :100])
    assert_allclose(result[:, 140:], denoise(f, 20, channel_axis=-1)[:, 140:], atol=0.3)
    assert_allclose(denoise(da.from_array(f, 90), sigma, channel_axis=-1), result, atol=0.3)
    apart = denoise(f, [5, 20, 0], channel_axis=-1)
    assert_allclose(apart[..., 0], denoise(f[..., 0], 5), atol=0.01)
    volume = noisy(shaded_volume(24))
    assert_allclose(denoise(volume, np.full((24, 1, 1), 20)), denoise(volume, 20), atol=0.01)


@pytest.mark.parametrize(
    ("sigma", "cause"),
    [
        (np.ones((9, 9)), "does not broadcast"),
        (np.where(DISC, -1, 1), "negative"),
        (np.where(DISC, np.nan, 1), "missing"),
        (np.ma.masked_array(SIXFOLD, DISC), "missing"),
    ],
)
def test_a_bad_map_is_named(sigma, cause):
    with pytest.raises(ValueError, match=cause):
        denoise(GREY, sigma)
