"""The time and memory that `tvs denoise` and `tvs deblur` take on large Zarr stores.

python -m experiments.bench.large [denoise | deblur] [--side 16384]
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
from scipy import ndimage
from skimage import data

from experiments.bench.measure import peak_memory, publish, race
from experiments.pictures import add_noise
from tvs_numba import denoise
from tvs_numba.arrays import Array
from tvs_numba.runner.reports.tables import markdown_table

CHUNK = 1024
STACK, STACK_CHUNKS, STACK_BLUR = (256, 512, 512), (64, 128, 128), 1.5


def noisy_strip(width: int, seed: int) -> Array:
    """One row of chunks: 16-bit values with σ = 25 grey levels, clear of both ends of the range."""
    clean = np.tile(data.camera(), (CHUNK // 512, width // 512 + 1))[:, :width]
    return (64 * (add_noise(clean, 25, seed) + 256)).astype(np.uint16)


def run_on_store(task: str, source: Path, *flags: str) -> tuple[float, int]:
    """The whole process's seconds and peak bytes."""
    output = source.with_stem(f"{source.stem}-result")
    command = [sys.executable, "-m", "tvs_numba", task, str(source), "-o", str(output), "--quiet"]
    started = time.perf_counter()
    process = subprocess.Popen([*command, *flags])
    peak = peak_memory(process.wait, psutil.Process(process.pid))
    if process.returncode:
        sys.exit(f"error: tvs {task} failed")
    return time.perf_counter() - started, peak


def noisy_store(side: int, folder: Path) -> Path:
    source = folder / f"{side}.zarr"
    array = zarr.create_array(source, shape=(side, side), chunks=(CHUNK, CHUNK), dtype="uint16")
    for top in range(0, side, CHUNK):
        array[top : top + CHUNK] = noisy_strip(side, top)[: side - top]
    return source


def denoising_table(side: int, folder: Path) -> str:
    image = np.concatenate([noisy_strip(4 * CHUNK, seed) for seed in range(4)])
    in_memory = partial(race, {"denoise": partial(denoise, image)}, 3)
    rows = []
    for size in (round(side / 10**0.5), side):
        before = in_memory()["denoise"]
        seconds, peak = run_on_store("denoise", noisy_store(size, folder))
        ours, baseline = seconds / size**2, (before + in_memory()["denoise"]) / 2 / image.size
        times = [f"{seconds:.1f} s", f"{1e9 * ours:.0f} ns", f"{ours / baseline:.2f}×"]
        rows.append([f"{size}²", f"{peak / 1e9:.2f} GB", *times])
    header = ["uint16 store", "Peak memory", "Time", "Per pixel", "Against 4096² in memory"]
    return markdown_table(header, rows)


def blurred_stack(folder: Path) -> Path:
    """Cells of 320 photons on a ground of 20."""
    rng, source = np.random.default_rng(0), folder / "stack.zarr"
    field = ndimage.gaussian_filter(rng.standard_normal(STACK, np.float32), 3)
    cells = np.where(field > field.std(), 320, 20).astype(np.float32)
    counts = rng.poisson(ndimage.gaussian_filter(cells, STACK_BLUR))
    zarr.create_array(source, data=counts.astype(np.uint16), chunks=STACK_CHUNKS)
    return source


def deblurring_table(folder: Path) -> str:
    seconds, peak = run_on_store("deblur", blurred_stack(folder), "--gaussian", str(STACK_BLUR))
    row = [" × ".join(map(str, STACK)), f"{peak / 1e9:.2f} GB", f"{seconds:.0f} s"]
    return markdown_table(["Deblurred uint16 store", "Peak memory", "Time"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the commands on large Zarr stores.")
    parser.add_argument("task", nargs="?", choices=["denoise", "deblur"], default="denoise")
    parser.add_argument("--side", type=int, default=16384, help="of the store to denoise")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if options.task == "denoise":
            publish(Path("outputs/bench/large.md"), denoising_table(options.side, Path(folder)))
        else:
            publish(Path("outputs/bench/large_deblur.md"), deblurring_table(Path(folder)))


if __name__ == "__main__":
    main()
