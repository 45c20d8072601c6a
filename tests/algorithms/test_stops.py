import numpy as np
import pytest

import tvs_numba
from tests.support import camera, noisy, psnr
from tvs_numba.stops import Discrepancy, Fixed, Oracle, Sure

SIGMA = 0.05
CLEAN = camera(128, 128) / 255
F = noisy(CLEAN, SIGMA).astype(np.float32)


def test_the_oracle_returns_the_nearest_iterate_and_looks_past_it():
    result = tvs_numba.osher_iteration(F, 3, stop=Oracle(CLEAN, patience=4))
    distances = [record.distance_to_clean for record in result.history]
    assert 1 < result.iteration == np.argmin(distances) + 1 == len(distances) - 4
    assert np.linalg.norm(result.image - CLEAN) == pytest.approx(min(distances))


def test_the_discrepancy_principle_stops_on_reaching_the_noise_level():
    result = tvs_numba.osher_iteration(F, 3, stop=Discrepancy(SIGMA))
    *_, before, last = (record.distance_to_noisy for record in result.history)
    assert last <= SIGMA * 128 < before


@pytest.mark.parametrize(
    "algorithm", ["osher_iteration", "richardson_step1", "richardson_step2", "richardson_both"]
)
def test_sure_comes_close_to_the_oracle(algorithm):
    run = getattr(tvs_numba, algorithm)
    stops = Sure(tvs_numba.estimate_sigma(F)), Oracle(CLEAN)
    blind, best = (psnr(255 * run(F, stop=stop).image, 255 * CLEAN) for stop in stops)
    assert blind > best - 0.15


@pytest.mark.parametrize("stop", [Discrepancy(1e-6, limit=2), Oracle(CLEAN, limit=2)])
def test_reaching_the_limit_warns(stop):
    with pytest.warns(tvs_numba.ConvergenceWarning, match="limit of 2"):
        assert tvs_numba.osher_iteration(F, 3, stop=stop).iteration == 2


def test_bad_rules_are_named():
    with pytest.raises(ValueError, match="count"):
        Fixed(0)
    with pytest.raises(ValueError, match="clean has shape"):
        tvs_numba.osher_iteration(F, stop=Oracle(CLEAN[1:]))
    with pytest.raises(TypeError, match="stop must be a rule"):
        tvs_numba.osher_iteration(F, stop=3)
