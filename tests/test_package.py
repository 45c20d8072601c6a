"""What is released stays: these names and arguments may be added to, and never changed."""

import inspect

import pytest

import tvs_numba
from tests.support import python

SOLVER = "tol max_iter solver"
LOOP = f"clean callback {SOLVER}"
MODEL = f"schedule1 schedule2 alpha eps {LOOP}"
RELEASED = {  # positional arguments, and keyword-only ones
    "denoise": ("image sigma", "noise method strength channel_axis spacing weights"),
    "estimate_noise": ("image", "channel_axis noise"),
    "estimate_sigma": ("image", "channel_axis"),
    "rof": ("f eta", f"{SOLVER} spacing warm_start"),
    "smooth_normals": ("f eta", f"{SOLVER} spacing warm_start"),
    "tv_stokes": ("f", f"eta1 eta2 alpha eps {SOLVER} spacing"),
    "osher_iteration": ("f eta", f"stop {LOOP}"),
    "richardson_step1": ("f", f"stop {MODEL}"),
    "bregman_step1": ("f", f"stop {MODEL}"),
    "richardson_step2": ("f", f"stop {MODEL}"),
    "richardson_both": ("f", f"stop stop1 {MODEL}"),
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_signatures(name):
    positional, keywords = map(str.split, RELEASED[name])
    parameters = inspect.signature(getattr(tvs_numba, name)).parameters
    assert [key for key, p in parameters.items() if p.kind != p.KEYWORD_ONLY] == positional
    assert set(keywords) <= set(parameters)


def test_nothing_else_is_exported():
    assert set(tvs_numba.__all__) == {
        *RELEASED,
        "ConvergenceWarning",
        "NoiseModel",
        "schedules",
        "stops",
    }


def test_importing_loads_no_front_door_and_starts_no_threads():
    script = """
import sys, numba, psutil
before = psutil.Process().num_threads()
from tvs_numba import *
print(psutil.Process().num_threads() - before, {"hydra", "matplotlib", "dask"} & set(sys.modules))
"""
    assert python("-c", script)[0] == "0 set()\n"
