"""Train the network that measures noise.

    python -m experiments.train.noise_network FOLDER [FOLDER ...] [--volumes FOLDER]

Crops of the pictures, slices of the volumes and made-up scenes go through random instruments.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from tqdm import tqdm

from experiments.pictures import read_folder
from experiments.scans import read_scans
from experiments.simulate.records import Sources
from experiments.train.noise_network.examples import Example, random_example
from tvs_numba.atomic import new_file
from tvs_numba.extras import require_extra
from tvs_numba.noise.network import FORMAT, SHIPPED

_BATCH = 500  # of examples, for each seed


@cache
def read_sources(folders: tuple[Path, ...], volumes: Path | None) -> Sources:
    pictures = [picture for folder in folders for picture in read_folder(folder, colour=True)]
    return Sources.of(pictures, read_scans(volumes) if volumes else [])


def simulate(folders: tuple[Path, ...], volumes: Path | None, seed: int) -> list[Example]:
    sources, generator = read_sources(folders, volumes), np.random.default_rng(seed)
    return [example for _ in range(_BATCH) if (example := random_example(sources, generator))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--volumes", type=Path)
    parser.add_argument("--examples", type=int, default=60_000)
    parser.add_argument("--steps", type=int, default=24_000)
    parser.add_argument("--start", type=Path, help="trained weights to go on from")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED)
    given = parser.parse_args()
    require_extra("train", "training the noise network", "torch")

    seeds = range(max(1, given.examples // _BATCH))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        batches = pool.map(partial(simulate, tuple(given.folders), given.volumes), seeds)
        bar = tqdm(batches, "Simulating", len(seeds), mininterval=10)
        examples = [example for batch in bar for example in batch]

    from experiments.train.noise_network.fitting import fit

    arrays: dict = fit(examples, given.steps, seed=0, start=given.start)
    with new_file(given.output) as file:
        np.savez(file, format=FORMAT, **arrays)
