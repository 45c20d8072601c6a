"""The experiment runner: `python run.py`, `tvs-run` once installed, and these calls."""

from tvs_numba.runner.command import main
from tvs_numba.runner.notebook import run_experiment
from tvs_numba.runner.stored import Run, load_run

__all__ = ["Run", "load_run", "main", "run_experiment"]
