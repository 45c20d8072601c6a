"""Fit the rules in `tvs_numba/runner/parts/rules.py`, which give β, η and ε from σ.

    python -m experiments.train.rules FOLDER

Each method's parameters are searched on a few of the pictures at three noise levels, from its
present rule alone, and a power of σ is fitted to their medians.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from tvs_numba.io.files import pictures_in
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.methods.running import run_unwatched
from tvs_numba.runner.methods.search import search
from tvs_numba.runner.methods.tuning import HASTY
from tvs_numba.runner.notebook import configure
from tvs_numba.runner.parts.rules import RULES, by_rule, eta_per_beta
from tvs_numba.runner.parts.tree import Origin, with_values
from tvs_numba.runner.problems.scene import make_scene

SIGMAS, PICTURES = (0.015, 0.06, 0.24), 5


def best_values(config: Experiment) -> dict[str, float]:
    """With each β as the first η that it gives."""
    scene, method = make_scene(config), config.methods[config.main]

    def score(values: dict) -> float:
        trial = with_values(method, {(key,): one for key, one in values.items()}, Origin.BEST)
        return scene.psnr(run_unwatched(trial, config.solver, scene, HASTY).image)

    found = search(score, [by_rule(config.main, scene.noisy, scene.sigma)]).values
    return {key: value * eta_per_beta(scene.noisy).get(key, 1) for key, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not (paths := pictures_in(folder)[0] if folder.is_dir() else []):
        parser.error(f"no pictures in {folder}")
    warnings.simplefilter("ignore", RuntimeWarning)  # poor settings run into their limits
    for name, rule in RULES.items():
        found = [
            [
                best_values(
                    configure(
                        f"method={name}",
                        f"image.path={path}",
                        f"noise.sigma={sigma}",
                    )[1]
                )
                for path in paths[:: max(1, len(paths) // PICTURES)]
            ]
            for sigma in SIGMAS
        ]
        fitted = {}
        for key in rule:
            medians = [np.median([values[key] for values in level]) for level in found]
            power, log_factor = np.polyfit(np.log(SIGMAS), np.log(medians), 1)
            fitted[key] = (float(f"{np.exp(log_factor):.3g}"), round(float(power), 2))
        print(f'    "{name}": {fitted},', flush=True)


if __name__ == "__main__":
    main()
