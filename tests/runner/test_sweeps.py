import signal
import time

import pytest
from PIL import Image

from tests.runner.support import PLACES, options_of, read_csv, run, run_apart
from tests.support import ROOT, camera, start_python
from tvs_numba import extras
from tvs_numba.runner import load_run
from tvs_numba.runner.config.messages import explain

SWEEP = ["-m", "figures=[]", "stop=fixed", "+method.smoother._target_=mine.blur"]
SWEEP += ["+method.smoother.width=0.5,7,0.9"]  # the second job fails


def summary(folder):
    return [row | {"seconds": None} for row in read_csv(folder / "sweep/summary.csv")]


@pytest.mark.slow
def test_every_launcher_gives_the_same_summary(tmp_path, own_image):
    (tmp_path / "mine.py").write_text(
        "from scipy.ndimage import gaussian_filter\n"
        "def blur(data, eta, width):\n"
        "    assert width < 1, 'it must be between 0 and 1'\n"
        "    return gaussian_filter(data, width)\n"
    )
    out, _ = run(tmp_path, *SWEEP, *own_image, status=1)
    first, failed, last = serial = summary(tmp_path)
    best = max(first, last, key=lambda row: float(row["psnr"]))
    assert first["psnr"] != last["psnr"]
    assert f"{float(best['psnr']):.2f} dB at job={best['job']} method.smoother.width=" in out
    assert "between 0 and 1" in failed["error"]
    assert "between 0 and 1" in (tmp_path / "sweep/1/run.log").read_text(encoding="utf-8")
    assert (tmp_path / "sweep/summary.png").exists()

    for launcher in ("joblib", "submitit_local"):
        (tmp_path / "sweep").rename(tmp_path / f"before_{launcher}")
        run_apart(tmp_path, *SWEEP, *own_image, f"hydra/launcher={launcher}", status=1)
        assert summary(tmp_path) == serial


@pytest.mark.parametrize("name", options_of("sweep"))
@pytest.mark.slow
def test_the_ready_sweeps(tmp_path, own_image, name):
    run(
        tmp_path,
        f"sweep={name}",
        own_image[0],
        "noise.level=2" if name != "noise" else "seed=0",
        "stop=fixed",
    )
    rows = summary(tmp_path)
    assert len({row["psnr"] for row in rows}) > len(rows) / 2 >= 4
    assert not any(row["error"] for row in rows)


@pytest.mark.parametrize("launcher", ["joblib", "submitit_slurm"])
def test_a_missing_launcher_names_its_extra(monkeypatch, launcher):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    line = explain(Exception(f"Could not find 'hydra/launcher/{launcher}'"))
    assert f'pip install ".[{launcher.removesuffix("_slurm")}]"' in line


def stamps(folder):
    paths = sorted(folder.glob("sweep/*/arrays.npz"))
    return {path.parent.name: path.stat().st_mtime_ns for path in paths}


@pytest.mark.slow
def test_a_sweep_keeps_a_job_until_its_config_or_its_picture_changes(tmp_path, own_image):
    def sweep(etas):
        return run(tmp_path, "-m", *own_image, "figures=[]", "method=rof", f"method.eta={etas}")[0]

    sweep("10,20,30")
    first = stamps(tmp_path)
    assert "1 of 2 results had finished before" in sweep("10,25")
    second = stamps(tmp_path)
    assert list(second) == ["0", "1"]
    assert (second["0"] == first["0"], second["1"] == first["1"]) == (True, False)
    logs = [(tmp_path / f"sweep/{job}/run.log").read_text("utf-8") for job in "01"]
    assert [log.count("Running rof") for log in logs] == [1, 1]

    run(tmp_path, "-m", *own_image, "method=rof", "method.eta=-1,-2,-3", status=1)
    assert "3 of 3 results" in sweep("10,20,30")
    assert "2 of 2 results" in sweep("10,25")

    (tmp_path / "sweep/1/arrays.npz").unlink()
    assert "2 of 2 results" in sweep("10,25")
    assert list(stamps(tmp_path)) == ["0", "1"]
    Image.fromarray(camera(50, 56).astype("u1")).save(next(tmp_path.glob("*.png")))
    assert "finished before" not in sweep("10,25")
    assert load_run(tmp_path / "sweep").arrays["0/rof"].shape == (50, 56)


def test_a_mistyped_sweep_loses_no_job_that_failed_in_part(tmp_path, own_image):
    sweep = ["-m", *own_image, "figures=[]", "method=rof"]
    run(tmp_path, *sweep, "method.eta=10", "+expect.rof=99", status=1)
    results = (tmp_path / "sweep/0/metrics.json").read_bytes()
    run(tmp_path, *sweep, "method.eta=-10", status=1)
    assert (tmp_path / "sweep/0/metrics.json").read_bytes() == results


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_unless_the_users_code_has_changed(tmp_path, own_image):
    (tmp_path / "helper.py").write_text("GAIN = 0.9\n")
    (tmp_path / "mine.py").write_text(
        "import os, time\n"
        "def dim(f, job):\n"
        "    from helper import GAIN\n"
        "    if job == 1 and not os.path.exists('waiting'):\n"
        "        open('waiting', 'w').close()\n"
        "        time.sleep(200)\n"
        "    return GAIN * f\n"
    )
    sweep = ["-m", *own_image, "figures=[]", "+method._target_=mine.dim", "+method.job=0,1"]
    with start_python(ROOT / "run.py", *sweep, *PLACES, cwd=tmp_path) as process:
        while process.poll() is None and not (tmp_path / "waiting").exists():
            time.sleep(0.02)
        process.send_signal(signal.SIGTERM)
        assert "To resume, run it with hydra.sweep.dir=sweep" in process.communicate()[1]
    assert [row["error"] for row in summary(tmp_path)] == ["", "the job did not finish"]

    assert "1 of 2 results had finished before" in run_apart(tmp_path, *sweep)[0]
    before = summary(tmp_path)
    (tmp_path / "helper.py").write_text("GAIN = 0.55\n")
    assert "finished before" not in run_apart(tmp_path, *sweep)[0]
    assert float(summary(tmp_path)[0]["psnr"]) < float(before[0]["psnr"]) - 3


@pytest.mark.slow
def test_a_sweep_opens_with_the_values_that_best_found(tmp_path, own_image):
    sweep = ["-m", own_image[0], "noise.sigma=0.05,0.1", "figures=[]", "method=rof"]
    run(tmp_path, *sweep, "method.eta=best")
    stored = load_run(tmp_path / "sweep")
    for row in stored.metrics["summary"]:
        job = stored.metrics["jobs"][row["job"]]
        assert row["best_eta"] == job["tuned"]["rof"]["eta"]
        assert float(job["overrides"]["noise.sigma"]) == row["noise.sigma"]
    assert {"0/rof", "1/noisy"} < set(stored.arrays)
