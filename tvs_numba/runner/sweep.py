"""The summary of a multirun, read from its job folders so that it is the same for any launcher."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from matplotlib.figure import Figure

from tvs_numba.runner import panels
from tvs_numba.runner.results import ERROR_FILE, METRICS_FILE, write_csv

_SCORES = ("psnr", "ssim", "noise_level", "iteration", "seconds")
Row = dict[str, Any]


@dataclass(frozen=True)
class _Job:
    folder: Path
    settings: dict[str, str]


def summarise(folder: Path) -> str:
    """Write summary.csv and its plot, and return the closing lines."""
    jobs = _jobs(folder)
    if not jobs:
        return ""
    keys = dict.fromkeys(key for job in jobs for key in job.settings)
    swept = [key for key in keys if len({job.settings.get(key) for job in jobs}) > 1]
    rows = [row for job in jobs for row in _rows(job, swept)]
    columns = ["job", *swept, "result", *_SCORES, "stand_in", "error"]
    write_csv(folder / "summary.csv", columns, rows)

    lines = [f"Job {row['job']} failed: {row['error']}" for row in rows if "error" in row]
    if scored := [row for row in rows if "psnr" in row]:
        _plot(scored, swept or ["job"], folder / "summary")
        for result in dict.fromkeys(row["result"] for row in scored):
            best = max((row for row in scored if row["result"] == result), key=lambda r: r["psnr"])
            setting = _setting(best, ["job", *swept])
            lines.append(
                f"Best {result}, judged by the clean image: {best['psnr']:.2f} dB at {setting}"
            )
    return "\n".join([*lines, f"Summary: {folder / 'summary.csv'}"])


def _jobs(folder: Path) -> list[_Job]:
    """This sweep's jobs. A reused folder may also hold older ones, which are left out."""
    marker = folder / "multirun.yaml"
    started = marker.stat().st_mtime if marker.exists() else 0
    jobs = []
    for path in folder.glob("*/.hydra/overrides.yaml"):
        if path.stat().st_mtime >= started:
            overrides = yaml.safe_load(path.read_text(encoding="utf-8"))
            pairs = (override.lstrip("+").partition("=") for override in overrides)
            jobs.append(_Job(path.parents[1], {key: value for key, _, value in pairs}))
    return sorted(jobs, key=lambda job: (len(job.folder.name), job.folder.name))


def _rows(job: _Job, swept: list[str]) -> list[Row]:
    row = {"job": job.folder.name, **{key: job.settings.get(key, "") for key in swept}}
    if (job.folder / ERROR_FILE).exists():
        return [row | {"error": (job.folder / ERROR_FILE).read_text(encoding="utf-8").strip()}]
    if not (job.folder / METRICS_FILE).exists():
        return [row | {"error": "the job did not finish"}]
    metrics = json.loads((job.folder / METRICS_FILE).read_text(encoding="utf-8"))
    return [
        {**row, "result": name, "stand_in": metrics["stand_in"], **{k: scores[k] for k in _SCORES}}
        for name, scores in metrics["methods"].items()
    ]


def _setting(row: Row, keys: list[str]) -> str:
    return " ".join(f"{key}={row[key]}" for key in keys)


def _plot(rows: list[Row], swept: list[str], stem: Path) -> None:
    """PSNR against the key with the most values, with a line for each setting of the others."""
    across = max(swept, key=lambda key: len({row[key] for row in rows}))
    others = [key for key in swept if key != across]
    numeric = all(_is_number(row[across]) for row in rows)
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: float(row[across])) if numeric else rows:
        result = (
            ""
            if "method" in swept and len(rows) == len({r["job"] for r in rows})
            else row["result"]
        )
        lines[f"{result} {_setting(row, others)}".strip() or "PSNR"].append(row)
    with panels.paper_style():
        figure = Figure(figsize=(8, 4))
        axes = figure.subplots()
        for label, points in lines.items():
            x = [float(row[across]) if numeric else row[across] for row in points]
            axes.plot(x, [row["psnr"] for row in points], "o-" if numeric else "o", label=label)
        stand_in = any(row["stand_in"] for row in rows)
        axes.set(xlabel=across, ylabel="PSNR (dB)", title="Stand-in image" if stand_in else "")
        figure.legend(loc="outside right upper", frameon=False, fontsize=9)
        panels.save(figure, stem)


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
