"""Writes one picture's results, and a data set's."""

import csv
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import astuple, fields
from typing import Any, BinaryIO

import numpy as np

from tvs_numba.algorithms.history import Record
from tvs_numba.runner.methods.running import Outcome
from tvs_numba.runner.problems.scene import Scene
from tvs_numba.runner.storage.folders import (
    ARRAYS_FILE,
    CONVERGENCE_FILE,
    ITERATES_FILE,
    METRICS_FILE,
    NORMALS_FILE,
    RunFolder,
)
from tvs_numba.runner.storage.record import DATA_SET_FORMAT, PICTURE_FORMAT, History


def store(
    folder: RunFolder, scene: Scene, outcomes: Mapping[str, Outcome], metrics: dict[str, Any]
) -> None:
    """metrics.json comes last, so a folder that has it has the rest."""
    results = {name: outcome.image for name, outcome in outcomes.items()}
    _store_arrays(folder, ARRAYS_FILE, {"clean": scene.clean, "noisy": scene.noisy, **results})
    iterates = {
        f"{name}/{number}": image
        for name, outcome in outcomes.items()
        for number, image in outcome.snapshots.items()
    }
    if iterates:
        _store_arrays(folder, ITERATES_FILE, iterates)
    if normals := {name: one.normal for name, one in outcomes.items() if one.normal is not None}:
        _store_arrays(folder, NORMALS_FILE, normals)
    for name, outcome in outcomes.items():
        if outcome.history:
            header = [field.name for field in fields(Record)]
            _store_rows(folder, f"history_{name}.csv", [header, *map(astuple, outcome.history)])
    _store_metrics(folder, PICTURE_FORMAT, metrics)


def store_convergence(folder: RunFolder, rows: History) -> None:
    _store_rows(folder, CONVERGENCE_FILE, [rows[0].keys(), *(row.values() for row in rows)])


def store_data_set(folder: RunFolder, metrics: dict[str, Any]) -> None:
    _store_metrics(folder, DATA_SET_FORMAT, metrics)


def _store_metrics(folder: RunFolder, number: int, metrics: dict[str, Any]) -> None:
    folder.write_text(METRICS_FILE, json.dumps({"format": number} | metrics, indent=2) + "\n")


def _store_rows(folder: RunFolder, name: str, rows: list[Any]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    folder.write_text(name, text.getvalue())


def _store_arrays(folder: RunFolder, name: str, arrays: dict[str, Any]) -> None:
    with folder.new_file(name) as file:
        write_arrays(file, arrays)


def write_arrays(file: BinaryIO, arrays: dict[str, Any]) -> None:
    """As `np.savez` would, but for any names: it takes "file" for one of its own arguments."""
    with zipfile.ZipFile(file, "w") as archive:
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
