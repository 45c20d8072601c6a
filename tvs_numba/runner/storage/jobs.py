"""The list of the jobs that a folder was last asked for, which says whose results are whose."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import yaml

from tvs_numba.atomic import write_text
from tvs_numba.runner.storage.folders import (
    METRICS_FILE,
    OVERRIDES_FILE,
    PLAN_FILE,
    RunFolder,
)
from tvs_numba.runner.storage.receipts import is_finished

PLAN_FORMAT = 1


@dataclass(frozen=True)
class ListedJob:
    name: str  # its folder, from the sweep's
    settings: dict[str, str]  # its overrides
    key: str
    units: list[str]

    def has_results_in(self, sweep: Path) -> bool:
        folder = RunFolder(sweep / self.name)
        return is_finished(folder, self.key) and (folder.path / METRICS_FILE).is_file()


def store_list(root: Path, jobs: list[ListedJob]) -> None:
    content = {"format": PLAN_FORMAT, "jobs": [asdict(job) for job in jobs]}
    write_text(root / PLAN_FILE, json.dumps(content))


def listed_jobs(path: Path) -> list[ListedJob] | None:
    """None for the folder of an earlier release."""
    if not (path / PLAN_FILE).is_file():
        return None
    content = json.loads((path / PLAN_FILE).read_bytes())
    if content["format"] != PLAN_FORMAT:
        raise ValueError(f"{path} has a plan of format {content['format']}, from a later release")
    return [ListedJob(**job) for job in content["jobs"]]


def unlisted_jobs(sweep: Path) -> dict[str, dict[str, str]]:
    """The settings of each job that Hydra left in a sweep without a list, by its name."""
    folders = [path.parents[1] for path in sweep.glob(f"*/**/{OVERRIDES_FILE}")]
    folders.sort(key=lambda path: (len(path.name), path.name))
    return {folder.relative_to(sweep).as_posix(): _settings_of(folder) for folder in folders}


def _settings_of(job: Path) -> dict[str, str]:
    overrides = yaml.safe_load((job / OVERRIDES_FILE).read_bytes())
    pairs = (override.lstrip("+").partition("=") for override in overrides)
    return {key: value for key, _, value in pairs}
