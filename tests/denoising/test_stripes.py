"""Offsets of rows and columns are removed, and the picture's own lines are not."""

import numpy as np

from tests.denoising.test_instruments import COLUMNS, SOFT, WHITE, X, Y
from tvs_numba import denoise, estimate_noise
from tvs_numba.noise import stripes


def test_stripes_do_not_come_back_inverted_where_the_picture_was_clipped():
    clean = SOFT + 200 * (np.hypot(Y - 40, X - 200) < 30)
    f = (clean + COLUMNS + 3 * WHITE).clip(0, 255)
    assert np.ptp(denoise(f)[25:55, 185:215]) < 2


def test_stripes_are_subtracted_before_photons_are_stabilised():
    f = 4.0 * np.random.default_rng(0).poisson(SOFT / 4) + 2 * COLUMNS
    assert {"photon", "striped"} <= set(str(estimate_noise(f)).split())
    before, after = (np.diff((one - SOFT).mean(axis=0)).std() for one in (f, denoise(f)))
    assert after < before / 4


def test_one_large_step_between_stripes_is_not_taken_for_an_edge():
    offsets = COLUMNS.copy()
    offsets[100:102] = 18, -18
    (found,) = stripes.offsets((offsets + WHITE)[None], (0, 6))
    assert abs(np.diff(found.values.ravel() - offsets)).max() < 1


def test_a_regular_pattern_alone_is_no_stripe_noise():
    clean = SOFT + 20 * (-1) ** X
    assert "striped" not in str(estimate_noise(clean + 3 * WHITE))
