"""Finds the callable that a `_target_` names, and tells a user's source from a library's."""

import os
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from hydra.utils import get_object

PACKAGE = Path(__file__).resolve().parents[2]
_LIBRARIES = ("site-packages", "dist-packages")
_INSTALLED = [
    PACKAGE,
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "scripts")),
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
    return not is_installed(name) or _installed_package(name) in _target_packages


def is_installed(name: str) -> bool:
    return _installed_package(name) is not None


@cache
def _installed_package(name: str) -> str | None:
    if name.startswith("<") or not os.path.isfile(name):
        return ""  # frozen, or compiled in
    path = Path(name).resolve()
    homes = [*(folder for folder in path.parents if folder.name in _LIBRARIES), *_INSTALLED]
    home = next((folder for folder in homes if path.is_relative_to(folder)), None)
    return None if home is None else path.relative_to(home).parts[0].removesuffix(".py")
