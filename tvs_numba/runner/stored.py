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
from tvs_numba.runner.folders import (
    ARRAYS_FILE,
    CONFIG_FILE,
    ERROR_FILE,
    ITERATES_FILE,
    METRICS_FILE,
)
from tvs_numba.runner.record import History, RunRecord

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_FORMAT, DATA_SET_FORMAT = 1, 2


class Run(RunRecord):
    """A stored run. In that of a data set, arrays and histories are named `<subfolder>/<name>`.

    Attributes:
        arrays: `clean`, `noisy`, and each method's result.
        metrics: As in `metrics.json`.
        histories: For each iterated method, a row for each outer iteration, as in its CSV.
        config: As composed, in plain dictionaries. Interpolations are left as text.
        folder: Where it is stored.
    """

    def figure(
        self, name: str, *, zoom: Sequence[float] | None = None, footnote: bool = True
    ) -> "Figure":
        """Draw one of the run's figures, without solving again.

        Args:
            name: "restoration", "iterates", "comparison", "zooms" or "contours".
            zoom: The detail to enlarge: its centre's x and y and its side, from 0 to 1.
            footnote: Whether to print the run's notes under it.
        """
        from tvs_numba.runner.figures import draw  # Matplotlib is slow to load

        return draw(self, name, zoom, footnote)


def load_run(folder: str | os.PathLike[str]) -> Run:
    """Open a run that any release stored.

    Args:
        folder: The one that holds `metrics.json`.

    Example:
        >>> from tvs_numba.runner import run_experiment
        >>> _ = run_experiment("image=camera", "method=steered", "figures=[]", folder="trial")
        >>> sorted(load_run("trial").arrays)
        ['clean', 'noisy', 'steered']
    """
    path = Path(folder)
    if not (path / METRICS_FILE).is_file():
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
        iterates = _read_arrays(path / ITERATES_FILE) if (path / ITERATES_FILE).exists() else {}
        return Run(
            _read_arrays(path / ARRAYS_FILE), metrics, histories, _read_config(path), path, iterates
        )
    if metrics.get("format") != DATA_SET_FORMAT:
        raise ValueError(
            f"{path} has format {metrics.get('format')}, which this release does not know"
        )
    names = (Path(picture["folder"]).name for picture in metrics["pictures"].values())
    parts = {name: load_run(path / name) for name in names}
    arrays = {f"{name}/{k}": v for name, part in parts.items() for k, v in part.arrays.items()}
    histories = {
        f"{name}/{k}": v for name, part in parts.items() for k, v in part.histories.items()
    }
    return Run(arrays, metrics, histories, _read_config(path), path)


def _read_arrays(path: Path) -> dict[str, Array]:
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _read_history(path: Path) -> History:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        {
            key: (int if text.isdigit() else float)(text) if text else None
            for key, text in row.items()
        }
        for row in rows
    ]


def _read_config(folder: Path) -> dict[str, Any]:
    """A data set's pictures share its config."""
    for path in (folder / CONFIG_FILE, folder.absolute().parent / CONFIG_FILE):
        if path.is_file():
            return yaml.safe_load(path.read_bytes())
    return {}
