"""A user's own field and smoother."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage.restoration import denoise_tv_chambolle

import tvs_numba
from tests import references
from tests.support import camera, noisy
from tvs_numba.schedules import Geometric
from tvs_numba.stops import Fixed, Sure

F = noisy(camera()[40:51, 30:44] / 255, 0.05)
TIGHT = {"tol": 1e-8, "max_iter": 100_000}
MODEL = {"schedule1": Geometric(8), "schedule2": Geometric(12), "stop": Fixed(2)}
CALLS = {
    "tv_stokes": {"eta1": 8, "eta2": 12},
    "osher_iteration": {"eta": 12, "stop": Fixed(2)},
    "richardson_step1": MODEL,
    "bregman_step1": MODEL,
    "richardson_step2": MODEL,
    "richardson_both": MODEL,
}


@pytest.mark.parametrize("name", CALLS)
def test_scikit_images_tv_as_the_smoother_gives_our_result(name):
    calls = []

    def theirs(data, eta):
        calls.append(data.shape)
        return denoise_tv_chambolle(data, weight=1 / eta, eps=0, max_num_iter=1000)

    method, options = getattr(tvs_numba, name), CALLS[name] | TIGHT
    assert_allclose(
        method(F, smoother=theirs, **options).image, method(F, **options).image, atol=2e-3
    )
    assert set(calls) == {F.shape}


def test_an_own_field_takes_the_place_of_step_one():
    normal = references.normals_of(camera()[40:51, 30:44] / 255)
    exact = references.exact_step_two(F, normal, 12, 0.9, 0.02)
    assert_allclose(tvs_numba.tv_stokes(F, eta2=12, normal=normal, **TIGHT).image, exact, atol=2e-4)
    first = tvs_numba.richardson_step2(F, normal=normal, **MODEL | {"stop": Fixed(1)}, **TIGHT)
    assert_allclose(first.image, exact, atol=2e-4)


def test_sure_sees_through_both_hooks_even_if_they_overwrite_their_input():
    def in_place(data, eta):
        data[...] = tvs_numba.rof(data, eta, **TIGHT).image
        return data

    def step_one(f):
        return tvs_numba.smooth_normals(f, 8, **TIGHT).normal

    f, model = noisy(camera(40, 40) / 255, 0.05), MODEL | {"stop": Sure(0.05)} | TIGHT
    ours = tvs_numba.richardson_step2(f, **model)
    own = tvs_numba.richardson_step2(f, normal=step_one, smoother=in_place, **model)
    assert (own.iteration, len(own.history)) == (ours.iteration, len(ours.history))
    assert_allclose(own.image, ours.image, atol=1e-3)


@pytest.mark.parametrize("name", ["tv_stokes", "richardson_step2"])
@pytest.mark.parametrize(
    ("hook", "cause"),
    [
        ({"normal": F}, r"normal must have shape \(2, 11, 14\)"),
        ({"smoother": lambda data, eta: data[1:]}, "result of smoother must have shape"),
        ({"smoother": lambda data, eta: data * np.nan}, "result of smoother has 154 NaN"),
    ],
)
def test_a_bad_hook_is_named(name, hook, cause):
    with pytest.raises(ValueError, match=cause):
        getattr(tvs_numba, name)(F, **CALLS[name], **hook)
