"""Optional dependencies."""

from importlib.util import find_spec


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    if not all(map(_is_installed, modules)):
        command = f'pip install ".[{extra}]"'
        raise ImportError(f"{purpose} needs an extra: run {command} in the tvs-numba folder")


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ModuleNotFoundError:  # its parent is missing
        return False
