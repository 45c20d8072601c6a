"""Opens a stored run. It reads data only, and runs nothing from the folder."""

import csv
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tvs_numba.arrays import Array
from tvs_numba.runner.config.overrides import holds_text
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
from tvs_numba.runner.storage.jobs import listed_jobs, unlisted_jobs
from tvs_numba.runner.storage.record import DATA_SET_FORMAT, PICTURE_FORMAT, History, RunRecord


def read_run(path: Path) -> RunRecord:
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
        return RunRecord(
            arrays, metrics, histories, _read_config(path), path, iterates, normals, gaps
        )
    if metrics.get("format") != DATA_SET_FORMAT:
        raise ValueError(
            f"{path} has format {metrics.get('format')}, which this release does not know"
        )
    names = (Path(picture["folder"]).name for picture in metrics["pictures"].values())
    return _joined(
        {name: read_run(path / name) for name in names}, metrics, _read_config(path), path
    )


def _load_sweep(path: Path) -> RunRecord:
    summary = _read_history(path / SUMMARY_FILE, _is_text_column)
    settings = _finished_jobs(path, summary)
    parts = {name: read_run(path / name) for name in settings}
    jobs = {name: part.metrics | {"overrides": settings[name]} for name, part in parts.items()}
    config = yaml.safe_load((path / SWEEP_FILE).read_bytes())
    return _joined(parts, {"jobs": jobs, "summary": summary}, config, path)


def _finished_jobs(sweep: Path, summary: History) -> dict[str, dict[str, str]]:
    """The settings of each. Without a list, the summary tells which were the last sweep's."""
    if (jobs := listed_jobs(sweep)) is not None:
        return {job.name: job.settings for job in jobs if job.has_results_in(sweep)}
    scored = {Path(row["job"]).name for row in summary if row["psnr"] is not None}
    return {
        name: settings
        for name, settings in unlisted_jobs(sweep).items()
        if (sweep / name / METRICS_FILE).is_file() and (Path(name).name in scored or not summary)
    }


def _is_text_column(name: str) -> bool:
    return name in ("job", "result", "error", "label", "failed") or holds_text(name)


def _joined(
    parts: dict[str, RunRecord], metrics: dict[str, Any], config: dict[str, Any], path: Path
) -> RunRecord:
    def prefixed(attribute: str) -> dict[str, Any]:
        return {
            f"{name}/{key}": value
            for name, part in parts.items()
            for key, value in getattr(part, attribute).items()
        }

    arrays, histories = prefixed("arrays"), prefixed("histories")
    return RunRecord(
        arrays, metrics, histories, config, path, prefixed("iterates"), prefixed("normals")
    )


def _read_arrays(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _read_history(path: Path, is_text: Callable[[str], bool] = lambda column: False) -> History:
    """A CSV file, if there is one. Cells that can be numbers are, but in columns of text."""
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", newline="") as file:
        return [
            {key: text if is_text(key) else _value(text) for key, text in row.items()}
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
