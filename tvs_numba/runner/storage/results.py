"""What a run stores, and the table that it prints."""

import itertools
import json
import platform
import zipfile
from dataclasses import astuple, fields
from importlib.metadata import version
from statistics import fmean
from typing import Any

import numpy as np
from skimage.metrics import structural_similarity

from tvs_numba import __version__
from tvs_numba.algorithms.history import Record
from tvs_numba.arrays import norm
from tvs_numba.runner.config.schema import Config
from tvs_numba.runner.methods.running import Outcome
from tvs_numba.runner.problems.published import published_for
from tvs_numba.runner.problems.scene import Scene
from tvs_numba.runner.reports.tables import chosen, csv_table, markdown_table, paired, store_tables
from tvs_numba.runner.storage.folders import (
    ARRAYS_FILE,
    CONVERGENCE_FILE,
    ITERATES_FILE,
    METRICS_FILE,
    NORMALS_FILE,
    RunFolder,
)
from tvs_numba.runner.storage.record import History
from tvs_numba.runner.storage.stored import DATA_SET_FORMAT, PICTURE_FORMAT

_LIBRARIES = ("numba", "numpy", "scipy", "scikit-image", "hydra-core")
_NOT_THE_PAPERS = {
    "lena": "The paper's crop of Lena is not published; ours is chosen to resemble it.",
    "fingerprint": "The paper's fingerprint is not published; ours is a synthetic one.",
}
_NOT_THE_PAPERS["fingerprint_core"] = _NOT_THE_PAPERS["fingerprint"]


def measure(config: Config, scene: Scene, outcomes: dict[str, Outcome]) -> dict[str, Any]:
    """The contents of metrics.json."""
    methods = {
        name: {
            "psnr": scene.psnr(outcome.image),
            "ssim": float(
                structural_similarity(
                    scene.clean,
                    outcome.image.astype(float),
                    data_range=1,
                    channel_axis=-1 if scene.clean.ndim == 3 else None,
                )
            ),
            "noise_level": norm(outcome.image - scene.clean),
            "iteration": outcome.iteration,
            "seconds": outcome.seconds,
            **outcome.details,
        }
        for name, outcome in outcomes.items()
    }
    notes = [_NOT_THE_PAPERS.get(scene.source.name), *scene.source.notes]
    notes += [*(note for one in outcomes.values() for note in one.notes), *config.notes]
    damage = norm(scene.noisy - scene.clean) if scene.is_inverse else scene.level
    extras = {"task": scene.task, "tuned": {k: v.tuned for k, v in outcomes.items() if v.tuned}}
    return (
        {
            "format": PICTURE_FORMAT,
            "experiment": config.name,
            "image": scene.source.name,
            "stand_in": scene.source.stands_in_for is not None,
            "seed": config.seed,
            "stop": config.stop.name,
            "noisy": {"psnr": scene.psnr(scene.noisy), "noise_level": damage},
            "methods": methods,
            "notes": [note for note in dict.fromkeys(notes) if note],
            "versions": versions(),
        }
        | {key: value for key, value in extras.items() if value}
        | _comparison(config, scene)
    )


def versions() -> dict[str, str]:
    libraries = {library: version(library) for library in _LIBRARIES}
    return {"tvs-numba": __version__, "python": platform.python_version(), **libraries}


def _comparison(config: Config, scene: Scene) -> dict[str, Any]:
    ours = [
        name
        for name, method in config.methods().items()
        if not (method.target or method.smoother or method.normal)
    ]
    published = {
        k: v._asdict()
        for k, v in published_for(scene).items()
        if k in ours and config.noise.name == "white" and not scene.is_inverse
    }
    return {"paper": published} if published else {}


def store(
    folder: RunFolder, scene: Scene, outcomes: dict[str, Outcome], metrics: dict[str, Any]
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
            folder.write_text(
                f"history_{name}.csv", csv_table(header, [*map(astuple, outcome.history)])
            )
    folder.write_text(METRICS_FILE, json.dumps(metrics, indent=2) + "\n")


def store_convergence(folder: RunFolder, rows: History) -> None:
    folder.write_text(CONVERGENCE_FILE, csv_table([*rows[0]], [[*row.values()] for row in rows]))


def store_data_set(
    folder: RunFolder,
    name: str,
    pictures: dict[str, dict[str, Any]],
    failures: dict[str, str],
    reference: str | None,
) -> str:
    """The means of the pictures' metrics, and the tables of PSNR. Returns one to print."""
    first, *_ = everyone = list(pictures.values())
    means = {
        method: _means([one["methods"][method] for one in everyone]) for method in first["methods"]
    }
    noisy = _means([one["noisy"] for one in everyone])
    metrics = {key: value for key, value in first.items() if key not in ("folder", "tuned")} | {
        "format": DATA_SET_FORMAT,
        "image": name,
        "noisy": noisy,
        "methods": means,
        "notes": list(dict.fromkeys(note for one in everyone for note in one["notes"])),
        "pictures": {
            k: {"folder": v["folder"], "methods": v["methods"], "tuned": v.get("tuned", {})}
            for k, v in pictures.items()
        },
        "failed": failures,
        "reference": reference,
    }
    rows = [
        [label, *(f"{scores['psnr']:.2f}" for scores in one["methods"].values())]
        for label, one in (*pictures.items(), ("mean", metrics))
    ]
    if reference:
        psnrs = {
            name: np.array([one["methods"][name]["psnr"] for one in everyone]) for name in means
        }
        pairs = (paired(list(own - psnrs[reference])) for own in psnrs.values())
        rows += map(list, zip((f"minus {reference}", "95% interval"), *pairs, strict=True))
    tuned = [name for name in means if any(name in one.get("tuned", ()) for one in everyone)]
    for row, one in zip(rows, itertools.chain(everyone, itertools.repeat({})), strict=False):
        row += [chosen(one.get("tuned", {}).get(name, {})) for name in tuned]
    header = ["picture", *means, *(f"† {name} chose" for name in tuned)]
    text = store_tables(folder, header, rows, tuned=tuned)
    folder.write_text(METRICS_FILE, json.dumps(metrics, indent=2) + "\n")
    return text


def _means(scores: list[dict[str, float]]) -> dict[str, float]:
    """Of what every picture has. One in colour has no single η, for example."""
    shared = [key for key in scores[0] if all(key in one for one in scores)]
    return {key: fmean(one[key] for one in scores) for key in shared}


def _store_arrays(folder: RunFolder, name: str, arrays: dict[str, Any]) -> None:
    """As `np.savez` would, but for any names: it takes "file" for one of its own arguments."""
    with folder.new_file(name) as file, zipfile.ZipFile(file, "w") as archive:
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def table(metrics: dict[str, Any]) -> str:
    """Ours beside the paper's, in Markdown that also reads well on a terminal."""
    published, tuned = metrics.get("paper", {}), metrics.get("tuned", {})
    header = ["method", "PSNR", "SSIM", "noise level", "iteration"]
    header += ["paper's PSNR", "its noise level", "its iteration"] if published else []
    noisy = metrics["noisy"]
    rows = [["noisy", f"{noisy['psnr']:.2f}", "", f"{noisy['noise_level']:.2f}"]]
    for name, ours in metrics["methods"].items():
        counts = ", ".join(
            str(ours[key]) for key in ("step1_iteration", "iteration") if key in ours
        )
        row = [
            f"{name} † {chosen(tuned[name])}" if name in tuned else name,
            f"{ours['psnr']:.2f}",
            f"{ours['ssim']:.4f}",
            f"{ours['noise_level']:.2f}",
            counts,
        ]
        if name in published:
            paper = published[name]
            row += [f"{paper['psnr']:.2f}", f"{paper['noise_level']:.2f}", paper["iteration"]]
        rows.append(row)
    return "\n".join([markdown_table(header, rows), "", *metrics["notes"]])
