"""Algorithms 1 to 5 against the paper's statements of them, solved by CVXPY."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tvs_numba
from tests import references
from tests.support import camera, noisy
from tvs_numba.schedules import Constant, Geometric, Lemma, Remark
from tvs_numba.stops import Fixed

CLEAN = camera()[40:51, 30:44] / 255
F = noisy(CLEAN, 0.05)
NORMAL = references.normals_of(F)
TIGHT = {"tol": 1e-9, "max_iter": 400_000}
MODEL = {"schedule1": Geometric(8), "schedule2": Geometric(6), "alpha": 0.9, "eps": 0.05, **TIGHT}


def exact_normal(count):
    total = np.zeros_like(NORMAL)
    for k in range(count):
        total += references.exact_normals(NORMAL - total, 8 * 2**k)
    return total


def exact_image(normal, count):
    total = np.zeros_like(F)
    for k in range(count):
        total += references.exact_step_two(F - total, normal, 6 * 2**k, 0.9, 0.05)
    return total


def column(result, name):
    return np.array([getattr(record, name) for record in result.history])


def test_algorithm_1():
    removed = np.zeros_like(F)
    for _ in range(3):
        image = references.exact_rof(F + removed, 4)
        removed += F - image
    assert_allclose(tvs_numba.osher_iteration(F, 4, stop=Fixed(3), **TIGHT).image, image, atol=1e-4)


def test_algorithm_2():
    result, normal = tvs_numba.richardson_step1(F, stop=Fixed(3), **MODEL), exact_normal(3)
    assert_allclose(result.normal, normal, atol=1e-4)
    assert_allclose(result.image, exact_image(normal, 1), atol=1e-4)


def test_algorithm_3_solves_its_own_statement():
    """With the subgradient as a linear term, and not with the square completed."""
    first = exact_normal(1)
    second = references.exact_normals(0 * NORMAL, 16, linear=16 * (NORMAL - first).ravel())
    result = tvs_numba.bregman_step1(F, stop=Fixed(2), **MODEL)
    assert_allclose(result.normal, first + second, atol=1e-4)


def test_algorithm_3_records_bregman_distances():
    def variation(field):
        return references.lengths(references.jacobian(F.shape) @ field.ravel(), F.shape).sum()

    first = exact_normal(1)
    second, subgradient = exact_normal(2) - first, 8 * (NORMAL - first)
    expected = variation(second) - variation(first) - np.vdot(subgradient, second - first)
    distances = column(tvs_numba.bregman_step1(F, stop=Fixed(4), **MODEL), "bregman_distance")
    assert distances[0] is None
    assert distances[1] == pytest.approx(expected, rel=1e-3)
    assert min(distances[1:]) >= 0


def test_algorithm_4():
    result = tvs_numba.richardson_step2(F, stop=Fixed(3), **MODEL)
    assert_allclose(result.image, exact_image(exact_normal(1), 3), atol=1e-4)


def test_algorithm_5():
    result = tvs_numba.richardson_both(F, stop=Fixed(3), stop1=Fixed(2), **MODEL)
    assert (result.step1_iteration, result.iteration) == (2, 3)
    assert_allclose(result.image, exact_image(exact_normal(2), 3), atol=1e-4)


def test_the_history_describes_each_iterate():
    images = [np.zeros_like(F)]
    result = tvs_numba.richardson_step2(
        F, stop=Fixed(3), clean=CLEAN, callback=lambda _, image: images.append(image), **MODEL
    )
    norms = {
        "distance_to_clean": np.array(images[1:]) - CLEAN,
        "distance_to_noisy": np.array(images[1:]) - F,
        "increment_norm": np.diff(images, axis=0),
    }
    for name, differences in norms.items():
        assert_allclose(column(result, name), np.linalg.norm(differences, axis=(1, 2)))
    assert list(column(result, "eta")) == [6, 12, 24]


def test_oshers_iterates_approach_the_data():
    distances = column(
        tvs_numba.osher_iteration(F, 4, stop=Fixed(100), **TIGHT), "distance_to_noisy"
    )
    assert (np.diff(distances) < 1e-5).all()
    assert distances[-1] < distances[0] / 20


def test_a_geometric_eta_takes_both_steps_to_the_data():
    first = tvs_numba.richardson_step1(F, stop=Fixed(12), **MODEL)
    assert_allclose(first.normal, NORMAL, atol=1e-3)
    distances = column(tvs_numba.richardson_step2(F, stop=Fixed(12), **MODEL), "distance_to_noisy")
    assert (np.diff(distances) < 0).all()
    assert distances[-1] < distances[0] / 100


def test_a_constant_eta_stalls_step_one():
    model = MODEL | {"schedule1": Constant(8), "tol": 0, "max_iter": 20_000}
    increments = column(tvs_numba.richardson_step1(F, stop=Fixed(3), **model), "increment_norm")
    assert max(increments[1:]) < increments[0] / 1000


def test_the_remarks_and_the_lemmas_gamma():
    field = np.array([[[3.0, 0]], [[-4.0, 1]]])
    assert Remark(10)(field, None) == 10 / 2.5
    assert Remark(10)(field, 7) == 7
    assert Lemma(10)(np.array([[[1.0, 3, 2]]]), None) == pytest.approx(10 / (14 / 3))
    assert Remark(10)(0 * field, 7) == Lemma(10)(0 * field, 7) == 7
