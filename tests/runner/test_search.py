"""`best` finishes its climb, or says that it did not."""

import itertools
import math

import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

from tests.runner.support import configure
from tests.support import psnr
from tvs_numba import richardson_both, tv_stokes
from tvs_numba.algorithms.remembering import remembering_solves
from tvs_numba.runner import run_experiment
from tvs_numba.runner.methods.search import search
from tvs_numba.runner.parts.ranges import Range
from tvs_numba.runner.parts.rules import eta_per_beta
from tvs_numba.runner.problems.sampling import sample_of
from tvs_numba.runner.problems.scene import make_scene
from tvs_numba.schedules import Remark
from tvs_numba.stops import Fixed


def test_it_widens_its_range_and_says_when_it_ends_at_an_edge():
    def score(values):
        return -(np.log(values["a"] / 900) ** 2) + np.log(values["b"])

    found = search(score, [{}], {"a": Range(), "b": Range(0.1, highest=1)})
    assert found.values == pytest.approx({"a": 900, "b": 1}, rel=0.03)
    assert (found.at_the_edge, found.is_finished) == (("b",), True)


@pytest.mark.parametrize("starts", [[{"eta": 1}, {"eta": 150}], [{}]])
def test_it_finds_the_higher_of_two_peaks(starts):
    def score(values):
        return max(1 - abs(math.log(values["eta"] / 2)), 2 - 3 * abs(math.log(values["eta"] / 200)))

    ranges = {"eta": Range(20)}
    assert search(score, starts, ranges).values["eta"] == pytest.approx(200, rel=0.02)


def test_it_follows_a_narrow_bent_ridge_to_its_end():
    def score(values):
        x, y = np.log([values["x"], values["y"]])
        return -((x - 2) ** 2) - 30 * abs(y - x**2 / 2) ** 1.5

    assert search(score, [{"x": 1, "y": 1}]).score > -0.01


def test_counts_stay_whole_and_a_negative_default_stays_negative():
    def score(values):
        assert type(values["count"]) is int
        return -abs(values["count"] - 23) - (values["shift"] + 0.4) ** 2

    found = search(score, [{}], {"count": Range(3, is_whole=True), "shift": Range(-2)})
    assert found.values == pytest.approx({"count": 23, "shift": -0.4}, abs=0.03)


def test_a_count_that_makes_no_difference_is_not_tried_in_the_millions():
    tried = []
    search(
        lambda values: tried.append(values["count"]) or 0,
        [{}],
        {"count": Range(200, is_whole=True)},
    )
    assert max(tried) <= 6000


def test_a_search_that_never_stops_gaining_says_so():
    calls = itertools.count()
    found = search(lambda values: next(calls), [{"a": 1, "b": 1}])
    assert not found.is_finished
    assert next(calls) == 1600  # 400 for each argument, in exploring and again in the climb


def test_a_run_says_that_its_search_was_cut_short(tmp_path, monkeypatch, own_image):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tvs_numba.runner.methods.search._MOST_RUNS", 3)
    metrics = run_experiment(*own_image, "method=rof", "figures=[]").metrics
    runs = metrics["methods"]["rof"]["search_runs"]
    assert f"the search for ROF was cut short after {runs} runs" in metrics["caveats"][0]
    assert metrics["caveats"][0] in metrics["notes"]


def test_on_a_smooth_picture_plain_tv_stokes_reaches_its_peak_at_small_eps(tmp_path):
    y, x = np.mgrid[:64, :64] / 63
    squared = (x - 0.5) ** 2 + (y - 0.5) ** 2
    ramp = np.where(squared < 0.09, 0.9 - 4 * squared, 0.15 + 0.5 * x)
    tifffile.imwrite(tmp_path / "ramp.tif", ramp.astype("f4"))
    keys = [f"image.path={tmp_path / 'ramp.tif'}", "noise.sigma=0.03", "figures=[]"]
    keys += ["+method@compare.tv_stokes=tv_stokes", "+method@compare.typed=tv_stokes"]
    keys += ["compare.typed.beta1=4.6", "compare.typed.beta2=3", "compare.typed.eps=0.0005"]
    scores = run_experiment(*keys, folder=tmp_path / "run").metrics["methods"]
    assert scores["tv_stokes"]["psnr"] > scores["typed"]["psnr"] - 0.02
    assert scores["alg4"]["psnr"] > scores["tv_stokes"]["psnr"] - 0.02  # its first iterate


def test_a_sample_has_the_pictures_pixels_and_the_extremes_that_set_its_eta():
    scene = make_scene(configure("image=camera", "noise.sigma=0.1"))
    sample = sample_of(scene)
    assert sample.clean.size == scene.clean.size / 16
    pairs = (set(zip(one.clean.flat, one.noisy.flat, strict=True)) for one in (sample, scene))
    assert next(pairs) < next(pairs)
    assert sample.sigma == pytest.approx(scene.sigma)
    assert eta_per_beta(sample.noisy) == pytest.approx(eta_per_beta(scene.noisy), rel=0.05)


@pytest.mark.parametrize("check", ["assert f.shape == (512, 512)", "width *= len(f) / 512"])
def test_a_method_that_needs_the_whole_picture_is_tuned_on_it(tmp_path, monkeypatch, check):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sized.py").write_text(
        "from scipy.ndimage import gaussian_filter\n"
        f"def blur(f, width):\n    {check}\n    return gaussian_filter(f, min(width, 20))\n"
    )
    keys = ["+method._target_=sized.blur", "+method.width=best"]
    stored = run_experiment("image=camera", "noise.sigma=0.1", "figures=[]", *keys)
    clean, noisy = stored.arrays["clean"], stored.arrays["noisy"]
    on_a_grid = (gaussian_filter(noisy, width) for width in np.arange(0.8, 1.5, 0.05))
    highest = max(psnr(255 * image, 255 * clean) for image in on_a_grid)
    assert stored.metrics["methods"]["blur"]["psnr"] > highest - 0.005


def test_remembered_solves_give_what_fresh_ones_do():
    f = np.tri(24) + np.random.default_rng(0).normal(0, 0.1, (24, 24))

    def images():
        return [
            richardson_both(data, stop=Fixed(2), schedule1=Remark(beta), eps=eps, tol=1e-7).image
            for data in (f, f.T)
            for beta, eps in ((6, 0.02), (6, 0.1), (4, 0.1), (6, 0.02))
        ]

    with remembering_solves():
        remembered = images()
    np.testing.assert_allclose(remembered, images(), atol=1e-3)
    assert abs(remembered[1] - remembered[2]).max() > 0.01


def test_a_caller_cannot_spoil_a_remembered_solve():
    f = np.random.default_rng(0).normal(0, 0.1, (16, 16))
    with remembering_solves():
        tv_stokes(f, eta1=20, eta2=20).normal.fill(0)
        again = tv_stokes(f, eta1=20, eta2=20)
    np.testing.assert_array_equal(again.image, tv_stokes(f, eta1=20, eta2=20).image)
