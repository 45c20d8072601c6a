"""The time and memory that `tvs denoise` takes on a large Zarr store.

python -m experiments.bench.large [--side 16384]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import zarr
from skimage import data

from experiments.bench.measure import peak_memory, publish, race
from experiments.pictures import add_noise
from tvs_numba import denoise
from tvs_numba.arrays import Array
from tvs_numba.runner.reports.tables import markdown_table

CHUNK = 1024


def noisy_strip(width: int, seed: int) -> Array:
    """One row of chunks: 16-bit values with σ = 25 grey levels, clear of both ends of the range."""
    clean = np.tile(data.camera(), (CHUNK // 512, width // 512 + 1))[:, :width]
    return (64 * (add_noise(clean, 25, seed) + 256)).astype(np.uint16)


def stream(side: int, folder: Path) -> tuple[float, int]:
    """The whole process's seconds and peak bytes."""
    source = folder / f"{side}.zarr"
    array = zarr.create_array(source, shape=(side, side), chunks=(CHUNK, CHUNK), dtype="uint16")
    for top in range(0, side, CHUNK):
        array[top : top + CHUNK] = noisy_strip(side, top)[: side - top]
    command = [sys.executable, "-m", "tvs_numba", "denoise", str(source), "--quiet"]
    started = time.perf_counter()
    process = subprocess.Popen([*command, "-o", str(folder / f"{side}-denoised.zarr")])
    peak = peak_memory(process.wait, psutil.Process(process.pid))
    if process.returncode:
        sys.exit("error: tvs denoise failed")
    return time.perf_counter() - started, peak


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure denoising of a large Zarr store.")
    parser.add_argument("--side", type=int, default=16384, help="in pixels")
    side = parser.parse_args().side
    image = np.concatenate([noisy_strip(4 * CHUNK, seed) for seed in range(4)])
    in_memory = partial(race, {"denoise": partial(denoise, image)}, 3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (round(side / 10**0.5), side):
            before = in_memory()["denoise"]
            seconds, peak = stream(size, Path(folder))
            ours, baseline = seconds / size**2, (before + in_memory()["denoise"]) / 2 / image.size
            times = [f"{seconds:.1f} s", f"{1e9 * ours:.0f} ns", f"{ours / baseline:.2f}×"]
            rows.append([f"{size}²", f"{peak / 1e9:.2f} GB", *times])
    header = ["uint16 store", "Peak memory", "Time", "Per pixel", "Against 4096² in memory"]
    publish(Path("outputs/bench/large.md"), markdown_table(header, rows))


if __name__ == "__main__":
    main()
