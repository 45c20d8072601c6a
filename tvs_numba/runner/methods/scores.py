"""The contents of one picture's `metrics.json`."""

import math
import platform
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

from tvs_numba import __version__
from tvs_numba.arrays import Array
from tvs_numba.runner.config.schema import Experiment
from tvs_numba.runner.methods.notes import is_as_named, title_of
from tvs_numba.runner.methods.results import Result
from tvs_numba.runner.parts.aliases import METRICS
from tvs_numba.runner.parts.binding import bind
from tvs_numba.runner.parts.metrics import EXACT_PSNR
from tvs_numba.runner.parts.tree import METRIC, Part
from tvs_numba.runner.problems.published import published_for
from tvs_numba.runner.problems.scene import Scene

_LIBRARIES = ("numba", "numpy", "scipy", "scikit-image", "hydra-core")
_STANDARD = {name: Part(alias, METRIC, name, {}) for name, alias in METRICS.items()}
_NOT_THE_PAPERS = {
    "lena": "The paper's crop of Lena is not published; ours is chosen to resemble it.",
    "fingerprint": "The paper's fingerprint is not published; ours is a synthetic one.",
}
_NOT_THE_PAPERS["fingerprint_core"] = _NOT_THE_PAPERS["fingerprint"]
Scores = dict[str, Any]


def score_noisy(experiment: Experiment, scene: Scene) -> Scores:
    """This comes before any method runs, so that a mistake in a metric costs no time."""
    scores = _scores(_STANDARD | experiment.metrics, scene, scene.noisy)
    return scores | {"noise_level": float(f"{scores['noise_level']:.12g}")}


def measure(
    experiment: Experiment,
    scene: Scene,
    noisy: Scores,
    outcomes: Mapping[str, Result],
    changed: Iterable[str],
) -> dict[str, Any]:
    """`changed` names what is no longer as it was when the run was planned."""
    methods = {
        name: _scores(_STANDARD | experiment.metrics, scene, outcome.image) | _effort(outcome)
        for name, outcome in outcomes.items()
    }
    caveats = [*scene.source.caveats, *_caveats(methods, scene)]
    caveats += [caveat for outcome in outcomes.values() for caveat in outcome.caveats]
    caveats += [f"The run began before {name} changed, so run it again." for name in changed]
    notes = [_NOT_THE_PAPERS.get(scene.source.name), *scene.source.notes]
    notes += _on_the_noise(experiment, scene)
    notes += [note for outcome in outcomes.values() for note in outcome.notes]
    plain = [name for name, method in experiment.methods.items() if is_as_named(name, method)]
    titles = {name: title_of(name, method) for name, method in experiment.methods.items()}
    if_any = {
        "task": scene.task,
        "tuned": {name: one.tuned for name, one in outcomes.items() if one.tuned},
        "labels": {name: one for name, one in titles.items() if name not in (one, *plain)},
        "metrics": list(experiment.metrics),
        "caveats": list(dict.fromkeys(caveats)),
        "paper": {k: one._asdict() for k, one in published_for(scene).items() if k in plain},
    }
    return {
        "experiment": experiment.name,
        "image": scene.source.name,
        "stand_in": scene.source.stands_in_for is not None,
        "seed": experiment.seed,
        "stop": experiment.stop.alias.title,
        "noisy": noisy,
        "methods": methods,
        "notes": [note for note in dict.fromkeys([*notes, *caveats, *experiment.notes]) if note],
        "versions": versions(),
    } | {key: value for key, value in if_any.items() if value}


@cache
def versions() -> dict[str, str]:
    libraries = {library: version(library) for library in _LIBRARIES}
    return {"tvs-numba": __version__, "python": platform.python_version(), **libraries}


def _scores(metrics: Mapping[str, Part], scene: Scene, image: Array) -> Scores:
    """None stands for a score that is not finite, which JSON cannot hold."""
    scores = {}
    for name, metric in metrics.items():
        result = bind(metric, scene.context())(scene.clean.copy(), image.astype(float))
        try:
            scores[name] = float(result) if math.isfinite(result) else None
        except (TypeError, ValueError):
            kind = type(result).__name__
            raise ValueError(f"{metric.alias.label} must return one number, not a {kind}") from None
    return scores


def _effort(outcome: Result) -> Scores:
    return {
        "iteration": outcome.iteration,
        "seconds": outcome.seconds,
        "search_seconds": outcome.search_seconds,
        "search_runs": outcome.search_runs,
        **outcome.details,
    }


def _caveats(methods: Mapping[str, Scores], scene: Scene) -> Iterator[str]:
    picture = scene.source.name.removeprefix("file ")
    for name, scores in methods.items():
        if scores["psnr"] >= EXACT_PSNR:
            yield f"{name} restores {picture} exactly, so its PSNR is given as {EXACT_PSNR:g} dB."
        for metric in (metric for metric, score in scores.items() if score is None):
            yield f"The {metric} of {name} on {picture} is not finite, and is left blank."


def _on_the_noise(experiment: Experiment, scene: Scene) -> Iterator[str]:
    if scene.source.twin is not None:
        yield "The noise is real. The true σ is that of the difference from the clean image."
        return
    if label := experiment.noise.alias.label:
        yield f"The noise is from {label}."
    if experiment.bits is not None:
        yield f"The noisy picture was clipped, and rounded to {experiment.bits} bits."
    elif experiment.clip:
        yield "The noisy picture was clipped to [0, 1]."
