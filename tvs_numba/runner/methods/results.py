"""A method's outcome, with all that a reader must know to judge it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tvs_numba.runner.methods import notes
from tvs_numba.runner.methods.running import Outcome
from tvs_numba.runner.methods.tuning import following, scenes_for, settled
from tvs_numba.runner.parts.tree import Part
from tvs_numba.runner.problems.scene import Scene


@dataclass(frozen=True)
class Result(Outcome):
    settled: Part | None = None  # the method as it ran; None if each channel had its own
    tuned: dict[str, float] = field(default_factory=dict)  # what the clean image chose
    notes: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()  # why its scores could mislead


def described(name: str, method: Part, scene: Scene, outcomes: Sequence[Outcome]) -> Result:
    """`name` is the one that it has in the results. Stored outcomes may have had another."""
    pairs = zip(scenes_for(method, scene), outcomes, strict=True)
    results = [_described(name, method, *pair) for pair in pairs]
    return results[0] if len(results) == 1 else _joined(results)


def _described(name: str, method: Part, scene: Scene, outcome: Outcome) -> Result:
    method = following(method, scene)
    if outcome.found:
        method = settled(method, outcome.found.values)
    return Result(
        **vars(outcome),
        settled=method,
        tuned=notes.chosen_by_the_clean_image(method, scene),
        notes=tuple(notes.on_a_run(name, method, outcome, scene)),
        caveats=tuple(notes.on_a_search(name, method, outcome, scene)),
    )


def _joined(channels: list[Result]) -> Result:
    tuned = {
        f"{key}_{colour}": value
        for colour, channel in zip("rgb", channels, strict=True)
        for key, value in channel.tuned.items()
    }
    apart = "The paper's methods are for grey, and ran on each channel alone."
    return Result(
        np.dstack([channel.image for channel in channels]),
        max(channel.iteration for channel in channels),
        seconds=sum(channel.seconds for channel in channels),
        search_seconds=sum(channel.search_seconds for channel in channels),
        search_runs=sum(channel.search_runs for channel in channels),
        tuned=tuned,
        notes=(*(note for channel in channels for note in channel.notes), apart),
        caveats=tuple(caveat for channel in channels for caveat in channel.caveats),
    )
