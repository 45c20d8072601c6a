"""Writes a store: as a copy of its original with new chunks, or else as a new array or group."""

import base64
import itertools
import os
import shutil
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr

from tvs_numba.atomic import new_folder, writing_in_folder
from tvs_numba.io.blocks import task_blocks
from tvs_numba.io.missing import Nodata
from tvs_numba.io.picture import Document, Picture, standard_axes
from tvs_numba.io.pyramids import shrink, with_same_holes
from tvs_numba.io.recognition import is_named_ome_zarr
from tvs_numba.io.stores import ngff
from tvs_numba.io.stores.reading import NODATA_KEYS, StoreOriginal

# Computes a lazy array into a stored one. Its blocks are whole chunks, so no two writes collide.
Fill = Callable[[da.Array, Any], None]

_METADATA_FILES = ("zarr.json", ".zarray", ".zgroup", ".zattrs")
_SMALLEST_LEVEL = 1024  # a new pyramid ends once it fits in this


def write_store(path: Path, document: Document, overwrite: bool, fill: Fill) -> None:
    pictures, original = document.pictures, document.original
    with new_folder(path.absolute(), overwrite) as folder:
        if isinstance(original, StoreOriginal):
            pyramids = _copy_all_but_chunks(original, pictures, folder)
        elif is_named_ome_zarr(path):
            pictures = (_for_ngff(pictures[0]),)
            pyramids = [_new_group(pictures[0], folder)]
        else:
            pyramids = [[_new_array(pictures[0], folder)]]
            _describe(pyramids[0][0], pictures[0])

        # Without its metadata, what a killed run leaves behind cannot be opened as a store.
        roots = (folder / name for name in _METADATA_FILES)
        withheld = {root: root.read_bytes() for root in roots if root.exists()}
        for root in withheld:
            root.unlink()
        for index, (picture, levels) in enumerate(zip(pictures, pyramids, strict=True)):
            old = original.levels[index] if isinstance(original, StoreOriginal) else ()
            _fill_pyramid(picture, levels, old, fill)
        for root, content in withheld.items():
            root.write_bytes(content)


def _fill_pyramid(picture: Picture, levels: list[Any], old: tuple[Path, ...], fill: Fill) -> None:
    def blocks(array: Any) -> tuple[int, ...]:
        return task_blocks(array.shape, picture.axes, array.shards or array.chunks)

    # Blocks stay about as large as they were computed, or each would be computed several times.
    sizes = zip(blocks(levels[0]), picture.pixels.chunksize, strict=True)
    whole = [size * max(1, own // size) for size, own in sizes]
    fill(picture.pixels.rechunk(whole), _ChunkByChunk(levels[0]))
    for index, (larger, level) in enumerate(itertools.pairwise(levels), 1):
        chunks = da.core.normalize_chunks(blocks(level), level.shape)
        has_holes = old and not picture.is_filled and (picture.nodata or level.dtype.kind == "f")
        before = zarr.open_array(old[index], mode="r") if has_holes else None
        make = _LevelMaker(larger, level.shape, picture.nodata, before)
        meta = np.empty((0,) * level.ndim, level.dtype)
        pixels = da.map_blocks(make, chunks=chunks, dtype=level.dtype, meta=meta)
        fill(pixels, _ChunkByChunk(level))


@dataclass(frozen=True)
class _ChunkByChunk:
    """Given many chunks at once, Zarr goes on writing the rest after one has failed."""

    array: Any

    def __setitem__(self, region: tuple[slice, ...], block: Any) -> None:
        starts, sides = [part.start or 0 for part in region], self.array.shards or self.array.chunks
        for corner in itertools.product(*map(range, [0] * block.ndim, block.shape, sides)):
            part = block[*(slice(at, at + side) for at, side in zip(corner, sides, strict=True))]
            first = np.add(starts, corner)
            with writing_in_folder():
                self.array[*map(slice, first.tolist(), (first + part.shape).tolist())] = part


@dataclass(frozen=True)
class _LevelMaker:
    larger: Any
    shape: tuple[int, ...]
    nodata: Nodata
    before: Any  # the original's level, if it may have holes

    def __call__(self, block_info: Any = None) -> Any:
        region = tuple(itertools.starmap(slice, block_info[None]["array-location"]))
        level = shrink(self.larger, self.shape, self.nodata, region)
        if self.before is None:
            return level
        return with_same_holes(level, self.before[region], self.nodata)


def _copy_all_but_chunks(
    original: StoreOriginal, pictures: tuple[Picture, ...], folder: Path
) -> list[list[Any]]:
    refilled = set(itertools.chain(*original.levels))
    retyped = any(
        zarr.open_array(levels[0], mode="r").dtype != picture.pixels.dtype
        for picture, levels in zip(pictures, original.levels, strict=True)
    )

    # Not `copytree`, which would make the copy of a read-only store read-only.
    for directory, folders, files in os.walk(original.root, onerror=_raise, followlinks=True):
        copy = folder / Path(directory).relative_to(original.root)
        copy.mkdir(exist_ok=True)
        is_refilled = Path(directory) in refilled
        folders[:] = [name for name in folders if not (is_refilled or name.startswith(".tvs-"))]
        for name in files:
            if name in _METADATA_FILES or not (is_refilled or name.startswith(".tvs-")):
                shutil.copyfile(Path(directory, name), copy / name)
    pyramids = []
    for picture, levels in zip(pictures, original.levels, strict=True):
        copies = [folder / level.relative_to(original.root) for level in levels]
        pyramids.append([_empty_copy(copy, picture) for copy in copies])
    if original.is_cut_out:
        _describe(pyramids[0][0], pictures[0])
    if retyped and original.root not in refilled:
        root = zarr.open_group(folder, mode="r")
        if root.metadata.consolidated_metadata:
            zarr.consolidate_metadata(folder)
    return pyramids


def _raise(error: OSError) -> None:
    raise error


def _empty_copy(path: Path, picture: Picture) -> Any:
    array, dtype = zarr.open_array(path, mode="r+"), picture.pixels.dtype
    if array.dtype == dtype:
        return array
    metadata = array.metadata
    if metadata.zarr_format == 2:
        layout = {"chunk_key_encoding": {"name": "v2", "separator": metadata.dimension_separator}}
    else:
        layout = {"dimension_names": metadata.dimension_names, "shards": array.shards}
    attributes: dict[str, Any] = dict(array.attrs)
    for key in attributes.keys() & NODATA_KEYS:
        marks = Nodata.parse(np.dtype(array.dtype), attributes[key]).in_type(dtype).values
        if key == "_FillValue" and marks and metadata.zarr_format == 3:  # as xarray spells it
            attributes[key] = base64.b64encode(struct.pack("<d", marks[0])).decode()
        elif marks:
            attributes[key] = _as_json(marks)
    fill = Nodata.parse(np.dtype(array.dtype), metadata.fill_value).in_type(dtype).declared
    return zarr.create_array(
        path,
        fill_value=fill,
        shape=array.shape,
        dtype=dtype,
        chunks=array.chunks,
        attributes=attributes,
        zarr_format=metadata.zarr_format,
        overwrite=True,
        **layout,
    )


def _new_array(picture: Picture, path: Path, shape: tuple[int, ...] | None = None) -> Any:
    pixels = picture.pixels
    own = picture.chunks or pixels.chunksize
    return zarr.create_array(
        path,
        shape=shape or pixels.shape,
        dtype=pixels.dtype,
        chunks=[size or block for size, block in zip(own, pixels.chunksize, strict=True)],
        dimension_names=list(picture.axes.lower()),
        attributes={"nodata": _as_json(picture.nodata.values)} if picture.nodata.values else {},
    )


def _as_json(marks: tuple[float, ...]) -> Any:
    spelled = [mark if np.isfinite(mark) else str(mark) for mark in marks]
    return spelled if len(spelled) > 1 else spelled[0]


def _describe(array: Any, picture: Picture) -> None:
    """Axes and voxel size, for an array that has no group to give them."""
    if not getattr(array.metadata, "dimension_names", None):
        array.attrs["_ARRAY_DIMENSIONS"] = list(picture.axes.lower())
    if picture.spacing:
        array.attrs["spacing"] = {axis: step.size for axis, step in picture.spacing.items()}
        array.attrs["units"] = {axis: step.unit for axis, step in picture.spacing.items()}


def _for_ngff(picture: Picture) -> Picture:
    picture = standard_axes(picture, ngff.AXES, "OME-Zarr")
    axes = "".join(axis for axis in ngff.AXES if axis in picture.axes)
    return replace(picture, pixels=picture.in_order(axes), axes=axes, chunks=None)


def _new_group(picture: Picture, folder: Path) -> list[Any]:
    shape, factors = np.array(picture.pixels.shape), [(1,) * len(picture.axes)]
    while max(shape[-2:] / factors[-1][-2:]) > _SMALLEST_LEVEL:
        factors.append((*factors[-1][:-2], *(2 * factor for factor in factors[-1][-2:])))
    zarr.create_group(folder, attributes=ngff.new_attributes(picture, factors))
    shapes = (tuple((-(-shape // level)).tolist()) for level in factors)
    return [_new_array(picture, folder / str(k), size) for k, size in enumerate(shapes)]
