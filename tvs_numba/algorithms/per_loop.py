"""Lets a schedule, a stop or a hook hold state, though SURE and Algorithm 5 run several loops."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

Part = TypeVar("Part")


@dataclass(frozen=True)
class PerLoop:
    """Stands in for a part of which each loop makes its own."""

    make: Callable[..., Any]

    def given(self, **context: Any) -> "PerLoop":
        return PerLoop(partial(self.make, **context))


def for_this_loop(part: Part) -> Part:
    return part.make() if isinstance(part, PerLoop) else part
