"""Whatever happens to a folder, it ends with the numbers of a fresh run, and repeats no work."""

import os
import random
import time
from collections import Counter
from contextlib import suppress

import psutil
import pytest
from PIL import Image

from tests.runner.support import PLACES, contents, read_csv, run, run_apart
from tests.support import ROOT, camera, start_python
from tvs_numba.runner import load_run

COUNTED = """
import os, sys, time, zlib
from scipy.ndimage import gaussian_filter

def blur(f, width):
    if (left := int(os.environ.get("CALLS_LEFT", -1))) == 0:
        sys.exit("interrupted")
    os.environ["CALLS_LEFT"] = str(left - 1)
    with open(os.environ["CALLS"], "a") as calls:
        print(zlib.crc32(f.tobytes()), width, file=calls)
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return gaussian_filter(f, width)
"""
BASE = ["-m", "noise.sigma=0.05", "figures=[]", "+method._target_=counted.blur"]
MISTAKES = ["image.path=picturs", "stop.name=orakle", "seed=0,-1", "+method.widht=1", "sede=1"]


@pytest.fixture
def project(tmp_path):
    (tmp_path / "counted.py").write_text(COUNTED)
    (tmp_path / "pictures").mkdir()
    for side in (16, 17):
        add_picture(tmp_path, side)
    return tmp_path


def add_picture(project, side):
    Image.fromarray(camera(side, 20).astype("u1")).save(project / f"pictures/p{side}.png")


def some(generator, values):
    return ",".join(map(str, generator.sample(values, generator.randint(1, 2))))


def random_sweep(generator):
    keys = [f"image.path={generator.choice(['pictures', 'pictures', 'pictures/p16.png'])}"]
    keys += [f"+method.width={some(generator, [1, 2, 3])}", f"seed={some(generator, [0, 1, 2])}"]
    if generator.random() < 0.4:
        keys += ["+compare.other._target_=counted.blur", "+compare.other.width=2"]
    return keys


def numbers(sweep):
    """All that it reports, less the times."""
    stored = load_run(sweep)
    rows = [row | {"seconds": None} for row in stored.metrics["summary"]]
    arrays = {name: array.tobytes() for name, array in stored.arrays.items()}
    shown = {
        str(path.relative_to(sweep)) for path in sweep.rglob("*") if ".store" not in path.parts
    }
    return rows, arrays, read_csv(sweep / "table.csv"), shown


def as_if_fresh(project, keys):
    (project / "sweep").rename(project / "used")
    run(project, *BASE, *keys, CALLS=os.devnull)
    return numbers(project / "used") == numbers(project / "sweep")


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_random_histories_end_as_a_fresh_run_and_compute_nothing_twice(project, seed):
    generator, calls = random.Random(seed), str(project / "calls")
    events = ["ask", "interrupt", "mistype", "add a picture", "run singly", "interrupt"]
    generator.shuffle(events)
    run(project, *BASE, *random_sweep(generator), CALLS=calls)
    for number, event in enumerate(events):
        keys = random_sweep(generator)
        if event == "mistype":
            before = contents(project / "sweep")
            run(project, *BASE, *keys, generator.choice(MISTAKES), status=1, CALLS=calls)
            assert contents(project / "sweep") == before
        elif event == "interrupt":
            keys += [f"seed=0,{10 + number},{20 + number}"]  # so that something is left to do
            run(project, *BASE, *keys, status=1, CALLS=calls, CALLS_LEFT="1")
        elif event == "run singly":
            single = [*BASE[1:], keys[0], "+method.width=2"]
            run(project, *single, places=["hydra.run.dir=sweep"], CALLS=calls)
            assert "jobs" not in load_run(project / "sweep").metrics
        else:
            add_picture(project, 18 + number) if event == "add a picture" else None
            run(project, *BASE, *keys, CALLS=calls)
    last = ["image.path=pictures", "+method.width=2,1", "seed=0,1"]
    run(project, *BASE, *last, CALLS=calls)
    assert set(Counter((project / "calls").read_text().splitlines()).values()) == {1}
    assert as_if_fresh(project, last)


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", ["workers=1", "workers=2", "hydra/launcher=joblib", "hydra/launcher=submitit_local"]
)
def test_a_kill_loses_only_the_units_under_way(project, how, monkeypatch):
    calls, generator = project / "calls", random.Random(how)
    keys = ["image.path=pictures", "+method.width=1,2", "+compare.other._target_=counted.blur"]
    keys += ["+compare.other.width=3"]
    monkeypatch.setenv("CALLS", str(calls))
    monkeypatch.setenv("PAUSE", "0.1")
    calls.touch()
    command = [ROOT / "run.py", *BASE, *keys, how, *PLACES]
    with start_python(*command, cwd=project) as process:
        while process.poll() is None and len(calls.read_text().splitlines()) < 4:
            time.sleep(0.005)
        time.sleep(generator.uniform(0, 0.1))
        for one in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                one.kill()
    finished = len(list(project.glob("sweep/.store/units/*/*.npz")))
    calls.write_text("")
    run_apart(project, *BASE, *keys, how)
    assert finished >= 2
    assert len(calls.read_text().splitlines()) == 6 - finished
    (project / "sweep").rename(project / "used")
    run(project, *BASE, *keys)
    assert numbers(project / "used")[:3] == numbers(project / "sweep")[:3]
