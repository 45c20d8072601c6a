"""Times the solvers against an earlier commit's, at equal accuracy."""

import io
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

ROOT = Path(__file__).parents[1]
WORK = ("ROF to 0.1 grey level", "Step 1 to 0.5 grey level")
ROUNDS = 41

# It uses only what every release has. For each line that it reads, it times one solve.
_TIMER = """
import sys, time
import numpy as np
from skimage import data
from tvs_numba import rof, smooth_normals

sigma = 25 / 255
f = (data.camera() / 255 + np.random.default_rng(0).normal(0, sigma, (512, 512))).astype("f4")
solvers = [
    (lambda f, **options: rof(f, 1.25 / sigma, **options).image, 1e-8, 0.1),
    (lambda f, **options: smooth_normals(f, 0.6 / sigma, **options).normal, 1e-7, 0.5),
]
counts = []
for solve, tol, goal in solvers:
    exact, count = solve(f.astype(float), tol=tol), 10
    while 255 * np.linalg.norm(solve(f, tol=0, max_iter=count) - exact) / 512 > goal:
        count += 1
    counts.append(count)
for index in map(int, sys.stdin):
    started = time.perf_counter()
    solvers[index][0](f, tol=0, max_iter=counts[index])
    print(time.perf_counter() - started, flush=True)
"""


def against_commit(commit: str) -> dict[str, tuple[float, float]]:
    """Our median seconds and that commit's, taking turns. Nothing, if git does not have it."""
    archive = subprocess.run(["git", "archive", commit, "tvs_numba"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"Commit {commit} is not in this clone, so it is left out")
        return {}
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        command, pipe = [sys.executable, "-c", _TIMER], subprocess.PIPE
        timers = []
        for cwd in (ROOT, folder):
            process = subprocess.Popen(command, cwd=cwd, stdin=pipe, stdout=pipe, text=True)
            timers.append(stack.enter_context(process))
            _ask(process, 0)  # waits, since two starting at once would fight for the cores
        results = {}
        for index, name in enumerate(WORK):
            ours, theirs = zip(
                *([_ask(one, index) for one in timers] for _ in range(ROUNDS)), strict=True
            )
            results[name] = statistics.median(ours), statistics.median(theirs)
        return results


def _ask(timer: "subprocess.Popen[str]", index: int) -> float:
    assert timer.stdin
    assert timer.stdout
    time.sleep(0.03)  # so that the other's threads have stopped spinning
    print(index, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())
