"""What the solvers converge to, and what they say of it."""

import dataclasses

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage.restoration import denoise_tv_chambolle

from tests import references
from tests.support import camera, noisy
from tvs_numba import ConvergenceWarning, rof, smooth_normals, tgv, tv_stokes

IMAGE = noisy(camera()[40:53, 30:47]) / 255
VOLUME = noisy(np.stack([camera()[40 + z : 45 + z, 30:37] for z in range(4)])) / 255
TIGHT = {"tol": 1e-9, "max_iter": 400_000}
cases = pytest.mark.parametrize(
    ("f", "spacing"),
    [(IMAGE, None), (VOLUME, None), (VOLUME, (2.5, 1, 1.2))],
    ids=["image", "volume", "unequal voxels"],
)
both_solvers = pytest.mark.parametrize("solve", [rof, smooth_normals])


@cases
def test_rof_matches_cvxpy(f, spacing):
    result = rof(f, 12, spacing=spacing, **TIGHT)
    assert_allclose(result.image, references.exact_rof(f, 12, spacing), rtol=0, atol=1e-4)


@cases
def test_both_steps_match_cvxpy(f, spacing):
    normal = references.exact_normals(references.normals_of(f, spacing), 10, spacing)
    image = references.exact_step_two(f, normal, 12, 0.9, 0.02, spacing)
    result = tv_stokes(f, eta1=10, eta2=12, alpha=0.9, eps=0.02, spacing=spacing, **TIGHT)
    assert_allclose(result.normal, normal, rtol=0, atol=1e-4)
    assert_allclose(result.image, image, rtol=0, atol=1e-4)


@pytest.mark.parametrize(("solver", "dtype"), [("accelerated", "f4"), ("chambolle", "f8")])
def test_single_precision_and_the_papers_solver_match_cvxpy(solver, dtype):
    f, options = IMAGE.astype(dtype), {"solver": solver, "tol": 0, "max_iter": 20_000}
    normal = references.exact_normals(references.normals_of(IMAGE), 20)
    assert_allclose(rof(f, 20, **options).image, references.exact_rof(IMAGE, 20), rtol=0, atol=1e-4)
    assert_allclose(smooth_normals(f, 20, **options).normal, normal, rtol=0, atol=1e-4)


def test_rof_matches_scikit_image():
    f = noisy(camera(41, 50)) / 255
    theirs = denoise_tv_chambolle(f, weight=1 / 20, eps=0, max_num_iter=20_000)
    assert_allclose(rof(f, 20, tol=1e-8).image, theirs, rtol=0, atol=1e-4)


@pytest.mark.parametrize("solver", ["accelerated", "chambolle"])
@pytest.mark.parametrize("count", [3, 30])
def test_the_gap_bounds_the_excess_energy(solver, count):
    def check(value, gap, operator, data, exact):
        ours, least = (
            references.lengths(operator @ u.ravel(), IMAGE.shape).sum()
            + 5 * ((u - data) ** 2).sum()
            for u in (value, exact)
        )
        assert gap / 20 < (ours - least) / ours <= gap

    options, normal = {"tol": 0, "max_iter": count, "solver": solver}, references.normals_of(IMAGE)
    first, second = smooth_normals(IMAGE, 10, **options), rof(IMAGE, 10, **options)
    exact_first, exact_second = (
        references.exact_normals(normal, 10),
        references.exact_rof(IMAGE, 10),
    )
    check(first.normal, first.gap, references.jacobian(IMAGE.shape), normal, exact_first)
    check(second.image, second.gap, references.gradient(IMAGE.shape), IMAGE, exact_second)


@pytest.mark.parametrize("seed", range(12))
@both_solvers
def test_the_long_steps_converge_on_awkward_data(solve, seed):
    generator = np.random.default_rng(seed)
    shape = generator.integers(2, 12, generator.integers(2, 4))
    chequers = np.indices(shape).sum(axis=0) % 2  # the mode that the step size is limited by
    f = chequers + generator.standard_cauchy(shape) * (seed % 3) / 10
    assert solve(f, 10 ** generator.uniform(-1, 2), tol=1e-5, max_iter=100_000).converged


@both_solvers
def test_the_cap_warns_unless_tol_is_zero(solve):
    with pytest.warns(ConvergenceWarning, match="max_iter=5"):
        capped = solve(IMAGE, 10, tol=1e-9, max_iter=5)
    assert (capped.iterations, capped.converged) == (5, False)
    assert solve(IMAGE, 10, tol=0, max_iter=37).iterations == 37


@both_solvers
def test_a_warm_start_saves_iterations(solve):
    f = noisy(camera()) / 255
    cold, earlier = solve(f, 10), solve(f, 10.1, tol=1e-5)
    warm = solve(f, 10, warm_start=earlier)
    assert warm.converged
    assert warm.iterations < cold.iterations / 2
    with pytest.raises(ValueError, match="warm_start"):
        solve(IMAGE, 10, warm_start=earlier)


def test_results_are_frozen_and_the_normal_ends_in_zeros():
    result = smooth_normals(VOLUME, 10)
    assert result.normal.shape == (3, *VOLUME.shape)
    assert not any(result.normal[axis].take(-1, axis).any() for axis in range(3))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.gap = 0


def test_a_constant_image_is_already_solved():
    result = tv_stokes(np.full((5, 6), 0.3), eta1=1, eta2=1)
    assert result.converged
    assert_allclose(result.image, 0.3)


@both_solvers
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"eta": 0}, "eta"),
        ({"eta": np.nan}, "eta"),
        ({"tol": -1}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"solver": "fista"}, "accelerated, chambolle"),
        ({"spacing": (1, 1, 1)}, "spacing"),
        ({"f": np.ones(5)}, "2-D"),
        ({"f": [[1, np.inf]]}, "1 NaN or infinite"),
    ],
)
def test_bad_arguments_are_named(solve, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        solve(**{"f": IMAGE, "eta": 1} | arguments)


@pytest.mark.parametrize(("alpha1", "alpha0"), [(0.06, 0.12), (0.07, 0.025)])
def test_tgv_matches_cvxpy(alpha1, alpha0):
    exact, _ = references.exact_tgv(IMAGE, alpha1, alpha0)
    assert_allclose(
        tgv(IMAGE, alpha1, alpha0, tol=1e-7, max_iter=400_000).image, exact, rtol=0, atol=1e-4
    )
    assert np.std(tgv(IMAGE.astype("f4"), alpha1, alpha0, tol=1e-4).image - exact) < 0.2 / 255


def test_tgv_is_the_same_on_two_threads():
    f, results = noisy(camera(200, 200)) / 255, []
    for threads in (1, numba.config.NUMBA_NUM_THREADS):
        numba.set_num_threads(threads)
        results.append(tgv(f, 0.06, 0.1, tol=0, max_iter=40).image)
    np.testing.assert_array_equal(*results)


def watched(solve, *arguments, **options):
    seen = []
    result = solve(*arguments, callback=lambda *pair: seen.append(pair), **options)
    assert [record.iteration for record, _ in seen] == list(range(1, result.iterations + 1))
    return result, seen


@pytest.mark.parametrize("solver", ["accelerated", "chambolle"])
@both_solvers
def test_a_callback_gets_the_stated_energy_and_changes_nothing(solve, solver):
    if solve is rof:
        name, operator, data = "image", references.gradient(IMAGE.shape), IMAGE
    else:
        name, operator, data = (
            "normal",
            references.jacobian(IMAGE.shape),
            references.normals_of(IMAGE),
        )
    result, seen = watched(solve, IMAGE, 10, tol=1e-2, solver=solver)
    for record, iterate in seen:
        variation = references.lengths(operator @ iterate.ravel(), IMAGE.shape).sum()
        assert record.energy == pytest.approx(variation + 5 * np.sum((iterate - data) ** 2))
    unwatched = solve(IMAGE, 10, tol=1e-2, solver=solver)
    assert_allclose(getattr(result, name), getattr(unwatched, name), atol=1e-14)
    assert seen[-1][0].gap == result.gap


def test_rofs_gap_is_its_energy_less_that_of_its_dual():
    result, seen = watched(rof, IMAGE, 10, tol=0, max_iter=2)
    pull = references.gradient(IMAGE.shape).T @ result._state[2].ravel()
    dual = pull @ IMAGE.ravel() - pull @ pull / 20
    assert result.gap == pytest.approx(1 - dual / seen[-1][0].energy)


@pytest.mark.parametrize("alpha0", [0.003, 0.025, 0.12, 2])
def test_tgvs_energy_falls_to_cvxpys(alpha0):
    _, least = references.exact_tgv(IMAGE, 0.06, alpha0)
    _, seen = watched(tgv, IMAGE, 0.06, alpha0, tol=1e-4)
    assert min(record.energy for record, _ in seen) >= least * (1 - 1e-7)
    assert seen[-1][0].energy == pytest.approx(least, rel=2e-4)


@pytest.mark.parametrize(("shape", "spacing"), [((131, 150), None), ((65, 64, 67), (2, 1, 1))])
def test_a_coarse_start_reaches_the_same_minimiser_sooner(shape, spacing):
    f = noisy(np.broadcast_to(camera(*shape[-2:]), shape)).astype("f4") / 255
    untouched = rof(f, 1e9, spacing=spacing, tol=0, max_iter=1)  # as a warm start, it is a cold one
    cold, coarse = (rof(f, 1, spacing=spacing, warm_start=start) for start in (untouched, None))
    assert np.std(cold.image - coarse.image) < 0.3 / 255
    assert coarse.iterations < 0.7 * cold.iterations
