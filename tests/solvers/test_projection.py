import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import references
from tvs_numba.operators import project


@pytest.mark.parametrize(
    ("shape", "spacing"),
    [
        ((7, 12), (1, 1)),
        ((13, 5), (2, 0.5)),
        ((1, 9), (1, 1)),
        ((9, 1), (1, 1)),
        ((3, 5, 7), (2.5, 1, 1.5)),
    ],
)
def test_it_is_the_orthogonal_projection_onto_gradients(shape, spacing):
    field = np.random.default_rng(0).standard_normal((len(shape), *shape))
    expected = references.projection(shape, spacing) @ field.ravel()
    assert_allclose(project(field, spacing).ravel(), expected, atol=1e-12)


@pytest.mark.parametrize("shape", [(6000, 40), (40, 6000), (700, 700)])
def test_single_precision_keeps_the_slowest_waves_of_a_large_gradient(shape):
    y, x = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    u = 20 * np.cos(np.pi * x) * (1 + y) + np.random.default_rng(0).standard_normal(shape)
    field = references.normals_of(u)
    assert_allclose(project(field.astype(np.float32), (1, 1)), field, atol=1e-4)
