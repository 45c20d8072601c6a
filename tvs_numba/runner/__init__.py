"""The experiment runner: `python run.py`, `tvs-run` once installed, and these calls."""

import atexit
import gc
import importlib
from typing import TYPE_CHECKING, Any

# Loaded on first use, so that `main` can prepare the process before the slow imports.
_HOMES = {"Run": "loading", "load_run": "loading", "run_experiment": "notebook"}
__all__ = ["Run", "load_run", "main", "run_experiment"]

if TYPE_CHECKING:
    from tvs_numba.runner.loading import Run, load_run
    from tvs_numba.runner.notebook import run_experiment


def main() -> None:
    """Run what the command line asks for. HYDRA_FULL_ERROR=1 shows an error's traceback."""
    # The libraries make a million lasting objects as they load. Searching those for garbage, as
    # they come and again at the exit, would take a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from tvs_numba.runner.command import run_command

    run_command()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
