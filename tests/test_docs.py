"""The manual's examples run, and say what is so."""

import re
import runpy

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from experiments.bench.tutorial import follow
from tests import references
from tests.support import ROOT, camera, noisy
from tvs_numba.runner import load_run


@pytest.mark.slow
def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = follow(tmp_path)
    images = (names["f"], names["plain"], names["matched"], names["result"].image)
    scores = [names["psnr"](names["g"], image) for image in images]
    assert scores == sorted(scores)
    methods = load_run(tmp_path / "trial").metrics["methods"]
    assert 0 < abs(methods["huber"]["psnr"] - methods["alg4"]["psnr"]) < 1
    assert len(load_run(tmp_path / "study").metrics["jobs"]) == 2
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for name, scores in load_run(tmp_path / "paper").metrics["methods"].items():
        psnr, mae = re.search(rf"^\| {name} †.*?\| (\S+) \| \S+ \| (\S+)", page, re.M).groups()
        assert scores["mae"] == pytest.approx(float(mae), rel=0.02)
        assert scores["psnr"] == pytest.approx(float(psnr), abs=0.02)

    f = noisy(camera(9, 10)) / 255
    u, w = cp.Variable(f.size), cp.Variable((2, f.size))  # Huber's J is an infimal convolution
    slopes = cp.reshape(references.gradient(f.shape) @ u, (2, -1), order="C")
    huber = cp.sum(cp.norm(slopes - w, axis=0)) + cp.sum_squares(w) / (2 * 0.01)
    cp.Problem(cp.Minimize(huber + 10 * cp.sum_squares(u - f.ravel()))).solve(cp.CLARABEL)
    smooth = runpy.run_path(str(tmp_path / "huber.py"))["smooth"]
    assert_allclose(smooth(f, 20), np.reshape(u.value, f.shape), atol=1e-3)
