"""Settles a method's parameters for one scene, runs it, and says truly where they came from."""

import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from tvs_numba.runner.config.schema import BEST, EXTENSIONS, LABELS, Config, MethodConfig
from tvs_numba.runner.methods import own, shipped
from tvs_numba.runner.methods.running import Outcome, run_once
from tvs_numba.runner.methods.search import Found, Values, search
from tvs_numba.runner.problems.scene import Scene

_SYMBOLS = {"eta": "η", "beta1": "β₁", "beta2": "β₂", "eps": "ε", "alpha": "α"}
_SYMBOLS |= {"alpha1": "α₁", "alpha0": "α₀"}
_USUAL = {"alpha": 0.9, "strength": 1.0, "cold_iterations": 9}
# A search needs less accuracy than the result does, and no curve beyond the best iterate.
_SEARCH_TOL, _SEARCH_PATIENCE = 2e-4, 2


def run_method(method: MethodConfig, config: Config, scene: Scene) -> Outcome:
    started, config = time.perf_counter(), config.for_method(method)
    if scene.clean.ndim == 3 and not (
        method.target or method.name in EXTENSIONS or scene.is_inverse
    ):
        outcome = _by_channel(method, config, scene)
    else:
        outcome = _settled(method, config, scene)
    return replace(outcome, seconds=time.perf_counter() - started)


def _by_channel(method: MethodConfig, config: Config, scene: Scene) -> Outcome:
    parts = [_settled(method, config, scene.channel(index)) for index in range(3)]
    tuned = {
        f"{key}_{name}": v
        for name, part in zip("rgb", parts, strict=True)
        for key, v in part.tuned.items()
    }
    notes = [note for part in parts for note in part.notes]
    notes.append("The paper's methods are for grey, and ran on each channel alone.")
    image, iteration = np.dstack([part.image for part in parts]), max(p.iteration for p in parts)
    return Outcome(image, iteration, tuned=tuned, notes=tuple(notes))


def _settled(method: MethodConfig, config: Config, scene: Scene) -> Outcome:
    label = method.target.path if method.target else LABELS[method.name]
    values = method.target.arguments if method.target else vars(method)
    free = [key for key, value in values.items() if isinstance(value, str) and value == BEST]
    notes, tuned = [], {}
    if scene.is_inverse and not method.target:
        free = [key for key in free if key == "strength"]
    elif method.name == "rof" and not method.target and method.eta is None:
        free = ["eta"]
    elif (origin := method.shipped) and shipped.holds(origin, config, scene):
        tuned = {key: getattr(method, key) for key in origin.fitted}
        if scene.source.stands_in_for and origin.keys:
            tuned, notes = (
                {},
                [f"The settings of {label} are for the paper's picture, not this stand-in."],
            )
        elif tuned:
            notes = [f"The clean image chose the {_words(tuned)} of {label}."]
    elif origin and origin.keys:
        # A stop that is blind would mean little if the clean image chose the rest.
        if method.name.startswith("alg") and (config.stop.name != "oracle" or config.stop.target):
            rule = shipped.by_rule(method.name, scene)
            method = _with(method, {key: rule[key] for key in origin.keys})
            notes = [f"A rule fitted to other pictures set the {_words(origin.keys)} of {label}."]
        else:
            free += origin.keys

    if method.normal:
        free = [key for key in free if key != "beta1"]
    if free:
        found = _search(method, free, config, scene)
        method, tuned = _with(method, found.values), tuned | found.values
        notes.append(f"The clean image chose the {_words(free)} of {label}, by a local search.")
        notes += [
            f"The best {_words([k])} of {label} is at the end of its range."
            for k in found.at_the_edge
        ]
    outcome = run_once(method, config, scene)
    values = method.target.arguments if method.target else vars(method)
    tuned = {key: values[key] for key in tuned}
    return replace(outcome, tuned=tuned, notes=(*outcome.notes, *notes))


def _search(method: MethodConfig, keys: list[str], config: Config, scene: Scene) -> Found:
    quick = replace(
        config,
        solver=replace(
            config.solver, tol=config.solver.tol and max(config.solver.tol, _SEARCH_TOL)
        ),
        stop=replace(config.stop, patience=config.stop.patience and _SEARCH_PATIENCE),
    )
    if method.target:
        starts = [{key: own.usual_value(method.target, key) for key in keys}]
    else:
        everything = [_USUAL | start for start in shipped.starts(method, scene)]
        starts = [{key: value for key, value in one.items() if key in keys} for one in everything]

    with tqdm(desc=f"Searching for {_words(keys)}", unit=" runs", leave=False, disable=None) as bar:

        def score(values: Values) -> float:
            bar.update()
            try:
                with warnings.catch_warnings(
                    action="ignore"
                ):  # poor settings run into their limits
                    return scene.psnr(run_once(_with(method, values), quick, scene, False).image)
            except Exception:  # a value may be refused; if all are, the final run says why
                return -math.inf

        if method.target:
            return search(score, starts, are_guesses=True)
        if "alpha" in keys and len(keys) > 1:
            # It goes on from the best at the usual α, so that freeing α can only gain.
            usual = {"alpha": _USUAL["alpha"]}
            others = [{key: one[key] for key in one if key != "alpha"} for one in starts]
            starts = [usual | search(lambda values: score(values | usual), others).values]
        return search(score, starts, {"alpha": 1})


def _with(method: MethodConfig, values: Values) -> MethodConfig:
    def typed(key: str, value: float) -> float:
        is_count = (
            own.takes_an_integer(method.target, key) if method.target else key == "cold_iterations"
        )
        return max(1, round(value)) if is_count else value

    changes: dict = {key: typed(key, value) for key, value in values.items()}
    if method.target:
        return replace(
            method, target=replace(method.target, arguments=method.target.arguments | changes)
        )
    return replace(method, **changes)


def _words(keys: Iterable[str]) -> str:
    *others, last = (_SYMBOLS.get(key, key) for key in keys)
    return f"{', '.join(others)} and {last}" if others else last
