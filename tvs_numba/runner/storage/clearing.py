"""The only two ways in which results leave a folder."""

import shutil
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from tvs_numba.runner.storage.digests import release_digest
from tvs_numba.runner.storage.folders import (
    EARLIER_FOLDER,
    METRICS_FILE,
    PLAN_FILE,
    STORE_FOLDER,
    UNITS_FOLDER,
    RunFolder,
)
from tvs_numba.runner.storage.jobs import listed_jobs
from tvs_numba.runner.storage.locks import locked
from tvs_numba.runner.storage.receipts import receipt_in


def vacate(paths: Iterable[Path], root: Path) -> Path | None:
    """Take away what the runner and Hydra wrote in these folders.

    This release can write its own again from the store. If another release wrote any, all are moved
    aside together, and it returns where to.
    """
    folders = [RunFolder(path) for path in paths]
    if not any(map(_has_another_releases_results, folders)):
        for folder in folders:
            folder.remove()
        return None
    aside = root / EARLIER_FOLDER / f"{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"
    if (root / PLAN_FILE).exists():
        (aside / STORE_FOLDER).mkdir(parents=True)
        shutil.copy(root / PLAN_FILE, aside / PLAN_FILE)
    for folder in folders:
        is_inside = folder.path.is_relative_to(root)
        folder.move_to(aside / folder.path.relative_to(root if is_inside else folder.path.anchor))
    return aside


def prune(root: Path) -> tuple[int, int]:
    """Delete what the folder's last plan does not use. Returns the counts of files and bytes."""
    if listed_jobs(root) is None:
        raise ValueError(f"{root} has no store of results, so there is nothing to prune")
    with locked(root / STORE_FOLDER, str(root)):
        used = {key for job in listed_jobs(root) or () for key in job.units}
        unused = [path for path in (root / UNITS_FOLDER).glob("*") if path.name not in used]
        unused += [root / EARLIER_FOLDER, root / ".earlier"]  # the second is an earlier release's
        folders = [path for path in unused if path.is_dir() and not path.is_symlink()]
        sizes = [
            file.stat().st_size for path in folders for file in path.rglob("*") if file.is_file()
        ]
        for path in folders:
            shutil.rmtree(path)
    return sum(size > 0 for size in sizes), sum(sizes)


def _has_another_releases_results(folder: RunFolder) -> bool:
    if (folder.path / METRICS_FILE).exists():
        receipt = receipt_in(folder)
        return receipt is None or receipt.release != release_digest()
    inner = (RunFolder(folder.path / name) for name in folder.written())
    return any(_has_another_releases_results(one) for one in inner if one.path.is_dir())
