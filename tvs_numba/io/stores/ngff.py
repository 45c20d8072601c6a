"""OME-Zarr's metadata, versions 0.1 to 0.5."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zarr

from tvs_numba.io.picture import Picture, PictureError
from tvs_numba.io.recognition import is_store
from tvs_numba.io.units import Step

AXES = "TCZYX"
_TYPES = {"T": "time", "C": "channel"}


@dataclass(frozen=True)
class Multiscale:
    """One image, at full resolution and then ever smaller."""

    levels: tuple[Path, ...]
    axes: str
    spacings: tuple[dict[str, Step], ...]  # one for each level
    name: str
    is_labels: bool


def multiscales_in(folder: Path) -> Iterator[Multiscale]:
    """A group's own images. Versions before 0.5 have no "ome" around their attributes."""
    attributes: Any = dict(zarr.open_group(folder, mode="r", use_consolidated=False).attrs)
    attributes = attributes.get("ome", attributes)
    for entry in attributes.get("multiscales", ()):
        levels = tuple(folder / dataset["path"] for dataset in entry["datasets"])
        if not all(level.resolve().is_relative_to(folder.resolve()) for level in levels):
            raise PictureError("its OME-Zarr metadata points outside the store")
        listed = entry.get("axes", AXES.lower())  # always these before 0.3, and bare names in 0.3
        described = [axis if isinstance(axis, Mapping) else {"name": axis} for axis in listed]
        axes = _letters(described)
        spacings = tuple(_spacing(axes, described, dataset, entry) for dataset in entry["datasets"])
        yield Multiscale(
            levels, axes, spacings, entry.get("name") or "", "image-label" in attributes
        )


def multiscales_below(folder: Path) -> Iterator[Multiscale]:
    """Every image of a store, such as a plate's fields. Labels are numbers, and not pictures."""
    if is_store(folder, arrays_only=True):
        return
    own = list(multiscales_in(folder)) if is_store(folder) else []
    yield from (image for image in own if not image.is_labels)
    for child in sorted(folder.iterdir()):
        if child.is_dir() and child.name != "labels":
            yield from multiscales_below(child)


def new_attributes(picture: Picture, factors: list[tuple[int, ...]]) -> dict[str, Any]:
    """Version 0.5, for levels named 0, 1 and so on that are smaller by these factors."""
    steps = [picture.spacing.get(axis, Step(1)) for axis in picture.axes]
    axes = [
        {"name": axis.lower(), "type": _TYPES.get(axis, "space")}
        | ({"unit": step.unit_name} if step.unit_name else {})
        for axis, step in zip(picture.axes, steps, strict=True)
    ]
    datasets = []
    for index, level in enumerate(factors):
        scale = [step.size * factor for step, factor in zip(steps, level, strict=True)]
        shift = [(size - step.size) / 2 for step, size in zip(steps, scale, strict=True)]
        moves = [{"type": "scale", "scale": scale}, {"type": "translation", "translation": shift}]
        datasets.append({"path": str(index), "coordinateTransformations": moves})
    image = {"name": picture.name or "image", "axes": axes, "datasets": datasets}
    return {"ome": {"version": "0.5", "multiscales": [image]}}


def _letters(axes: list[Mapping[str, Any]]) -> str:
    """By type where that is given, since names are free."""
    names = [str(axis["name"]).upper() for axis in axes]
    kinds = [
        axis.get("type", "space" if name in "ZYX" else _TYPES.get(name))
        for axis, name in zip(axes, names, strict=True)
    ]
    spatial = [name for name, kind in zip(names, kinds, strict=True) if kind == "space"]
    space = iter(spatial if set(spatial) <= set("ZYX") else "ZYX"[-len(spatial) :])
    return "".join(next(space) if k == "space" else "T" if k == "time" else "C" for k in kinds)


def _spacing(axes: str, described: list[Mapping[str, Any]], *owners: Any) -> dict[str, Step]:
    """A level's scale is multiplied by the whole image's."""
    moves = [move for owner in owners for move in owner.get("coordinateTransformations") or ()]
    scales = [move["scale"] for move in moves if "scale" in move]
    sizes = [1.0] * len(axes)
    for scale in scales:
        sizes = [size * factor for size, factor in zip(sizes, scale, strict=True)]
    steps = zip(axes, sizes, described, strict=True)
    return {a: Step.parse(size, d.get("unit")) for a, size, d in steps if scales and a != "C"}
