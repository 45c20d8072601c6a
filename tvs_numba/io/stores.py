"""Pictures that stay on disk: Zarr arrays and tiled TIFFs in, Zarr arrays out."""

import json
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import tifffile
import zarr

from tvs_numba.arrays import Array
from tvs_numba.io.atomic import new_folder
from tvs_numba.io.files import TIFF, format_by_content, is_store, read_picture
from tvs_numba.io.picture import Picture, bare_array, guess_axes, require_room
from tvs_numba.io.tiff import describe, open_tiff

_BLOCK_SIDE = {2: 1024, 3: 128}  # by dimension: a task's worth of work


def open_lazily(path: Path, max_pixels: int) -> Picture:
    """A picture whose pixels are a Dask array. Formats without chunks are read whole."""
    if is_store(path):
        return _open_store(path)
    if format_by_content(path) is TIFF:
        return _open_tiff(path)
    picture = read_picture(path, max_pixels)
    blocks = _blocks(picture.pixels.shape, picture.axes, (1,) * len(picture.axes))
    return replace(picture, pixels=da.from_array(picture.pixels, blocks))


def read_store(path: Path, max_pixels: int) -> Picture:
    picture = _open_store(path)
    require_room(picture.pixels.size, 1, picture.pixels.itemsize, max_pixels)
    return replace(picture, pixels=picture.pixels.compute())


@contextmanager
def new_store(path: Path, picture: Picture, overwrite: bool) -> Iterator[tuple[Any, da.Array]]:
    """An array to fill, and the pixels in blocks of whole chunks, so that no two writes collide."""
    pixels, like = picture.pixels, picture.native.get("zarr")
    with new_folder(path.absolute(), overwrite) as partial:
        if like is None:
            array = zarr.create_array(
                partial,
                shape=pixels.shape,
                dtype=pixels.dtype,
                chunks=picture.native.get("tile", pixels.chunksize),
                dimension_names=list(picture.axes.lower()),
                attributes={"spacing": picture.spacing} if picture.spacing else {},
            )
        else:
            array = _copy_metadata(like, partial)
        # Without its metadata, what a killed run leaves behind cannot be opened as a store.
        metadata = partial / (".zarray" if array.metadata.zarr_format == 2 else "zarr.json")
        withheld = metadata.read_bytes()
        metadata.unlink()
        yield (
            array,
            pixels.rechunk(_blocks(array.shape, picture.axes, array.shards or array.chunks)),
        )
        metadata.write_bytes(withheld)


def _copy_metadata(source: Path, target: Path) -> Any:
    """An empty array with the type, chunks, codecs and attributes of another."""
    for name in ("zarr.json", ".zarray", ".zattrs"):
        if (source / name).exists():
            (target / name).write_bytes((source / name).read_bytes())
    return zarr.open_array(target, mode="r+")


def _open_store(path: Path) -> Picture:
    path = path.absolute()  # a cluster's workers have working folders of their own
    array = zarr.open(path, mode="r")
    if isinstance(array, zarr.Group):
        names = ", ".join(str(path / name) for name in sorted(array.array_keys())) or "none"
        raise ValueError(f"it is a Zarr group; name one of its arrays ({names})")
    axes, spacing = _multiscale_geometry(path)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    axes = _axes_from(names) or axes or guess_axes(array.shape)
    blocks = _blocks(array.shape, axes, array.shards or array.chunks)
    pixels = da.from_array(array, blocks, name=False, inline_array=True)
    return bare_array(pixels, axes, spacing=spacing, native={"zarr": path})


def _axes_from(names: Any) -> str:
    """Our letters for a store's axis names, or nothing unless they include y and x."""
    upper = [str(name).upper() for name in names or ()]
    axes = "".join(name if name in ("Z", "Y", "X") else "C" for name in upper)
    if upper[-1:] == ["S"]:
        axes = axes[:-1] + "S"
    return axes if {"Y", "X"} <= set(axes) else ""


def _multiscale_geometry(path: Path) -> tuple[str, dict[str, float]]:
    """The axes and the voxel size that an enclosing OME-Zarr group gives this array."""
    if not is_store(path.parent):
        return "", {}
    try:
        attributes: Any = dict(zarr.open_group(path.parent, mode="r").attrs)
        image = attributes.get("ome", attributes)["multiscales"][0]
        axes = _axes_from([axis["name"] for axis in image["axes"]])
        level = next(level for level in image["datasets"] if level["path"] == path.name)
        return axes, dict(zip(axes, level["coordinateTransformations"][0]["scale"], strict=False))
    except (LookupError, TypeError, StopIteration, json.JSONDecodeError):
        return "", {}


@dataclass(frozen=True)
class _TiffPixels:
    """Opens the file for each read, so that it can travel to a worker."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype
    ndim: int

    def __getitem__(self, index: Any) -> Array:
        with tifffile.imread(self.path, aszarr=True, level=0) as store:
            return np.asarray(zarr.open_array(store, mode="r")[index])


def _open_tiff(path: Path) -> Picture:
    with open_tiff(path) as tiff:
        series = tiff.series[0]
        if len(tiff.series) > 1:
            warnings.warn(f"only the first of its {len(tiff.series)} images is used", stacklevel=1)
        page = series.keyframe
        sides = {"Y": page.tilelength, "X": page.tilewidth} if page.is_tiled else {}
        tile = tuple(sides.get(axis, 1) for axis in series.axes)
        source = _TiffPixels(path.absolute(), series.shape, series.dtype, series.ndim)
        blocks = _blocks(series.shape, series.axes.replace("Q", "Z").replace("I", "Z"), tile)
        meta = np.empty((0,) * series.ndim, series.dtype)
        pixels = da.from_array(source, blocks, name=False, inline_array=True, meta=meta)
        picture = describe(tiff, pixels, series.axes)
    if sides:
        sizes = zip(picture.axes, picture.pixels.chunksize, strict=True)
        picture.native["tile"] = tuple(sides.get(axis, size) for axis, size in sizes)
    return picture


def _blocks(shape: tuple[int, ...], axes: str, chunks: tuple[int, ...]) -> tuple[int, ...]:
    """The smallest multiples of a store's chunks that make a task worth scheduling."""
    is_volume = "Z" in axes and shape[axes.index("Z")] > 1
    side = _BLOCK_SIDE[2 + is_volume]
    wanted = (
        side if axis in "ZYX" else n if axis == "S" else 1
        for axis, n in zip(axes, shape, strict=True)
    )
    return tuple(
        chunk * math.ceil(want / chunk) for chunk, want in zip(chunks, wanted, strict=True)
    )
