"""The runner's speed against that of an earlier commit, which needs this repository's history.

python -m experiments.bench.runner [FOLDER]    the study on your pictures, and not on four crops
"""

import argparse
import csv
import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PIL import Image
from skimage import data

from experiments.bench.measure import race, timed
from tvs_numba.runner.config.overrides import quoted

EARLIER = "e46e97a"
ROOT, FOLDER = Path(__file__).parents[2], Path("outputs/bench").absolute()
SIGMAS = (0.0392, 0.098, 0.196)
_FEW, _MANY = 2, 22  # jobs
Seconds = dict[str, float]  # of "now" and "earlier"
Psnrs = dict[tuple[float, str], float]  # by σ and method


def checkouts() -> dict[str, Path]:
    earlier = FOLDER / EARLIER
    if not earlier.exists():
        archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True)
        if archive.returncode:
            raise LookupError(f"commit {EARLIER} is not in this checkout")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(earlier, filter="data")
    return {"now": ROOT, "earlier": earlier}


def sweep(checkout: Path, *keys: str) -> dict[str, float]:
    """The PSNR of each method in its last job. Its folder is new, so nothing is kept."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "run.py", "-m", *keys, f"hydra.sweep.dir={quoted(folder)}"]
        subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.DEVNULL)
        with open(Path(folder, "summary.csv"), encoding="utf-8") as file:
            return {row["result"]: float(row["psnr"]) for row in csv.DictReader(file)}


def one_more_job() -> Seconds:
    """What a longer sweep adds for each job, with one ROF solve on a small picture."""
    picture = crops(96)[0]
    keys = [f"image.path={quoted(str(picture))}", "noise.sigma=0.1", "figures=[]", "method=rof"]
    contenders = {
        f"{name} {count}": partial(sweep, checkout, *keys, f"method.eta=range(5,{5 + count})")
        for count in (_FEW, _MANY)
        for name, checkout in checkouts().items()
    }
    seconds = race(contenders, rounds=3)
    return {
        name: (seconds[f"{name} {_MANY}"] - seconds[f"{name} {_FEW}"]) / (_MANY - _FEW)
        for name in checkouts()
    }


def study(pictures: Path, sigmas: Sequence[float]) -> tuple[Seconds, dict[str, Psnrs]]:
    """The two take turns at each noise level, after a tiny picture has compiled their kernels."""
    seconds = dict.fromkeys(checkouts(), 0.0)
    psnrs: dict[str, Psnrs] = {name: {} for name in seconds}
    for checkout in checkouts().values():
        for side in (16, 136):  # the second is large enough for threads
            _study(checkout, crops(side)[0], 0.01)
    for sigma in sigmas:
        for name, checkout in checkouts().items():
            means, taken = timed(partial(_study, checkout, pictures, sigma))
            seconds[name] += taken
            psnrs[name] |= {(sigma, method): psnr for method, psnr in means.items()}
    return seconds, psnrs


def largest_fall(psnrs: dict[str, Psnrs]) -> float:
    return max(psnrs["earlier"][key] - psnr for key, psnr in psnrs["now"].items())


def crops(side: int) -> list[Path]:
    """In a folder of their own."""
    paths = []
    for name in ("camera", "astronaut", "coins", "brick"):
        paths.append(FOLDER / f"crops_{side}" / f"{name}.png")
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        whole = Image.fromarray(getattr(data, name)()).convert("L")
        whole.crop((100, 40, 100 + side, 40 + side)).save(paths[-1])
    return paths


def _study(checkout: Path, pictures: Path, sigma: float) -> dict[str, float]:
    keys = [f"image.path={quoted(str(pictures.absolute()))}", f"noise.sigma={sigma}"]
    return sweep(checkout, "experiment=study", *keys)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    seconds, psnrs = study(parser.parse_args().folder or crops(256)[0].parent, SIGMAS)
    for (sigma, method), psnr in psnrs["now"].items():
        print(f"σ = {sigma}, {method}: {psnr:.3f} dB, and {psnrs['earlier'][sigma, method]:.3f}")
    print(f"{seconds['now']:.0f} s, and {seconds['earlier']:.0f} s at {EARLIER}")


if __name__ == "__main__":
    main()
