"""Settles a method's arguments for one scene, and runs it."""

import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import replace

from tvs_numba.runner.config.schema import SolverConfig
from tvs_numba.runner.methods import notes
from tvs_numba.runner.methods.landscape import Values
from tvs_numba.runner.methods.running import Outcome, progress_bar, run_once, run_unwatched
from tvs_numba.runner.methods.search import Found, search
from tvs_numba.runner.parts.binding import stop_sees_the_clean_image
from tvs_numba.runner.parts.ranges import BEST, Range, declared_range, guessed_range
from tvs_numba.runner.parts.rules import RULES, by_rule
from tvs_numba.runner.parts.tree import Origin, Part, Path, parameter_at, values_in, with_values
from tvs_numba.runner.problems.scene import Scene

_MISLED = 0.02  # dB; by more than this, a hasty run's PSNR should not exceed the true one


def solve(method: Part, solver: SolverConfig, scene: Scene) -> tuple[Outcome, ...]:
    """An outcome for each of `scenes_for`."""
    return tuple(_solve(following(method, one), solver, one) for one in scenes_for(method, scene))


def scenes_for(method: Part, scene: Scene) -> list[Scene]:
    is_split = scene.clean.ndim == 3 and method.alias.is_for_grey
    return [scene.channel(index) for index in range(3)] if is_split else [scene]


def following(method: Part, scene: Scene) -> Part:
    """A shipped weight holds for its own picture and noise. Elsewhere it must follow the scene."""
    image = scene.source.stands_in_for or scene.source.name
    paths = [
        path
        for path, value in values_in(method).items()
        if value.case and not (value.case.image == image and scene.has_the_noise_of(value.case))
    ]
    # A stop that is blind would mean little if the clean image chose the rest.
    if paths and "stop" in method.arguments and not stop_sees_the_clean_image(method):
        rule = by_rule(method.alias.rules[0], scene.noisy, scene.sigma)
        return with_values(method, {path: rule[path[0]] for path in paths}, Origin.RULE)
    return with_values(method, dict.fromkeys(paths, BEST), Origin.BEST)


def _solve(method: Part, solver: SolverConfig, scene: Scene) -> Outcome:
    """Rough solves can flatter a loop of many iterations. If they did, it searches without them."""
    if not _to_tune(method):
        return run_once(method, solver, scene)
    started, runs = time.perf_counter(), 0
    for in_haste in (True, False):
        found = _search(method, solver, scene, in_haste)
        seconds, runs = time.perf_counter() - started, runs + found.runs
        outcome = run_once(settled(method, found.values), solver, scene)
        if scene.psnr(outcome.image) > found.score - _MISLED:
            break
    return replace(outcome, search_seconds=seconds, search_runs=runs, found=found)


def _to_tune(method: Part) -> dict[str, Path]:
    values = values_in(method).items()
    return {notes.name_of(path): path for path, one in values if one.origin is Origin.BEST}


def settled(method: Part, values: Values) -> Part:
    numbers = {path: values[name] for name, path in _to_tune(method).items()}
    return with_values(method, numbers, Origin.BEST)


def _search(method: Part, solver: SolverConfig, scene: Scene, in_haste: bool) -> Found:
    paths = _to_tune(method)
    parameters = {name: parameter_at(method, paths[name]) for name in _in_order(paths, method)}
    ranges = {name: declared_range(one) or guessed_range(one) for name, one in parameters.items()}

    def score(values: Values) -> float:
        bar.update()
        try:
            with warnings.catch_warnings(action="ignore"):  # poor settings run into their limits
                outcome = run_unwatched(settled(method, values), solver, scene, in_haste)
        except Exception:  # a value may be refused; if all are, the final run says why
            return -math.inf
        return scene.psnr(outcome.image)

    label = f"Searching for {notes.in_words(ranges)}"
    with progress_bar(label, unit=" runs") as bar:
        return search(score, _starts(method, ranges, scene), ranges)


def _in_order(names: Iterable[str], method: Part) -> list[str]:
    """Its rule ends with the weight that matters most. The config's order must not matter."""
    order = [name for rule in method.alias.rules[:1] for name in RULES[rule]]
    return sorted(names, key=lambda name: (order.index(name) if name in order else -1, name))


def _starts(method: Part, ranges: dict[str, Range], scene: Scene) -> list[Values]:
    """What its rules give. The search guesses the rest."""
    rules = (by_rule(rule, scene.noisy, scene.sigma) for rule in method.alias.rules)
    return [{name: rule[name] for name in ranges if name in rule} for rule in rules] or [{}]
