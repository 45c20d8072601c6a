"""Spares a search the solves that it has already made, as it does step 1 while it varies step 2."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.solvers.iteration import Solution

Result = TypeVar("Result", bound=Solution)
_MOST_KEPT = 48
_MOST_VALUES = 2**23  # in the data of those; each solve holds six times as many


@dataclass(frozen=True, eq=False)
class _Solve:
    kind: object
    data: Array
    eta: float
    result: Any


_memory: ContextVar[list[_Solve] | None] = ContextVar("memory", default=None)


@contextmanager
def remembering_solves() -> Iterator[None]:
    token = _memory.set([])
    try:
        yield
    finally:
        _memory.reset(token)


def recalled_or(
    solve: Callable[..., Result], data: Array, eta: float, start: Result | None, settings: object
) -> Result:
    """`solve(data, eta, warm_start=start)`, which depends on nothing else but its `settings`.

    Where the same data was solved with another η, the nearest of those is the start.
    """
    if (memory := _memory.get()) is None:
        return solve(data, eta, warm_start=start)
    kind = (data.flat[:: 1 + data.size // 16].tobytes(), settings)  # which tells most apart at once
    alike = [one for one in memory if one.kind == kind and np.array_equal(one.data, data)]
    nearest = min(alike, key=lambda one: abs(math.log(one.eta / eta)), default=None)
    if nearest and nearest.eta == eta:
        memory.remove(nearest)
    else:
        result = solve(data, eta, warm_start=nearest.result if nearest else start)
        nearest = _Solve(kind, data.copy(), eta, result)
    memory.insert(0, nearest)
    del memory[min(_MOST_KEPT, _MOST_VALUES // data.size) :]
    # The caller may write into what it gets.
    arrays = (item for item in vars(nearest.result).items() if isinstance(item[1], np.ndarray))
    return replace(nearest.result, **{name: array.copy() for name, array in arrays})
