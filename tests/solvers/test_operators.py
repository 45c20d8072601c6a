import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import references
from tvs_numba import operators
from tvs_numba.solvers.differences import field_variation

pytestmark = pytest.mark.parametrize(
    ("shape", "spacing"),
    [((7, 12), (1, 1)), ((13, 5), (2, 0.5)), ((1, 9), (1, 1)), ((3, 5, 7), (2.5, 1, 1.5))],
)


def random(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def test_gradient_is_the_forward_difference(shape, spacing):
    u = random(*shape)
    assert_allclose(operators.gradient(u, spacing), references.normals_of(u, spacing), atol=1e-14)


def test_divergence_is_the_negative_adjoint(shape, spacing):
    u, p = random(*shape), random(len(shape), *shape, seed=1)
    left = np.vdot(operators.gradient(u, spacing), p)
    assert left == pytest.approx(-np.vdot(u, operators.divergence(p, spacing)))


def test_variations_sum_the_lengths_of_differences(shape, spacing):
    u = random(*shape)
    normal = references.normals_of(u)
    bends = references.jacobian(shape) @ normal.ravel()
    assert operators.total_variation(u) == pytest.approx(references.lengths(normal, shape).sum())
    assert field_variation(normal) == pytest.approx(references.lengths(bends, shape).sum())


def test_unsigned_integers_do_not_wrap(shape, spacing):
    u = (128 + 30 * random(*shape)).astype(np.uint8)
    assert_allclose(operators.gradient(u, spacing), references.normals_of(u, spacing), rtol=1e-6)


def test_a_gradients_tangent_is_perpendicular_and_has_no_divergence(shape, spacing):
    normal = operators.gradient(random(*shape))
    if len(shape) == 3:
        with pytest.raises(ValueError, match="2-D"):
            operators.tangent(normal)
        return
    down, across = tangent = operators.tangent(normal)
    assert_allclose((tangent * normal).sum(axis=0), 0)
    assert_allclose(np.diff(down, axis=0)[:, :-1] + np.diff(across, axis=1)[:-1], 0, atol=1e-12)
