"""One run of a method whose arguments are all settled."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from multiprocessing import parent_process
from typing import Any

import numpy as np
from numba.core import event
from tqdm import tqdm

from tvs_numba.algorithms.history import IterationResult, Record
from tvs_numba.algorithms.tv_stokes import TVStokesResult
from tvs_numba.arrays import Array, norm
from tvs_numba.runner.config.schema import SolverConfig
from tvs_numba.runner.methods.generators import run_under_its_stop
from tvs_numba.runner.methods.search import Found
from tvs_numba.runner.parts.binding import bind, checked_image
from tvs_numba.runner.parts.tree import Part
from tvs_numba.runner.problems.scene import Scene

_KEPT_PIXELS = 50_000_000  # of iterates, until it is known which of them to show


@dataclass(frozen=True)
class Haste:
    """How far a search cuts each run short. Any haste ends a loop just after its best iterate."""

    tol: float = 0.0  # of an inner solve, if the config's is less
    max_iter: float = math.inf


@dataclass(frozen=True)
class Outcome:
    image: Array
    iteration: int = 1
    history: tuple[Record, ...] = ()
    snapshots: dict[int, Array] = field(default_factory=dict)
    details: dict[str, float] = field(default_factory=dict)  # further entries for metrics.json
    normal: Array | None = None  # the smoothed field
    seconds: float = 0.0  # of this one run, without compiling
    search_seconds: float = 0.0
    search_runs: int = 0
    found: Found | None = None  # by that search


def progress_bar(label: str, **options: Any) -> tqdm:
    """It shows only on a terminal, and not in a worker, which would write over the others."""
    return tqdm(desc=label, leave=False, disable=True if parent_process() else None, **options)


def run_once(method: Part, solver: SolverConfig, scene: Scene) -> Outcome:
    """With its progress shown, its iterates kept and its time taken."""
    compiling: list[float] = []
    with (
        progress_bar(method.alias.label, unit=" iterations") as bar,
        event.install_timer("numba:compiler_lock", compiling.append),
    ):
        watcher = _Watcher(scene, bar)
        call = _prepared(method, solver, scene, callback=watcher)
        started = time.perf_counter()
        outcome = call()
        seconds = time.perf_counter() - started
    details = {name: method.plain(name) for name in method.alias.reported}
    return replace(
        watcher.added_to(outcome),
        details=outcome.details | details,
        seconds=max(0.0, seconds - sum(compiling)),
    )


def run_unwatched(method: Part, solver: SolverConfig, scene: Scene, haste: Haste) -> Outcome:
    tol, max_iter = max(solver.tol, haste.tol), int(min(solver.max_iter, haste.max_iter))
    if solver.tol:  # or else the user has asked for an exact count of iterations
        solver = replace(solver, tol=tol, max_iter=max_iter)
    return _prepared(method, solver, scene, callback=_ignore, in_haste=True)()


def _prepared(
    method: Part, solver: SolverConfig, scene: Scene, **more: Any
) -> Callable[[], Outcome]:
    inner = {"tol": solver.tol, "max_iter": solver.max_iter, "solver": solver.name}
    context = scene.context() | more | {"inner_solver": inner}
    f = scene.noisy.astype(solver.precision)
    if method.alias.yields:
        return lambda: _outcome_of(method, run_under_its_stop(method, f, context), f.shape)
    function = bind(method, context)
    return lambda: _outcome_of(method, function(f), f.shape)


def _outcome_of(method: Part, result: Any, shape: tuple[int, ...]) -> Outcome:
    if isinstance(result, Iterator):
        raise ValueError(f"{method.alias.label} returns an iterator; let it `yield from` that")
    image = checked_image(method, getattr(result, "image", result), shape)
    if isinstance(result, TVStokesResult):
        return Outcome(image, normal=result.normal)
    if not isinstance(result, IterationResult):
        return Outcome(image)
    first = result.step1_iteration
    details: dict[str, float] = {"step1_iteration": first} if first else {}
    return Outcome(image, result.iteration, result.history, details=details, normal=result.normal)


def _ignore(*_: Any, **__: Any) -> None:
    pass


class _Watcher:
    """The `callback` of a run. It measures ‖u − g‖, so that no method needs the clean image."""

    def __init__(self, scene: Scene, bar: tqdm) -> None:
        self._scene, self._bar = scene, bar
        self._distances: dict[tuple[int, int], float] = {}
        self._snapshots: dict[int, Array] = {}

    def __call__(self, record: Any = None, image: Any = None, *_: Any, **__: Any) -> None:
        self._bar.update()
        # A method may have another idea of a callback, or run a loop on something else.
        if not isinstance(record, Record) or np.shape(image) != self._scene.clean.shape:
            return
        distance = norm(image - self._scene.clean)
        self._distances[record.step, record.iteration] = distance
        self._bar.set_postfix_str(f"noise level {distance:.2f}", refresh=False)
        if record.iteration * image.size <= _KEPT_PIXELS:
            self._snapshots[record.iteration] = np.array(image)

    def added_to(self, outcome: Outcome) -> Outcome:
        if not outcome.history:
            return outcome
        history = tuple(
            replace(one, distance_to_clean=self._distances[one.step, one.iteration])
            if (one.step, one.iteration) in self._distances
            else one
            for one in outcome.history
        )
        # The paper shows the first iterate, an early one, and the one just past its best.
        shown = (1, max(2, round(outcome.iteration / 4)), outcome.iteration + 1)
        last = history[-1].iteration
        kept = {k: self._snapshots[k] for k in shown if k in self._snapshots and k <= last}
        return replace(outcome, history=history, snapshots=kept)
