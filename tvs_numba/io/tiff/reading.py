"""Reads a TIFF, whole or as Dask arrays, and notes which page each plane came from."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import PHOTOMETRIC

from tvs_numba.arrays import Array, Pixels
from tvs_numba.io.blocks import task_blocks
from tvs_numba.io.limits import require_room
from tvs_numba.io.orientation import ORIENTATION_TAG, upright
from tvs_numba.io.picture import Document, Picture, PictureError
from tvs_numba.io.tiff.describing import NODATA_TAG, XMP_TAG, describe, require_known_colour
from tvs_numba.io.tiff.images import Image, Part, find_images
from tvs_numba.io.tiff.rewriting import LAYOUT_TAGS, Level, Placement, TiffOriginal

_DNG_VERSION_TAG = 50706
# The tags that `Picture` stands for.
_DESCRIBED = LAYOUT_TAGS | {254, 262, 274, 282, 283, 296, 320, 330, 338, 34675, NODATA_TAG, XMP_TAG}
_ONLY_A_SHAPE = re.compile(r'\{"shape": \[[\d, ]*\](, "axes": "\w*")?\}|tifffile\.py')
_OPTIONS: Any = {"is_mmstack": False, "is_ndtiff": False}  # their own indices span other files


def read_tiff(path: Path, max_pixels: float, lazy: bool = False) -> Document:
    with _opened(path) as (tiff, damaged_tags):
        _refuse_raw(tiff)
        images, asides = find_images(tiff)
        if not images:
            raise PictureError("the TIFF is truncated or holds no image")
        for image in images:
            require_known_colour(image.keyframe)
        if not lazy:
            samples = max(image.keyframe.samplesperpixel for image in images)
            values = sum(math.prod(image.shape) for image in images)
            require_room(values // samples, samples, images[0].keyframe.dtype.itemsize, max_pixels)
        pictures = tuple(_picture(tiff, image, asides, lazy) for image in images)
        stale = ["Micro-Manager's index"] * tiff.is_micromanager + ["damaged tags"] * bool(
            damaged_tags
        )
        stale += ["ScanImage's header"] * bool(tiff.is_scanimage and tiff.is_bigtiff)
        original = TiffOriginal(
            path=path.absolute(),
            placements=() if lazy else _placements(tiff, images),
            is_ome=tiff.is_ome,
            contents=tuple(_contents(tiff, images, asides)),
            stale=tuple(stale),
        )
        names = re.findall(r'MetadataFile="([^"/\\]+\.ome)"', tiff.ome_metadata or "")
    return Document(pictures, original, tuple(path.with_name(name) for name in names))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[tifffile.TiffFile, list[str]]]:
    """tifffile logs a broken chain of pages and carries on, which would lose pages unnoticed."""
    errors: list[str] = []
    damaged_tags: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        message = record.getMessage()
        is_short = re.search("missing|corrupted", message) and "OME series" not in message
        if record.levelno >= logging.ERROR or is_short:
            (damaged_tags if "TiffTag" in message else errors).append(message)
        return False

    tifffile.logger().addFilter(collect)
    try:
        with tifffile.TiffFile(path, **_OPTIONS) as tiff:
            if not len(tiff.pages):
                raise PictureError("the TIFF is truncated or holds no image")
            yield tiff, damaged_tags
    finally:
        tifffile.logger().removeFilter(collect)
    if errors:
        raise PictureError(f"the TIFF is truncated or damaged: {errors[0]}")


def _refuse_raw(tiff: tifffile.TiffFile) -> None:
    first = tiff.pages.first
    kinds = {page.photometric for page in (first, *(first.pages or ()))}
    if _DNG_VERSION_TAG in first.tags or kinds & {PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW}:
        raise PictureError("camera raw is not supported; develop it to a TIFF first")


def _picture(tiff: tifffile.TiffFile, image: Image, asides: list[Part], lazy: bool) -> Picture:
    page = image.keyframe
    if len(image.parts) == 1:
        pixels = _pixels(image.parts[0], lazy).reshape(image.shape)
    else:
        pixels = np.concatenate(
            [_pixels(part, lazy).reshape(-1, *page.shape) for part in image.parts]
        )
    picture = describe(tiff, image, pixels)
    masks = [part for part in asides if part.series.keyframe.is_mask]
    for mask in masks:
        if mask.series.shape == (page.imagelength, page.imagewidth):
            index = tuple(slice(None) if axis in "YX" else None for axis in picture.axes)
            picture = replace(picture, valid=(_pixels(mask, lazy) != 0)[index])
    return upright(picture, _orientation(image))


def _orientation(image: Image) -> int:
    has_plane = {"Y", "X"} <= set(image.axes)
    return int(image.keyframe.tags.valueof(ORIENTATION_TAG, 1)) if has_plane else 1


def _pixels(part: Part, lazy: bool) -> Pixels:
    series, page = part.series, part.series.keyframe
    if part.own is not None:
        return np.stack([series[k].asarray() for k in part.own])
    if not lazy:
        return series.asarray()
    import dask.array as da

    sides = {"Y": page.tilelength, "X": page.tilewidth} if page.is_tiled else {}
    tile = tuple(sides.get(axis, 1) for axis in series.axes)
    blocks = task_blocks(series.shape, re.sub("[QI]", "Z", series.axes), tile)
    path = Path(page.parent.filehandle.path).absolute()
    source = _OnDisk(path, part.place, series.shape, series.dtype, series.ndim)
    meta = np.empty((0,) * series.ndim, series.dtype)
    return da.from_array(source, blocks, name=False, inline_array=True, meta=meta)


@dataclass(frozen=True)
class _OnDisk:
    """Opens the file for each read, so that it can travel to a worker."""

    path: Path
    place: tuple[int, int]
    shape: tuple[int, ...]
    dtype: np.dtype
    ndim: int

    def __getitem__(self, index: Any) -> Array:
        import zarr

        series, level = self.place
        with tifffile.imread(
            self.path, aszarr=True, series=series, level=level, **_OPTIONS
        ) as store:
            return np.asarray(zarr.open_array(store, mode="r")[index])


def _placements(tiff: tifffile.TiffFile, images: list[Image]) -> tuple[Placement, ...]:
    """Nothing, for the dialects whose private tags point at places that would move."""
    if tiff.is_lsm or tiff.is_stk or tiff.is_ndpi or tiff.is_mdgel:
        return ()
    placements = []
    for image in images:
        groups = [image.parts, *((level,) for level in image.levels)]
        levels = tuple(
            Level(
                offsets=tuple(offset for part in parts for offset in part.offsets()),
                page=parts[0].series.keyframe,
            )
            for parts in groups
        )
        if any(len(level.offsets) != len(levels[0].offsets) for level in levels):
            return ()
        placements.append(Placement(image.axes, _orientation(image), levels, len(image.parts) > 1))
    return tuple(placements)


def _contents(tiff: tifffile.TiffFile, images: list[Image], asides: list[Part]) -> Iterator[str]:
    for image in images:
        for tag in image.keyframe.tags:
            if tag.name == "ImageDescription" and (tiff.is_ome or tiff.is_imagej):
                yield "OME-XML" if tiff.is_ome else "ImageJ's description"
            elif tag.code not in _DESCRIBED and not (
                isinstance(tag.value, str) and _ONLY_A_SHAPE.fullmatch(tag.value)
            ):
                yield f"{tag.name.removesuffix('Tag')} tag"
        if image.levels:
            yield "pyramid levels"
        if tiff.is_imagej and image.keyframe.colormap is not None:
            yield "colour table"
    if not all(part.series.keyframe.is_mask for part in asides):
        yield "thumbnail or label"
