"""Finds the callable that a `_target_` names, and tells a user's source from a library's."""

import os
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from hydra.utils import get_object

_INSTALLED = [
    Path(__file__).resolve().parents[2],
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "scripts")),
]
_target_packages: set[str] = set()  # the top-level names of all that `load` has been asked for


def find_modules_in(folder: str) -> None:
    """So that a file beside the user is found, after anything that is installed."""
    if folder not in sys.path:
        sys.path.append(folder)


def load(target: str) -> Callable[..., Any]:
    _target_packages.add(target.partition(".")[0])
    try:
        function = get_object(target)
    except (ImportError, ValueError) as error:
        cause = error.__cause__ or error
        raise ValueError(f"_target_ {target} cannot be loaded: {cause}") from error
    if not callable(function):
        raise ValueError(f"_target_ {target} cannot be called")
    return function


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
