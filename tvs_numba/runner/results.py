"""What a run stores, and the table that it prints."""

import csv
import io
import json
import platform
from dataclasses import asdict, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from skimage.metrics import structural_similarity

from tvs_numba import __version__
from tvs_numba.algorithms.history import Record
from tvs_numba.algorithms.loops import norm
from tvs_numba.io.atomic import new_file, write_text
from tvs_numba.runner.config import Config
from tvs_numba.runner.methods import Outcome
from tvs_numba.runner.published import published_for
from tvs_numba.runner.scene import Scene

FORMAT = 1
METRICS_FILE, ERROR_FILE = "metrics.json", "error.txt"
_LIBRARIES = ("numba", "numpy", "scipy", "scikit-image", "hydra-core")
_NOT_THE_PAPERS = {
    "lena": "The paper's crop of Lena is not published; ours is chosen to resemble it.",
    "fingerprint": "The paper's fingerprint is not published; ours is a synthetic one.",
}


def measure(config: Config, scene: Scene, outcomes: dict[str, Outcome]) -> dict[str, Any]:
    """The contents of metrics.json."""
    methods = {
        name: {
            "psnr": scene.psnr(outcome.image),
            "ssim": float(
                structural_similarity(scene.clean, outcome.image.astype(float), data_range=1)
            ),
            "noise_level": norm(outcome.image - scene.clean),
            "iteration": outcome.iteration,
            "seconds": outcome.seconds,
            **outcome.details,
        }
        for name, outcome in outcomes.items()
    }
    notes = [_NOT_THE_PAPERS.get(scene.source.name), *(one.caveat for one in outcomes.values())]
    return {
        "format": FORMAT,
        "experiment": config.name,
        "image": scene.source.name,
        "stand_in": scene.source.stands_in_for is not None,
        "seed": config.seed,
        "stop": config.stop.name,
        "noisy": {"psnr": scene.psnr(scene.noisy), "noise_level": scene.level},
        "methods": methods,
        "notes": [note for note in dict.fromkeys(notes) if note],
        "versions": {
            "tvs-numba": __version__,
            "python": platform.python_version(),
            **{library: version(library) for library in _LIBRARIES},
        },
    } | _comparison(scene, outcomes)


def _comparison(scene: Scene, outcomes: dict[str, Outcome]) -> dict[str, Any]:
    published = {k: v._asdict() for k, v in published_for(scene).items() if k in outcomes}
    return {"paper": published} if published else {}


def store(
    folder: Path, scene: Scene, outcomes: dict[str, Outcome], metrics: dict[str, Any]
) -> None:
    """metrics.json comes last, so a folder that has it has the rest."""
    arrays: dict[str, Any] = {name: outcome.image for name, outcome in outcomes.items()}
    with new_file(folder / "arrays.npz") as file:
        np.savez(file, clean=scene.clean, noisy=scene.noisy, **arrays)
    for name, outcome in outcomes.items():
        if outcome.history:
            rows = [asdict(record) for record in outcome.history]
            write_csv(
                folder / f"history_{name}.csv", [field.name for field in fields(Record)], rows
            )
    write_text(folder / METRICS_FILE, json.dumps(metrics, indent=2) + "\n")


def write_csv(path: Path, columns: list[str], rows: list[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def table(metrics: dict[str, Any]) -> str:
    """Ours beside the paper's, in Markdown that also reads well on a terminal."""
    published = metrics.get("paper", {})
    header = ["method", "PSNR", "SSIM", "noise level", "iteration"]
    header += ["paper's PSNR", "paper's iteration"] if published else []
    noisy = metrics["noisy"]
    rows = [["noisy", f"{noisy['psnr']:.2f}", "", f"{noisy['noise_level']:.2f}"]]
    for name, ours in metrics["methods"].items():
        counts = ", ".join(
            str(ours[key]) for key in ("step1_iteration", "iteration") if key in ours
        )
        row = [
            name,
            f"{ours['psnr']:.2f}",
            f"{ours['ssim']:.4f}",
            f"{ours['noise_level']:.2f}",
            counts,
        ]
        if name in published:
            row += [f"{published[name]['psnr']:.2f}", published[name]["iteration"]]
        rows.append(row)
    return "\n".join([markdown_table(header, rows), "", *metrics["notes"]])


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    cells = [row + [""] * (len(header) - len(row)) for row in [header, *rows]]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
