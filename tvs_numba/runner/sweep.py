"""The summary of a multirun, read from its job folders so that it is the same for any launcher."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import yaml
from matplotlib.figure import Figure

from tvs_numba.runner import panels
from tvs_numba.runner.folders import ERROR_FILE, METRICS_FILE, RunFolder
from tvs_numba.runner.tables import csv_table, is_number, store_tables

_SCORES = ("psnr", "ssim", "noise_level", "iteration", "seconds")
# These say what the problem is, and so are never a setting to be chosen.
_CONDITIONS = ("seed", "image", "noise", "experiment")
Row = dict[str, Any]


@dataclass(frozen=True)
class _Job:
    folder: Path
    settings: dict[str, str]


def summarise(path: Path) -> str:
    """Write summary.csv, its plot and the tables, and return the closing lines."""
    jobs, folder = _jobs(path), RunFolder(path)
    if not jobs:
        return ""
    keys = dict.fromkeys(key for job in jobs for key in job.settings)
    swept = [key for key in keys if len({job.settings.get(key) for job in jobs}) > 1]
    rows = [row for job in jobs for row in _rows(job, swept)]
    columns = ["job", *swept, "result", *_SCORES, "stand_in", "error"]
    folder.write_text("summary.csv", csv_table(columns, [[*map(row.get, columns)] for row in rows]))

    lines = [f"Job {row['job']} failed: {row['error']}" for row in rows if "error" in row]
    if scored := [row for row in rows if "psnr" in row]:
        if "method" in swept and all(row["method"] == row["result"] for row in scored):
            swept.remove("method")  # it says no more than the result's name
        _plot(scored, swept, folder)
        lines += [_tabulate(scored, swept, folder), *_best(scored, swept)]
    return "\n".join([*lines, f"Summary: {path / 'summary.csv'}"])


def _jobs(folder: Path) -> list[_Job]:
    """This sweep's jobs. A reused folder may also hold others, which are left out."""
    marker = folder / "multirun.yaml"
    started = marker.stat().st_mtime if marker.exists() else 0
    jobs = []
    for path in folder.glob("**/.hydra/overrides.yaml"):
        if path.stat().st_mtime >= started:
            overrides = yaml.safe_load(path.read_text(encoding="utf-8"))
            pairs = (override.lstrip("+").partition("=") for override in overrides)
            jobs.append(_Job(path.parents[1], {key: value for key, _, value in pairs}))
    return sorted(jobs, key=lambda job: (len(job.folder.name), job.folder.name))


def _rows(job: _Job, swept: list[str]) -> list[Row]:
    row = {"job": job.folder.name, **{key: job.settings.get(key, "") for key in swept}}
    rows: list[Row] = []
    if (job.folder / METRICS_FILE).exists():
        metrics = json.loads((job.folder / METRICS_FILE).read_text(encoding="utf-8"))
        row |= {"stand_in": metrics["stand_in"], "pictures": metrics["image"]}
        results = metrics["methods"].items()
        rows += [row | {"result": name, **{k: ours[k] for k in _SCORES}} for name, ours in results]
    if (job.folder / ERROR_FILE).exists():  # beside metrics, if only some of a data set failed
        rows.append(row | {"error": (job.folder / ERROR_FILE).read_text(encoding="utf-8").strip()})
    return rows or [row | {"error": "the job did not finish"}]


def _groups(rows: list[Row], keys: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def _mean(rows: list[Row]) -> float:
    return fmean(row["psnr"] for row in rows)


def _setting(row: Row, keys: Sequence[str]) -> str:
    return " ".join(f"{key}={row[key]}" for key in keys)


def _best(rows: list[Row], swept: list[str]) -> Iterator[str]:
    conditions = [key for key in swept if key.partition(".")[0] in _CONDITIONS]
    settings = [key for key in swept if key not in conditions]
    for (result,), own in _groups(rows, ["result"]).items() if settings or not conditions else ():
        # A setting that failed on the hardest picture must not win by that.
        best = max(_groups(own, settings).values(), key=lambda runs: (len(runs), _mean(runs)))
        where = _setting(best[0], settings if conditions else ["job", *settings])
        over = f", averaged over {' and '.join(conditions)}" if conditions else ""
        yield f"Best {result}, judged by the clean image: {_mean(best):.2f} dB at {where}{over}"


def _tabulate(rows: list[Row], swept: list[str], folder: RunFolder) -> str:
    """A row for each data set and setting, averaged over seeds, and a column for each method."""
    apart = [key for key in swept if key != "seed"]
    keys = [key for key in apart if key not in ("image", "image.name", "image.path")]
    if len(_groups(rows, ["pictures", *keys])) < len(_groups(rows, apart)):  # alike in name only
        keys = apart
    results = [result for (result,) in _groups(rows, ["result"])]
    table = []
    for labels, members in _groups(rows, ["pictures", *keys]).items():
        each = _groups(members, ["result"])
        table.append(
            [*labels, *(f"{_mean(each[r,]):.2f}" if (r,) in each else "" for r in results)]
        )
    return store_tables(folder, ["pictures", *keys, *results], table, labels=1 + len(keys))


def _plot(rows: list[Row], swept: list[str], folder: RunFolder) -> None:
    """PSNR against the key with the most values, with a line for each setting of the others."""
    keys = [key for key in swept if key != "seed"] or swept or ["result"]
    across = max(keys, key=lambda key: len(_groups(rows, [key])))
    others = [key for key in keys if key != across]
    numeric = all(is_number(row[across]) for row in rows)
    rows = sorted(rows, key=lambda row: float(row[across])) if numeric else rows
    if "image.path" in keys and len(_groups(rows, ["pictures"])) == len(
        _groups(rows, ["image.path"])
    ):
        rows = [row | {"image.path": row["pictures"].removeprefix("file ")} for row in rows]
    with panels.paper_style():
        figure = Figure(figsize=(8, 4))
        axes = figure.subplots()
        for (result, *_), line in _groups(rows, ["result", *others]).items():
            points = _groups(line, [across])
            x = [float(value) if numeric else panels.literal(value[-40:]) for (value,) in points]
            label = panels.literal(f" {result} {_setting(line[0], others)}")
            axes.plot(x, [*map(_mean, points.values())], "o-" if numeric else "o", label=label)
        if not numeric:
            for tick in axes.get_xticklabels():
                tick.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
        stand_in = any(row["stand_in"] for row in rows)
        axes.set(xlabel=across, ylabel="PSNR (dB)", title="Stand-in image" if stand_in else "")
        figure.legend(loc="outside right upper", frameon=False, fontsize=9)
        panels.save(figure, folder.new_file, "summary")
