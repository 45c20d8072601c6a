"""A sweep's tables, and its best setting, say only what is so."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.runner.support import read_csv, read_metrics, run
from tests.support import camera
from tvs_numba.runner import load_run

QUICK = ["-m", "noise.sigma=0.05", "figures=[]"]
OWN = [*QUICK, "image.path=set", "+method._target_=mine.blur"]


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    Image.fromarray(np.full((20, 20), 128, "u1")).save("set/easy.png")
    Image.fromarray(camera(24, 24).astype("u1")).save("set/hard.png")
    Path("mine.py").write_text(
        "from scipy.ndimage import gaussian_filter\n"
        "def blur(f, width, fails_at=0, idle=0):\n"
        "    if len(f) == fails_at: raise ArithmeticError('diverged')\n"
        "    return gaussian_filter(f, width)\n"
    )


def best_lines(*keys, status=0):
    out, _ = run(Path.cwd(), *keys, status=status)
    return [line for line in out.splitlines() if line.startswith(("Best", "No setting", "Not "))]


def test_a_setting_that_failed_on_the_hardest_picture_is_marked_and_cannot_win():
    best, left_out = best_lines(*OWN, "+method.width=2", "+method.fails_at=24,0", status=1)
    failed, whole = read_csv(Path("sweep/table.csv"))
    assert float(failed["blur"]) > float(whole["blur"])
    assert f"{whole['blur']} dB at job=1 method.fails_at=0" in best
    assert left_out.endswith("method.fails_at=24")
    assert (failed["failed, and left out"], whole["failed, and left out"]) == ("hard.png", "")
    assert read_csv(Path("sweep/summary.csv"))[0]["failed"] == "hard.png"
    assert "leave out what failed: hard.png" in Path("sweep/0/table.tex").read_text("utf-8")


def test_no_setting_is_the_best_if_each_failed_somewhere():
    (line,) = best_lines(*OWN, "+method.width=2", "+method.fails_at=20,24", status=1)
    assert line.startswith("No setting of")


def test_a_setting_without_effect_is_not_named_as_chosen():
    (line,) = best_lines(*OWN, "+method.width=0.1,0.7", "+method.idle=1,2", "seed=0,1")
    assert " at method.width=0.7, the same for every method.idle, averaged over seed" in line


def test_a_value_in_a_table_was_chosen_for_a_picture_and_is_called_a_median():
    run(Path.cwd(), *QUICK, "image.path=set", "method=rof")
    pictures = read_metrics(Path("sweep/0"))["pictures"].values()
    lower, higher = sorted(picture["tuned"]["rof"]["eta"] for picture in pictures)
    assert lower < higher
    assert read_csv(Path("sweep/table.csv"))[0]["† rof chose"] == f"median eta={lower:.3g}"
    assert float(read_csv(Path("sweep/summary.csv"))[0]["best_eta"]) == lower


def test_paths_reach_the_run_and_the_summary_as_they_were_typed():
    names = ["2026_12_24", "1.10", "007", "true", "it's", "a b", "σ=25", "cafe\u0301", "a\\\\b"]
    for name in names:
        Path(name).mkdir()
        Image.fromarray(camera(12, 12).astype("u1")).save(Path(name, "p.png"))
    run(Path.cwd(), *QUICK, f"image.path={','.join(names)}", "method=rof", "method.eta=9")
    stored = load_run("sweep").metrics
    assert [row["image.path"] for row in read_csv(Path("sweep/summary.csv"))] == names
    assert [row["image.path"] for row in stored["summary"]] == names
    assert [job["image"] for job in stored["jobs"].values()] == names


def test_a_data_set_says_how_much_time_is_left():
    out, _ = run(Path.cwd(), *OWN, "+method.width=1")
    assert "Picture 2 of 2, with about 1 s left" in out
