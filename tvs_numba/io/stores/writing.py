"""Writes a store: as a copy of its original with new chunks, or else as a new array or group."""

import itertools
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr

from tvs_numba.io.atomic import new_folder
from tvs_numba.io.blocks import task_blocks
from tvs_numba.io.picture import Document, Picture, standard_axes
from tvs_numba.io.pyramids import shrink
from tvs_numba.io.recognition import is_named_ome_zarr
from tvs_numba.io.stores import ngff
from tvs_numba.io.stores.reading import StoreOriginal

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
        for picture, levels in zip(pictures, pyramids, strict=True):
            _fill_pyramid(picture, levels, fill)
        for root, content in withheld.items():
            root.write_bytes(content)


def _fill_pyramid(picture: Picture, levels: list[Any], fill: Fill) -> None:
    def blocks(array: Any) -> tuple[int, ...]:
        return task_blocks(array.shape, picture.axes, array.shards or array.chunks)

    fill(picture.pixels.rechunk(blocks(levels[0])), levels[0])
    for larger, level in itertools.pairwise(levels):
        chunks = da.core.normalize_chunks(blocks(level), level.shape)
        make = _LevelMaker(larger, level.shape, average=picture.nodata is None)
        meta = np.empty((0,) * level.ndim, level.dtype)
        fill(da.map_blocks(make, chunks=chunks, dtype=level.dtype, meta=meta), level)


class _LevelMaker:
    def __init__(self, larger: Any, shape: tuple[int, ...], average: bool) -> None:
        self._larger, self._shape, self._average = larger, shape, average

    def __call__(self, block_info: Any = None) -> Any:
        region = tuple(itertools.starmap(slice, block_info[None]["array-location"]))
        return shrink(self._larger, self._shape, self._average, region)


def _copy_all_but_chunks(
    original: StoreOriginal, pictures: tuple[Picture, ...], folder: Path
) -> list[list[Any]]:
    refilled = set(itertools.chain(*original.levels))
    retyped = any(
        zarr.open_array(levels[0], mode="r").dtype != picture.pixels.dtype
        for picture, levels in zip(pictures, original.levels, strict=True)
    )

    def leave_out(directory: str, names: list[str]) -> list[str]:
        if Path(directory) in refilled:
            return [name for name in names if name not in _METADATA_FILES]
        return [name for name in names if name.startswith(".tvs-")]

    shutil.copytree(original.root, folder, False, leave_out, shutil.copyfile, dirs_exist_ok=True)
    pyramids = []
    for picture, levels in zip(pictures, original.levels, strict=True):
        copies = [folder / level.relative_to(original.root) for level in levels]
        pyramids.append([_empty_copy(copy, picture.pixels.dtype) for copy in copies])
    if original.is_cut_out:
        _describe(pyramids[0][0], pictures[0])
    if retyped and original.root not in refilled:
        root = zarr.open_group(folder, mode="r")
        if root.metadata.consolidated_metadata:
            zarr.consolidate_metadata(folder)
    return pyramids


def _empty_copy(path: Path, dtype: np.dtype) -> Any:
    array = zarr.open_array(path, mode="r+")
    if array.dtype == dtype:
        return array
    metadata = array.metadata
    if metadata.zarr_format == 2:
        layout = {"chunk_key_encoding": {"name": "v2", "separator": metadata.dimension_separator}}
    else:
        layout = {"dimension_names": metadata.dimension_names, "shards": array.shards}
    return zarr.create_array(
        path,
        shape=array.shape,
        dtype=dtype,
        chunks=array.chunks,
        attributes=dict(array.attrs),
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
        attributes={} if picture.nodata is None else {"nodata": picture.nodata},
    )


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
