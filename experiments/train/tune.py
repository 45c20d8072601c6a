"""Fit the parameters in `denoising/denoisers/parameters.py` to a folder of clean pictures.

    python -m experiments.train.tune FOLDER [TARGET ...]

Each picture gets one noise level in turn. The fit starts from the current values, maximises the
mean PSNR by least squares on their logarithms, and prints values to paste in.
"""

import argparse
import itertools
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path
from pprint import pprint
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from experiments.pictures import add_noise, as_opponent_colours, as_volume, psnr, read_folder
from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers import fitted, parameters
from tvs_numba.solvers.grid import Grid
from tvs_numba.threads import thread_count

COLOUR_PARAMETERS = ("chroma", "guidance")
CEILINGS = {"first_step": 1.0}  # a larger one only idles through the first iterations
PIXEL_STRIDE = 3  # the Jacobian needs only a sample of the errors
PULL_TO_START = 0.03  # holds parameters that the pictures say little about


def grey(image: Array, seed: int) -> Array:
    return image[None]


def volume(image: Array, seed: int) -> Array:
    return as_volume(image, 40, seed)[None]


@dataclass(frozen=True)
class Target:
    method: Callable[..., list[Array]]
    start: Any
    make_planes: Callable[[Array, int], Array]
    sigmas: tuple[int, ...] = (15, 25, 50)

    def is_free(self, name: str) -> bool:
        return (name in COLOUR_PARAMETERS) == (self.make_planes is as_opponent_colours)


TARGETS = {
    "rof": Target(fitted.rof, parameters.ROF, grey),
    "rof-volume": Target(fitted.rof, parameters.ROF_VOLUME, volume),
    "richardson": Target(fitted.richardson, parameters.RICHARDSON, grey, (15, 50, 25, 50)),
    "richardson-volume": Target(fitted.richardson, parameters.RICHARDSON_VOLUME, volume),
    "steered": Target(fitted.steered, parameters.STEERED, grey, (5, 15, 25, 50, 25)),
    "steered-colour": Target(fitted.steered, parameters.STEERED, as_opponent_colours),
}


def map_free(value: Any, change: Callable[[float], float], target: Target, name: str = "") -> Any:
    """A copy of nested parameters, with `change` applied to each float that the target fits."""
    if is_dataclass(value) and not isinstance(value, type):
        names = (field.name for field in fields(value))
        return replace(value, **{n: map_free(getattr(value, n), change, target, n) for n in names})
    if isinstance(value, tuple):
        return tuple(map_free(item, change, target, name) for item in value)
    if isinstance(value, float) and target.is_free(name):
        return min(change(value), CEILINGS.get(name, np.inf))
    return value


def tune(target: Target, images: list[Array]) -> Any:
    sigmas = list(itertools.islice(itertools.cycle(target.sigmas), len(images)))
    cleans = [target.make_planes(image, seed) for seed, image in enumerate(images)]
    noisies = [add_noise(cleans[seed], sigma, seed) for seed, sigma in enumerate(sigmas)]

    def denoise_all(settings: Any) -> list[Array]:
        def denoise(noisy: Array, sigma: float) -> Array:
            units = [sigma, sigma * settings.chroma, sigma * settings.chroma][: len(noisy)]
            planes = [plane / unit for plane, unit in zip(noisy, units, strict=True)]
            results = target.method(Grid(planes[0]), planes, settings)
            return np.stack([plane * unit for plane, unit in zip(results, units, strict=True)])

        with ThreadPoolExecutor(thread_count()) as pool:
            return list(pool.map(denoise, noisies, sigmas))

    def settings_at(logs: Array) -> Any:
        factors = iter(np.exp(logs).tolist())
        return map_free(target.start, lambda value: value * next(factors), target)

    def errors(settings: Any) -> list[Array]:
        pairs = zip(denoise_all(settings), cleans, strict=True)
        return [(result - clean).ravel()[::PIXEL_STRIDE] for result, clean in pairs]

    # Dividing each picture's errors by their norm makes the sum of squares track the mean PSNR.
    norms = [np.linalg.norm(error) for error in errors(target.start)]

    def residuals(logs: Array) -> Array:
        scaled = map(np.divide, errors(settings_at(logs)), norms)
        return np.concatenate([*scaled, PULL_TO_START * logs])

    def jacobian(logs: Array) -> Array:
        here, nudge = residuals(logs), -0.02  # downwards, since a value may be at its ceiling
        return np.transpose(
            [(residuals(logs + nudge * e) - here) / nudge for e in np.eye(len(logs))]
        )

    counter = itertools.count()
    map_free(target.start, lambda _: next(counter), target)
    fit = least_squares(residuals, np.zeros(next(counter)), jacobian, ftol=5e-5, max_nfev=12)
    best = map_free(settings_at(fit.x), lambda value: float(f"{value:.3g}"), target)
    before, after = (np.mean(list(map(psnr, denoise_all(s), cleans))) for s in (target.start, best))
    print(f"mean PSNR {before:.3f} → {after:.3f} dB")
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the denoisers' parameters to clean pictures.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("targets", nargs="*", help=f"any of {', '.join(TARGETS)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"unknown target: {', '.join(unknown)}")
    images = read_folder(arguments.folder)
    for name in arguments.targets or TARGETS:
        print(name, end=": ", flush=True)
        pprint(tune(TARGETS[name], images), width=100)


if __name__ == "__main__":
    main()
