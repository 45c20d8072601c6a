"""Opens a stored run. It reads data only, and runs nothing from the folder."""

import csv
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from tvs_numba.arrays import Array
from tvs_numba.runner.storage.folders import (
    ARRAYS_FILE,
    CONFIG_FILE,
    CONVERGENCE_FILE,
    ERROR_FILE,
    ITERATES_FILE,
    METRICS_FILE,
    NORMALS_FILE,
    SUMMARY_FILE,
    SWEEP_FILE,
)
from tvs_numba.runner.storage.jobs import job_folders, settings_of
from tvs_numba.runner.storage.record import History, RunRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMAT, DATA_SET_FORMAT = 1, 2


class Run(RunRecord):
    """A stored run. In a data set or a sweep, arrays and histories are named `<subfolder>/<name>`.

    Attributes:
        arrays: `clean`, `noisy`, and each method's result.
        metrics: As in `metrics.json`. A sweep has `summary`, the rows of `summary.csv`, and
            `jobs`, which holds each finished job's metrics with its `overrides`.
        histories: For each iterated method, a row for each outer iteration, as in its CSV.
        config: As composed, in plain dictionaries. Interpolations are left as text.
        folder: Where it is stored.
        iterates: The few that the figure `iterates` shows, as `<method>/<iteration>`.
        normals: The smoothed field of each method that has one.
        convergence: The rows of `convergence.csv`, if the run made that figure.
    """

    def figure(
        self, name: str, *, zoom: Sequence[float] | None = None, footnote: bool = True
    ) -> "Figure":
        """Draw one of the run's figures, without solving again.

        Args:
            name: "restoration", "iterates", "comparison", "zooms", "contours", "field" or
                "convergence".
            zoom: The detail to enlarge: its centre's x and y and its side, from 0 to 1.
            footnote: Whether to print the run's notes under it.
        """
        from tvs_numba.runner.reports.figures import draw  # Matplotlib is slow to load

        return draw(self, name, zoom, footnote)


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run or a sweep that any release stored.

    Args:
        folder: The one that holds `metrics.json`, or a sweep's `multirun.yaml`.

    Example:
        >>> from tvs_numba.runner import run_experiment
        >>> _ = run_experiment("image=camera", "method=steered", "figures=[]", folder="trial")
        >>> sorted(load_run("trial").arrays)
        ['clean', 'noisy', 'steered']
    """
    path = Path(folder)
    if not (path / METRICS_FILE).is_file():
        if (path / SWEEP_FILE).is_file():
            return _load_sweep(path)
        if (path / ERROR_FILE).is_file():
            raise ValueError(
                f"the run in {path} failed: {(path / ERROR_FILE).read_text('utf-8').strip()}"
            )
        raise FileNotFoundError(f"{path} is not a run's folder: it has no {METRICS_FILE}")
    metrics = json.loads((path / METRICS_FILE).read_bytes())
    if metrics.get("format") == PICTURE_FORMAT:
        histories = {
            file.stem.removeprefix("history_"): _read_history(file)
            for file in sorted(path.glob("history_*.csv"))
            if file.stem.removeprefix("history_") in metrics["methods"]
        }
        iterates, normals = (
            _read_arrays(path / name) if (path / name).exists() else {}
            for name in (ITERATES_FILE, NORMALS_FILE)
        )
        arrays, gaps = _read_arrays(path / ARRAYS_FILE), _read_history(path / CONVERGENCE_FILE)
        return Run(arrays, metrics, histories, _read_config(path), path, iterates, normals, gaps)
    if metrics.get("format") != DATA_SET_FORMAT:
        raise ValueError(
            f"{path} has format {metrics.get('format')}, which this release does not know"
        )
    names = (Path(picture["folder"]).name for picture in metrics["pictures"].values())
    return _joined(
        {name: load_run(path / name) for name in names}, metrics, _read_config(path), path
    )


def _load_sweep(path: Path) -> Run:
    summary = _read_history(path / SUMMARY_FILE, texts=("job", "result", "error"))
    listed = {row["job"] for row in summary if row["psnr"] is not None}
    folders = {
        job.relative_to(path).as_posix(): job
        for job in job_folders(path)
        if (job / METRICS_FILE).is_file() and (job.name in listed or not summary)
    }
    parts = {name: load_run(job) for name, job in folders.items()}
    jobs = {
        name: part.metrics | {"overrides": settings_of(part.folder)} for name, part in parts.items()
    }
    config = yaml.safe_load((path / SWEEP_FILE).read_bytes())
    return _joined(parts, {"jobs": jobs, "summary": summary}, config, path)


def _joined(
    parts: dict[str, Run], metrics: dict[str, Any], config: dict[str, Any], path: Path
) -> Run:
    def prefixed(attribute: str) -> dict[str, Any]:
        return {
            f"{name}/{key}": value
            for name, part in parts.items()
            for key, value in getattr(part, attribute).items()
        }

    arrays, histories = prefixed("arrays"), prefixed("histories")
    return Run(arrays, metrics, histories, config, path, prefixed("iterates"), prefixed("normals"))


def _read_arrays(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _read_history(path: Path, texts: Sequence[str] = ()) -> History:
    """A CSV file, if there is one. Cells that can be numbers are, but in the columns `texts`."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {key: text if key in texts else _value(text) for key, text in row.items()}
            for row in csv.DictReader(file)
        ]


def _value(text: str) -> Any:
    try:
        return int(text) if text.isdigit() else float(text)
    except ValueError:
        return text or None


def _read_config(folder: Path) -> dict[str, Any]:
    """A data set's pictures share its config."""
    for path in (folder / CONFIG_FILE, folder.absolute().parent / CONFIG_FILE):
        if path.is_file():
            return yaml.safe_load(path.read_bytes())
    return {}
