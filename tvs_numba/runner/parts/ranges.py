"""What numbers an argument takes. Its signature says so, for the checks and for `best` alike."""

import math
from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter
from typing import Annotated, Any

from tvs_numba.arrays import require_count, require_number

BEST = "best"  # in place of a number: the clean image chooses


@dataclass(frozen=True)
class Range:
    """Positive numbers."""

    usual: float = 1.0  # where a search starts, if nothing better is known
    highest: float = math.inf
    zero_allowed: bool = False
    is_whole: bool = False

    def checked(self, key: str, value: Any) -> float:
        if isinstance(value, str):
            with suppress(ValueError):
                value = float(value)  # YAML takes "1e-3" for text
        if not isinstance(value, int | float) or isinstance(value, bool):
            raise ValueError(f"{key} must be a number or {BEST}, not {value!r}")
        number = require_number(key, value, zero_allowed=self.zero_allowed)
        if number > self.highest:
            raise ValueError(f"{key} must be between 0 and {self.highest:g}, not {number}")
        if self.is_whole:
            return require_count(key, int(number) if number.is_integer() else number)
        return number


Positive = Annotated[float, Range()]
PositiveOrNone = Annotated[float | None, Range()]


def declared_range(parameter: Parameter | None) -> Range | None:
    notes = getattr(getattr(parameter, "annotation", None), "__metadata__", ())
    return next((note for note in notes if isinstance(note, Range)), None)


def guessed_range(parameter: Parameter | None) -> Range:
    """For an argument that declares none. A search keeps the sign of its default.

    It is whole by its annotation, or else by a default above 1: `weight=1` is seldom a count.
    """
    if parameter is None:
        return Range()
    default = parameter.default
    usual = float(default) if isinstance(default, int | float) and default else 1.0
    if parameter.annotation is parameter.empty:
        return Range(usual, is_whole=type(default) is int and default > 1)
    return Range(usual, is_whole=parameter.annotation in (int, "int", int | None, "int | None"))
