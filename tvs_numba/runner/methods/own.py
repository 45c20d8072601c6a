"""A user's own method, hook, schedule or stop, named by `_target_`."""

import inspect
import os
import sys
import sysconfig
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from hydra.utils import get_object

from tvs_numba.runner.config.schema import Target

TRUE_SIGMA = "true_sigma"  # as an argument's value
_INSTALLED = [
    Path(__file__).resolve().parents[2],
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "scripts")),
]
_target_packages: set[str] = set()  # the top-level names of all that `load` has been asked for


def is_own_file(name: str) -> bool:
    """Whether it is source that a user may edit: outside the installation, or a `_target_`'s."""
    package = _installed_package(name)
    return package is None or package in _target_packages


@cache
def _installed_package(name: str) -> str | None:
    if not os.path.isfile(name):
        return ""  # frozen, or compiled in
    path = Path(name).resolve()
    home = next((folder for folder in _INSTALLED[::-1] if path.is_relative_to(folder)), None)
    return None if home is None else path.relative_to(home).parts[0].removesuffix(".py")


def bind(target: Target, **offered: Any) -> "partial[Any]":
    """The callable with the config's arguments, and with those of `offered` that it names."""
    function = load(target)
    named = _parameters(function)
    wanted = {key: value for key, value in (target.inherited | offered).items() if key in named}
    return partial(function, **(wanted | target.arguments))


def bind_method(target: Target, sigma: float, **offered: Any) -> "partial[Any]":
    """A `sigma` with a default of its own is left alone, since it is often a filter's width."""
    named = _parameters(load(target)).get("sigma")
    arguments = {k: sigma if v == TRUE_SIGMA else v for k, v in target.arguments.items()}
    is_awaited = named is not None and (named.default is None or named.default is named.empty)
    if arguments.get("sigma") is None and (is_awaited or "sigma" in arguments):
        arguments["sigma"] = sigma
    return bind(replace(target, arguments=arguments), **offered)


def usual_value(target: Target, key: str) -> float:
    """Where to start a search."""
    default = getattr(_parameters(load(target)).get(key), "default", None)
    return float(default) if isinstance(default, int | float) and default > 0 else 1.0


def takes_an_integer(target: Target, key: str) -> bool:
    """By its annotation; or else by a default above 1, since `weight=1` is seldom a count."""
    named = _parameters(load(target)).get(key)
    if named is None or named.annotation is not named.empty:
        return named is not None and named.annotation in (int, "int")
    return type(named.default) is int and named.default > 1


def load(target: Target) -> Callable[..., Any]:
    if (here := os.getcwd()) not in sys.path:  # so that a file beside the user is found
        sys.path.append(here)
    _target_packages.add(target.path.partition(".")[0])
    try:
        function = get_object(target.path)
    except (ImportError, ValueError) as error:
        raise ValueError(
            f"_target_ {target.path} cannot be loaded: {error.__cause__ or error}"
        ) from error
    if not callable(function):
        raise ValueError(f"_target_ {target.path} cannot be called")
    return function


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
