"""Train the `learned` method on folders of clean pictures.

python -m experiments.train.denoiser FOLDER [FOLDER ...] -o weights.npz
"""

import argparse
import os
from pathlib import Path

from experiments.pictures import read_folder
from experiments.scans import read_scans
from experiments.train.denoiser.examples import SIDE
from experiments.train.denoiser.recipe import STEPS, train
from tvs_numba.atomic import new_file, require_writable
from tvs_numba.denoising.weights import save_weights


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the learned method on clean pictures.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("-o", "--output", type=Path, default=Path("outputs/weights.npz"))
    parser.add_argument("--steps", type=int, default=STEPS, help=f"default: {STEPS}")
    parser.add_argument("--volumes", type=Path, help="a folder of clean volumes, on [0, 255]")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.steps < 8:
        parser.error("--steps must be 8 or more")
    try:
        require_writable(arguments.output, overwrite=True)
        found = [one for folder in arguments.folders for one in read_folder(folder, colour=True)]
        scans = read_scans(arguments.volumes) if arguments.volumes else []
    except (OSError, ValueError) as error:
        parser.error(str(error))
    pictures = [picture for picture in found if min(picture.shape[:2]) >= SIDE]
    if not pictures:
        parser.error(f"no picture has {SIDE} pixels each way")
    print(f"Training on {len(pictures)} pictures; {len(found) - len(pictures)} were too small")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the two processes, which have a core each
    weights = train(pictures, scans, arguments.steps, arguments.seed)
    with new_file(arguments.output) as file:
        save_weights(file, weights)
    print(f"The weights are in {arguments.output}")


if __name__ == "__main__":
    main()
