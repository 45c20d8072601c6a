"""The command line, around Hydra's."""

import argparse
import os
import shlex
import sys
from pathlib import Path
from typing import Any, ClassVar

import hydra
from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from tvs_numba.interrupts import end_on_interrupt
from tvs_numba.runner.config.hydra_setup import CONFIG_FOLDER, prepare_hydra
from tvs_numba.runner.config.messages import explain
from tvs_numba.runner.config.overrides import as_hydra_reads
from tvs_numba.runner.job import run_job, tolerate_any_console
from tvs_numba.runner.reports.sweep import summarise
from tvs_numba.runner.storage.folders import SUMMARY_FILE, SWEEP_FILE, RunFolder
from tvs_numba.runner.storage.jobs import set_earlier_jobs_aside


class SweepFolder(Callback):
    """Notes where a sweep goes. Hydra skips `on_multirun_end` when a job has failed."""

    path: ClassVar[Path | None] = None

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        SweepFolder.path = Path(config.hydra.sweep.dir)
        if (SweepFolder.path / SWEEP_FILE).exists():
            RunFolder(SweepFolder.path).clear()  # the summary; each job sees to its own folder


def run_command() -> None:
    end_on_interrupt("interrupted", _summarise_unfinished_sweep)
    show_traceback = os.environ.get("HYDRA_FULL_ERROR") == "1"
    os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise errors, and not print them
    tolerate_any_console()
    prepare_hydra()
    try:
        if any(argument.partition("=")[0] == "--redraw" for argument in sys.argv):
            return _redraw()
        sys.argv[1:] = map(as_hydra_reads, sys.argv[1:])
        try:
            hydra.main(str(CONFIG_FOLDER), "config", version_base="1.3")(run_job)()
        finally:
            summary = _summarise_sweep()
        if summary == "":
            raise ValueError("the sweep has no jobs; does each glob match something?")
    except SystemExit as ending:
        if show_traceback and ending.__cause__:
            raise ending.__cause__ from None
        raise
    except Exception as error:
        if show_traceback:
            raise
        sys.exit(f"error: {explain(error)}")


def _summarise_sweep() -> str | None:
    if SweepFolder.path is None:
        return None
    set_earlier_jobs_aside(SweepFolder.path)
    print(summary := summarise(SweepFolder.path))
    return summary


def _summarise_unfinished_sweep() -> str:
    """Without the plot, since the interrupt may have come in the middle of a figure."""
    if SweepFolder.path is None or not summarise(SweepFolder.path, with_plot=False):
        return ""
    again = shlex.quote(f"hydra.sweep.dir={SweepFolder.path}")
    return (
        f"; {SweepFolder.path / SUMMARY_FILE} has the finished jobs. To resume, run it with {again}"
    )


def _redraw() -> None:
    from tvs_numba.runner.loading import load_run
    from tvs_numba.runner.reports.figures import save_figures

    parser = argparse.ArgumentParser(description="Draw a stored run's figures again.")
    parser.add_argument("--redraw", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--figures", nargs="+", help="default: those of the run's config")
    parser.add_argument(
        "--zoom",
        type=float,
        nargs=3,
        metavar=("X", "Y", "SIDE"),
        help="as fractions of the picture",
    )
    parser.add_argument("--no-footnote", action="store_true")
    parser.add_argument("-o", "--output", type=Path, help="a folder; default: the run's own")
    given = parser.parse_args()
    run, folder = load_run(given.redraw), RunFolder(given.output or given.redraw)
    names = given.figures or run.config.get("figures") or ["restoration"]
    save_figures(run, names, folder, given.zoom, not given.no_footnote)
    print(f"The figures are in {folder.path}")
