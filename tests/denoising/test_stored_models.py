"""Saved and pickled noise models open in every release, and bad files are named."""

import json
import pickle
from pathlib import Path

import pytest

from tests.denoising.test_instruments import (
    GREY,
    INSTRUMENTS,
    instruments,
)
from tests.denoising.test_noise import CASES
from tests.support import noisy, psnr
from tvs_numba import NoiseModel, denoise, estimate_noise


@instruments
def test_a_saved_model_is_the_same_model(name, tmp_path):
    model = estimate_noise(INSTRUMENTS[name][1])
    model.save(tmp_path / "model.json")
    assert NoiseModel.load(tmp_path / "model.json") == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model: model.update(format=9), "format 9"),
        (lambda model: model["noise"][0].update(levels=[-1]), "out of range"),
        (lambda model: model["noise"][0].update(levels=[float("nan")]), "NaN"),
        (lambda model: model.pop("noise"), "no 'noise'"),
    ],
)
def test_a_bad_file_is_named(tmp_path, change, cause):
    estimate_noise(noisy(GREY)).save(path := tmp_path / "model.json")
    change(content := json.loads(path.read_text()))
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match=cause):
        NoiseModel.load(path)


STORED = {"photon": 27.437, "photon colour": 31.659, "correlated": 28.935, "both": 27.683}
STORED |= {"camera": 36.403, "shared by the colours": 33.767}


@pytest.mark.parametrize("case", STORED)
def test_models_that_an_earlier_release_pickled_still_work(case, tmp_path):
    model = pickle.loads(Path(__file__).with_name("models_1794509.pickle").read_bytes())[case]
    clean, f, *_ = CASES[case]
    result = denoise(f, noise=model, channel_axis=-1 if f.ndim == 3 else None)
    assert psnr(result, clean) == pytest.approx(STORED[case], abs=0.05)
    assert model.sigma_map(f).shape == f.shape
    model.save(tmp_path / "model.json")
    assert NoiseModel.load(tmp_path / "model.json") == model


def test_a_model_of_format_1_opens():
    model = NoiseModel.load(Path(__file__).with_name("model_format1.json"))
    assert "brightness-dependent and uneven and correlated" in str(model)
    assert model.sigma_map(GREY).std() > 0
