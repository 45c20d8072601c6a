"""A user's own method, schedule or stop, named by `_target_`."""

import inspect
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from hydra.utils import get_object

from tvs_numba.runner.config import Target


def bind(target: Target, **offered: Any) -> "partial[Any]":
    """The callable with the config's arguments, and with those of `offered` that it names."""
    if (here := os.getcwd()) not in sys.path:  # so that a file beside the user is found
        sys.path.append(here)
    try:
        function = get_object(target.path)
    except (ImportError, ValueError) as error:
        raise ValueError(
            f"_target_ {target.path} cannot be loaded: {error.__cause__ or error}"
        ) from error
    if not callable(function):
        raise ValueError(f"_target_ {target.path} cannot be called")
    named = _parameters(function)
    wanted = {key: value for key, value in (target.inherited | offered).items() if key in named}
    return partial(function, **(wanted | target.arguments))


def build(target: Target, **offered: Any) -> Any:
    """What a class or a factory makes. A function that awaits more is left as it is."""
    bound = bind(target, **offered)
    awaited = [
        name
        for name, p in _parameters(bound).items()
        if p.default is p.empty and p.kind < p.VAR_POSITIONAL
    ]
    return bound if awaited and not inspect.isclass(bound.func) else bound()


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(function).parameters)
    except ValueError:  # compiled functions may not say
        return {}
