"""Fit the rules in `tvs_numba/runner/methods/shipped.py`, which give β, η and ε from σ.

    python -m experiments.train.rules FOLDER

Each method's parameters are searched on a few of the pictures at three noise levels, from its
present rule alone, and a power of σ is fitted to their medians.
"""

import argparse
import logging
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvs_numba.io.files import pictures_in
from tvs_numba.runner.config.schema import Config
from tvs_numba.runner.methods import shipped
from tvs_numba.runner.methods.running import run_once
from tvs_numba.runner.methods.search import search
from tvs_numba.runner.notebook import configure
from tvs_numba.runner.problems.scene import make_scene

SIGMAS, PICTURES = (0.015, 0.06, 0.24), 5


def best_values(config: Config) -> dict[str, float]:
    """With each β as the first η that it gives."""
    scene = make_scene(config)

    def score(values: dict) -> float:
        return scene.psnr(run_once(replace(config.method, **values), config, scene, False).image)

    found = search(score, [shipped.by_rule(config.method.name, scene)]).values
    return {key: value * shipped.eta_per_beta(scene).get(key, 1) for key, value in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not (paths := pictures_in(folder)[0] if folder.is_dir() else []):
        parser.error(f"no pictures in {folder}")
    warnings.simplefilter("ignore", RuntimeWarning)  # poor settings run into their limits
    logging.disable(logging.WARNING)  # of the stop, which some of the methods lack
    for name, rule in shipped.RULES.items():
        found = [
            [
                best_values(
                    configure(
                        f"method={name}",
                        f"image.path={path}",
                        f"noise.sigma={sigma}",
                        "solver.tol=2e-4",
                        "stop.patience=2",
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
