"""Own noises and metrics, real pairs, `expect`, and scores that could mislead."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio

from tests.runner.support import read_csv, read_metrics, run
from tests.support import camera, noisy
from tvs_numba.runner import run_experiment

MINE = "tests.runner.mine"
ROF = ["method=rof", "method.eta=12", "figures=[]"]
MAE = f"+metrics.mae._target_={MINE}.mae"
CLEAN = {"a": camera(40, 48).astype("u1"), "b": camera(80, 80)[40:, 30:].astype("u1")}
NOISY = {name: noisy(one, 12).round().clip(0, 255).astype("u1") for name, one in CLEAN.items()}


@pytest.fixture(autouse=True)
def pairs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder, pictures in {"clean": CLEAN, "noisy": NOISY}.items():
        Path(folder).mkdir()
        for name, picture in pictures.items():
            Image.fromarray(picture).save(f"{folder}/{name}.png")


def experiment(*keys):
    return run_experiment(*ROF, *keys, folder="run")


def test_an_own_noise_is_seeded_and_leaves_the_clean_picture_alone():
    keys = "image.path=clean/a.png", f"+noise._target_={MINE}.salt", "+noise.share=0.2", "seed=5"
    stored = experiment(*keys)
    salted = np.random.default_rng(5).random((40, 48)) < 0.2
    assert_array_equal(stored.arrays["clean"], CLEAN["a"] / 255)
    assert_array_equal(stored.arrays["noisy"], np.where(salted, 1, CLEAN["a"] / 255))
    assert f"The noise is from {MINE}.salt." in stored.metrics["notes"]


def test_an_own_noise_on_another_scale_gets_a_warning(caplog):
    experiment("image.path=clean/a.png", f"+noise._target_={MINE}.counts")
    assert "pictures are on [0, 1]" in caplog.text


def test_noise_can_be_clipped_and_rounded():
    keys = "image.path=clean/a.png", "noise.sigma=0.2"
    plain = experiment(*keys).arrays["noisy"]
    assert_array_equal(experiment(*keys, "noise.clip=true").arrays["noisy"], plain.clip(0, 1))
    stored = experiment(*keys, "noise.bits=8")
    as_a_file = np.rint(255 * plain).clip(0, 255).astype("u1")
    assert_allclose(255 * stored.arrays["noisy"], as_a_file)
    expected = peak_signal_noise_ratio(CLEAN["a"], as_a_file)
    assert stored.metrics["noisy"]["psnr"] == pytest.approx(expected)


def test_an_own_metric_stands_beside_psnr_everywhere(tmp_path):
    out, _ = run(tmp_path, "-m", *ROF, "image.path=clean", "noise.sigma=0.1", MAE)
    errors = []
    for name in CLEAN:
        arrays = np.load(f"sweep/0/{name}/arrays.npz")
        errors.append(np.abs(arrays["rof"] - arrays["clean"]).mean())
        assert read_metrics(Path("sweep/0", name))["methods"]["rof"]["mae"] == errors[-1]
        assert f"{errors[-1]:.4g}" in out
    *rows, mean = (float(row["rof mae"]) for row in read_csv(Path("sweep/0/table.csv")))
    assert [*rows, mean] == pytest.approx([*errors, np.mean(errors)], rel=1e-3)
    assert float(read_csv(Path("sweep/summary.csv"))[0]["mae"]) == pytest.approx(np.mean(errors))
    assert float(read_csv(Path("sweep/table.csv"))[0]["rof mae"]) == mean


def test_a_metric_must_give_one_number_and_a_nan_is_left_blank():
    keys = "image.path=clean", "noise.sigma=0.1"
    with pytest.raises(ValueError, match="error_map must return one number"):
        experiment("image.path=clean/a.png", f"+metrics.x._target_={MINE}.error_map")
    stored = experiment(*keys, f"+metrics.x._target_={MINE}.not_finite")
    assert stored.metrics["methods"]["rof"]["x"] is None
    assert "NaN" not in Path("run/a/metrics.json").read_text()
    assert "is not finite" in Path("run/table.md").read_text("utf-8")


def test_folders_of_real_pairs_are_matched_by_name(tmp_path):
    Path("noisy/b.png").unlink()
    tifffile.imwrite("noisy/b.tif", NOISY["b"])
    Image.fromarray(NOISY["a"]).save("noisy/0.png")
    Image.fromarray(CLEAN["a"]).save("clean/alone.png")
    out, _ = run(tmp_path, *ROF, "image.path=clean", "image.noisy=noisy", "seed=1", status=1)
    for name in CLEAN:
        expected = peak_signal_noise_ratio(CLEAN[name], NOISY[name])
        assert read_metrics(Path("run", name))["noisy"]["psnr"] == pytest.approx(expected)
    assert "no picture named alone" in read_metrics(Path("run"))["failed"]["alone.png"]
    assert "0.png is left out" in out
    assert "seed has no effect" in out


@pytest.mark.parametrize(
    ("clean", "twin"),
    [
        (CLEAN["a"].astype("f4"), NOISY["a"]),
        (CLEAN["a"], NOISY["a"].astype("f4")),
        (CLEAN["a"] / 255, NOISY["a"]),
        (CLEAN["a"].astype("u2") * 257, NOISY["a"]),
        (CLEAN["a"].astype("i2") - 1000, NOISY["a"].astype("i2") - 1000),
    ],
)
def test_a_pair_shares_one_scale_whatever_its_types(clean, twin):
    tifffile.imwrite("clean.tif", clean)
    tifffile.imwrite("twin.tif", twin)
    arrays = experiment("image.path=clean.tif", "image.noisy=twin.tif").arrays
    scale = np.ptp(CLEAN["a"]) / np.ptp(arrays["clean"])
    difference = NOISY["a"] - CLEAN["a"].astype(float)
    assert_allclose(scale * (arrays["noisy"] - arrays["clean"]), difference, atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["image.path=clean/a.png", "image.noisy=noisy/b.png"], r"its shape is \(40, 50\)"),
        (["image.path=clean/a.png", "image.noisy=clean"], "it is the clean picture itself"),
        (["image.path=clean", "image.noisy=noisy/a.png"], "must be a folder"),
        (["image=camera", "image.noisy=noisy/a.png"], "needs image.path"),
        (["image.path=clean", "image.noisy=noisy", "blur=gaussian"], "blur=none"),
    ],
)
def test_a_false_pair_is_refused_by_name(keys, cause):
    with pytest.raises(ValueError, match=cause):
        experiment(*keys)


@pytest.mark.parametrize("path", ["clean/a.png", "clean"])
def test_expect_fails_a_run_whose_psnr_has_moved_and_keeps_its_results(tmp_path, path):
    keys = *ROF, f"image.path={path}", "noise.sigma=0.1"
    psnr = experiment(*keys).metrics["methods"]["rof"]["psnr"]
    assert "As expected" in run(tmp_path, *keys, f"+expect.rof={psnr + 0.019}")[0]
    _, err = run(tmp_path, *keys, f"+expect.rof={psnr - 0.021}", status=1)
    assert f"rof has {psnr:.3f} dB" in err
    assert read_metrics(Path("run"))["methods"]["rof"]["psnr"] == psnr


def test_expect_does_not_pass_on_a_stand_in(monkeypatch):
    monkeypatch.setenv("TVS_DATA_DIR", "")
    psnr = experiment().metrics["methods"]["rof"]["psnr"]
    with pytest.raises(ValueError, match="expect was not checked for rof"):
        experiment(f"+expect.rof={psnr}")


def test_twelve_bits_in_a_file_of_sixteen_are_named_under_the_table():
    Image.fromarray(CLEAN["a"].astype("u2") * 16).save("clean/deep.png")
    caveats = experiment("image.path=clean", "noise.sigma=0.1").metrics["caveats"]
    assert [caveat.partition(" only")[0] for caveat in caveats] == ["deep.png uses"]
    assert "deep.png uses only" in Path("run/table.md").read_text("utf-8")


def test_a_picture_that_is_restored_exactly_is_left_out_of_the_means():
    keys = "image.path=clean", "noise=none", "holes=pixels", "+method@compare.s=steered"
    without = experiment(*keys, "reference=s").metrics["methods"]
    tables = read_csv(Path("run/table.csv"))[-3:]
    Image.fromarray(np.full((40, 48), 100, "u1")).save("clean/flat.png")
    metrics = experiment(*keys, "reference=s").metrics
    assert metrics["pictures"]["flat.png"]["methods"]["rof"]["psnr"] == 100
    assert metrics["methods"]["rof"]["psnr"] == without["rof"]["psnr"]
    assert read_csv(Path("run/table.csv"))[-3:] == tables
    assert "The means leave out what is restored exactly: flat.png." in metrics["notes"]
