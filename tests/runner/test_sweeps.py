import pytest

from tests.runner.support import options_of, read_csv, run
from tvs_numba import extras
from tvs_numba.runner.messages import explain

SWEEP = ["-m", "figures=[]", "stop=fixed", "method.alpha=0.5,7,0.9"]  # the second job fails


def summary(folder):
    return [row | {"seconds": None} for row in read_csv(folder / "sweep/summary.csv")]


def test_every_launcher_gives_the_same_summary(tmp_path, own_image):
    out, _ = run(tmp_path, *SWEEP, *own_image, status=1)
    first, failed, last = serial = summary(tmp_path)
    best = max(first, last, key=lambda row: float(row["psnr"]))
    assert first["psnr"] != last["psnr"]
    assert f"{float(best['psnr']):.2f} dB at job={best['job']} method.alpha=" in out
    assert "between 0 and 1" in failed["error"]
    assert "between 0 and 1" in (tmp_path / "sweep/1/run.log").read_text(encoding="utf-8")
    assert (tmp_path / "sweep/summary.png").exists()

    for launcher in ("joblib", "submitit_local"):
        (tmp_path / "sweep").rename(tmp_path / f"before_{launcher}")
        run(tmp_path, *SWEEP, *own_image, f"hydra/launcher={launcher}", status=1)
        assert summary(tmp_path) == serial


@pytest.mark.parametrize("name", options_of("sweep"))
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
