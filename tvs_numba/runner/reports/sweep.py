"""The summary of a multirun, read from its job folders so that it is the same for any launcher."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from tvs_numba.runner.config.schema import SCORES
from tvs_numba.runner.reports.runs import counted_in_means
from tvs_numba.runner.reports.tables import (
    chosen,
    csv_table,
    is_number,
    paired,
    shown,
    store_tables,
)
from tvs_numba.runner.storage.folders import ERROR_FILE, METRICS_FILE, SUMMARY_FILE, RunFolder
from tvs_numba.runner.storage.jobs import Job, jobs_in

# These say what the problem is, and so are never a setting to be chosen.
_CONDITIONS = ("seed", "image", "noise", "blur", "holes", "experiment", "metrics", "expect")
_BEST = "best_"  # begins the column of a value that the clean image chose
Row = dict[str, Any]


def summarise(path: Path, with_plot: bool = True) -> str:
    """Write summary.csv, its plot and the tables, and return the closing lines."""
    jobs, folder = jobs_in(path), RunFolder(path)
    if not jobs:
        return ""
    keys = dict.fromkeys(key for job in jobs for key in job.settings)
    swept = [key for key in keys if len({job.settings.get(key) for job in jobs}) > 1]
    rows = [row for job in jobs for row in _rows(job, swept)]
    found = dict.fromkeys(key for row in rows for key in row if key.startswith(_BEST))
    further = dict.fromkeys(key for row in rows for key in row.get("further", ()))
    columns = ["job", *swept, "result", *SCORES, *further, "stand_in", "error", *found]
    columns += ["label"] * any(row.get("label") != row.get("result") for row in rows)
    folder.write_text(SUMMARY_FILE, csv_table(columns, [_cells(row, columns) for row in rows]))

    lines = [f"Job {row['job']} failed: {row['error']}" for row in rows if "error" in row]
    if kept := sum(job.was_kept for job in jobs):
        lines.append(f"Resumed: {kept} of {len(jobs)} jobs had finished before, and were kept.")
    if scored := [row for row in rows if "psnr" in row]:
        if "method" in swept and all(row["method"] == row["result"] for row in scored):
            swept.remove("method")  # it says no more than the result's name
        if with_plot:
            _plot(scored, swept, folder)
        lines += [_tabulate(scored, swept, folder), *_best(scored, swept)]
    return "\n".join([*lines, f"Summary: {path / SUMMARY_FILE}"])


def _cells(row: Row, columns: list[str]) -> list[Any]:
    return [(row | row.get("further", {})).get(column) for column in columns]


def _rows(job: Job, swept: list[str]) -> list[Row]:
    row = {"job": job.folder.name, **{key: job.settings.get(key, "") for key in swept}}
    rows: list[Row] = []
    if not job.has_ended:
        return [row | {"error": "the job did not finish"}]
    if (job.folder / METRICS_FILE).exists():
        metrics = json.loads((job.folder / METRICS_FILE).read_text(encoding="utf-8"))
        row |= {"stand_in": metrics["stand_in"], "pictures": metrics["image"]}
        row |= {"caveats": metrics.get("caveats", [])}
        pictures = metrics.get("pictures", {"": metrics})
        for name, ours in metrics["methods"].items():
            each = {
                key: pictures[key]["methods"][name]["psnr"] for key in counted_in_means(pictures)
            }
            tuned = [
                one["tuned"][name] for one in pictures.values() if name in one.get("tuned", ())
            ]
            extras = {"each": each, "tuned": tuned, "reference": metrics.get("reference")}
            extras |= {_BEST + key: value for key, value in _median_values([extras]).items()}
            extras["further"] = {key: ours[key] for key in metrics.get("metrics", ())}
            extras["label"] = metrics.get("labels", {}).get(name, name)
            rows.append(row | extras | {"result": name, **{key: ours[key] for key in SCORES}})
    if (job.folder / ERROR_FILE).exists():  # beside metrics, if only some of a data set failed
        rows.append(row | {"error": (job.folder / ERROR_FILE).read_text(encoding="utf-8").strip()})
    return rows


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
    for (result,), own in _groups(rows, ["label"]).items() if settings or not conditions else ():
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
    tuned = [result for result in results if any(r["tuned"] for r in rows if r["result"] == result)]
    reference, table = rows[0]["reference"], []
    for labels, members in _groups(rows, ["pictures", *keys]).items():
        each = {result: own for (result,), own in _groups(members, ["result"]).items()}
        cells = dict(zip(["pictures", *keys], labels, strict=True))
        cells |= {
            result: f"{_mean(each[result]):.2f}" if result in each else "" for result in results
        }
        for result, own in each.items():
            for key in own[0]["further"]:
                scores = [row["further"].get(key) for row in own]
                cells[f"{result} {key}"] = shown(None if None in scores else fmean(scores))
            if "seed" in swept:
                cells[f"{result} sd over seeds"] = f"{_spread(own):.2f}" if len(own) > 1 else ""
            if reference in each and result != reference:
                mean, interval = paired(_differences(own, each[reference]))
                cells |= {f"{result} minus {reference}": mean, f"{result} 95% interval": interval}
        for result in (result for result in tuned if result in each):
            cells[f"† {result} chose"] = chosen(_median_values(each[result]))
        table.append(cells)
    header = list(dict.fromkeys(key for cells in table for key in cells))
    lines = [[cells.get(key, "") for key in header] for cells in table]
    titles = {result: _title(result, rows) + " †" * (result in tuned) for result in results}
    caveats = dict.fromkeys(caveat for row in rows for caveat in row["caveats"])
    return store_tables(folder, header, lines, 1 + len(keys), titles, list(caveats))


def _title(result: str, rows: list[Row]) -> str:
    """Its label, or each of them where the sweep is over its parts."""
    return " or ".join(dict.fromkeys(row["label"] for row in rows if row["result"] == result))


def _spread(rows: list[Row]) -> float:
    return stdev(row["psnr"] for row in rows) if len(rows) > 1 else 0.0


def _differences(rows: list[Row], references: list[Row]) -> list[float]:
    """One for each picture, averaged over seeds, which are not independent evidence."""
    pairs = list(zip(rows, references, strict=False))
    names = [name for name in rows[0]["each"] if all(name in row["each"] for row in rows)]
    return [
        fmean(one["each"][name] - other["each"][name] for one, other in pairs) for name in names
    ]


def _median_values(rows: list[Row]) -> dict[str, float]:
    found = [values for row in rows for values in row["tuned"]]
    keys = dict.fromkeys(key for values in found for key in values)
    return {key: median(values[key] for values in found if key in values) for key in keys}


def _plot(rows: list[Row], swept: list[str], folder: RunFolder) -> None:
    """PSNR against the key with the most values, with a line for each setting of the others."""
    from tvs_numba.runner.reports import panels  # Matplotlib is slow to load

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
        figure = panels.PaperFigure(figsize=(8, 4))
        axes = figure.subplots()
        for (result, *_), line in _groups(rows, ["label", *others]).items():
            points = _groups(line, [across])
            x = [float(value) if numeric else panels.literal(value[-40:]) for (value,) in points]
            label = panels.literal(f" {result} {_setting(line[0], others)}")
            spreads = [*map(_spread, points.values())] if "seed" in swept != ["seed"] else None
            means, style = [*map(_mean, points.values())], "o-" if numeric else "o"
            axes.errorbar(x, means, spreads, fmt=style, capsize=3, label=label)
        if not numeric:
            for tick in axes.get_xticklabels():
                tick.set(rotation=30, horizontalalignment="right", rotation_mode="anchor")
        stand_in = any(row["stand_in"] for row in rows)
        axes.set(
            xlabel=across,
            ylabel="PSNR (dB)" + ", ± one deviation over seeds" * ("seed" in swept != ["seed"]),
            title="Stand-in image" if stand_in else "",
        )
        figure.legend(loc="outside right upper", frameon=False, fontsize=9)
        panels.save(figure, folder.new_file, "summary")
