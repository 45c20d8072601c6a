"""A sweep's results as rows, one for each job and method. All its reports are made of these."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median_low, stdev
from typing import Any

from tvs_numba.runner.config.schema import SCORES
from tvs_numba.runner.reports.runs import counted_in_means
from tvs_numba.runner.storage.folders import ERROR_FILE, METRICS_FILE
from tvs_numba.runner.storage.jobs import ListedJob

BEST_PREFIX = "best_"  # begins the column of a value that the clean image chose
Row = dict[str, Any]


def rows_of(job: ListedJob, sweep: Path, swept: Sequence[str]) -> list[Row]:
    """A job that failed has a row with its `error`, beside any results that it has too."""
    row = {"job": job.name, **{key: job.settings.get(key, "") for key in swept}}
    rows, folder = [], sweep / job.name
    if job.has_results_in(sweep):
        metrics = json.loads((folder / METRICS_FILE).read_bytes())
        rows = [row | _of_a_method(name, metrics) for name in metrics["methods"]]
    if (folder / ERROR_FILE).exists():
        rows.append(row | {"error": (folder / ERROR_FILE).read_text(encoding="utf-8").strip()})
    return rows or [row | {"error": "the job did not finish"}]


def groups(rows: list[Row], keys: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[tuple(row[key] for key in keys)].append(row)
    return found


def mean_psnr(rows: list[Row]) -> float:
    return fmean(row["psnr"] for row in rows)


def psnr_spread(rows: list[Row]) -> float:
    return stdev(row["psnr"] for row in rows) if len(rows) > 1 else 0.0


def setting_of(row: Row, keys: Sequence[str]) -> str:
    return " ".join(f"{key}={row[key]}" for key in keys)


def median_values(choices: list[dict[str, float]]) -> dict[str, float]:
    """The lower of two middle values, so that each was chosen for some picture."""
    keys = dict.fromkeys(key for values in choices for key in values)
    return {key: median_low(values[key] for values in choices if key in values) for key in keys}


def _of_a_method(name: str, metrics: dict[str, Any]) -> Row:
    pictures, scores = metrics.get("pictures", {"": metrics}), metrics["methods"][name]
    tuned = [one["tuned"][name] for one in pictures.values() if name in one.get("tuned", ())]
    return {
        "result": name,
        "label": metrics.get("labels", {}).get(name, name),
        **{key: scores[key] for key in SCORES},
        "further": {key: scores[key] for key in metrics.get("metrics", ())},
        "pictures": metrics["image"],
        "each": {key: one["methods"][name]["psnr"] for key, one in pictures.items()},
        "counted": counted_in_means(pictures),
        "failed": ", ".join(metrics.get("failed", ())),
        "stand_in": metrics["stand_in"],
        "caveats": metrics.get("caveats", []),
        "reference": metrics.get("reference"),
        "tuned": tuned,
        **{BEST_PREFIX + key: value for key, value in median_values(tuned).items()},
    }
