"""Pictures, scores and processes for the tests."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from skimage import data

ROOT = Path(__file__).parents[1]
needs_two_threads = pytest.mark.skipif(numba.config.NUMBA_NUM_THREADS < 2, reason="has one thread")


def camera(height=96, width=112):
    """The cameraman's head, on [0, 255]."""
    return data.camera()[80 : 80 + height, 170 : 170 + width].astype(float)


def astronaut(height=96, width=112):
    return data.astronaut()[60 : 60 + height, 170 : 170 + width].astype(float)


def noisy(clean, sigma=20, seed=0):
    return clean + sigma * np.random.default_rng(seed).standard_normal(np.shape(clean))


def rms(array):
    return np.sqrt(np.mean(np.square(array, dtype=float)))


def psnr(image, clean):
    return 20 * np.log10(255 / rms(image - clean))


def third_party_folder(name):
    """TVS_DATA_DIR, or a folder beside it. Skips the test if it is not there."""
    images = Path(os.environ.get("TVS_DATA_DIR", "missing/images")).absolute()
    folder = images if name == "images" else images.parent / name
    if not folder.is_dir():
        pytest.skip(f"needs the {name} folder; see docs/development.md")
    return folder


def start_python(*arguments, cwd=None, **environment):
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def python(*arguments, status=0, **options):
    """The standard output and error of a process, which must end with this status."""
    with start_python(*arguments, **options) as process:
        try:
            out, err = process.communicate(timeout=300)
        finally:
            process.kill()
    assert process.returncode == status, out + err
    return out, err
