"""The jobs of a sweep, found by their folders so that every launcher gives the same."""

import json
from dataclasses import dataclass
from pathlib import Path

import yaml

from tvs_numba.runner.storage.folders import (
    ERROR_FILE,
    OVERRIDES_FILE,
    RECEIPT_FILE,
    SWEEP_FILE,
    RunFolder,
    remove_job,
)
from tvs_numba.runner.storage.receipts import set_aside


@dataclass(frozen=True)
class Job:
    folder: Path
    settings: dict[str, str]  # its overrides
    # Until a job ends, its folder may still hold the results of an earlier sweep.
    has_ended: bool
    was_kept: bool


def jobs_in(sweep: Path) -> list[Job]:
    """Those that the latest sweep in this folder has begun."""
    return [
        _job(path, sweep) for path in job_folders(sweep) if _is_new(path / OVERRIDES_FILE, sweep)
    ]


def job_folders(sweep: Path) -> list[Path]:
    folders = [path.parents[1] for path in sweep.glob(f"*/**/{OVERRIDES_FILE}")]
    return sorted(folders, key=lambda path: (len(path.name), path.name))


def settings_of(job: Path) -> dict[str, str]:
    overrides = yaml.safe_load((job / OVERRIDES_FILE).read_bytes())
    pairs = (override.lstrip("+").partition("=") for override in overrides)
    return {key: value for key, _, value in pairs}


def set_earlier_jobs_aside(sweep: Path) -> None:
    """The numbered jobs that a longer sweep left. A command that began none moves nothing."""
    current = {job.folder for job in jobs_in(sweep)}
    for path in job_folders(sweep) if current else ():
        if path.parent == sweep and path.name.isdigit() and path not in current:
            set_aside(RunFolder(path), sweep)
            remove_job(path)


def _job(path: Path, sweep: Path) -> Job:
    has_receipt = _is_new(path / RECEIPT_FILE, sweep)
    was_kept = has_receipt and json.loads((path / RECEIPT_FILE).read_bytes())["kept"]
    return Job(path, settings_of(path), has_receipt or _is_new(path / ERROR_FILE, sweep), was_kept)


def _is_new(path: Path, sweep: Path) -> bool:
    marker = sweep / SWEEP_FILE  # which Hydra writes as a sweep begins
    return path.exists() and marker.exists() and path.stat().st_mtime >= marker.stat().st_mtime
