"""Reads a TIFF, whole or as Dask arrays, and notes which page each plane came from."""

import logging
import math
import re
import warnings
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
from tvs_numba.io.tiff import ome
from tvs_numba.io.tiff.describing import NODATA_TAG, XMP_TAG, describe, require_known_colour
from tvs_numba.io.tiff.directories import read_directories
from tvs_numba.io.tiff.images import Image, Part, find_images
from tvs_numba.io.tiff.rewriting import LAYOUT_TAGS, Level, Placement, TiffOriginal

_DESCRIPTION_TAG, _DNG_VERSION_TAG = 270, 50706
_STRUCTURE = LAYOUT_TAGS | {254, 262, 274, 296, 320, 330, 338}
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
            has_masks=any(picture.valid is not None for picture in pictures),
            contents=tuple(dict.fromkeys(_contents(tiff, images, asides, pictures))),
            stale=tuple(stale),
        )
        names = ome.companion_names(tiff.ome_metadata) if tiff.ome_metadata else []
    return Document(pictures, original, tuple(path.parent / name for name in names))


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
        with warnings.catch_warnings(action="ignore"):  # of a file that tifffile opens again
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
                holes=_with_holes(parts[0]) if parts is not groups[0] else None,
            )
            for parts in groups
        )
        if any(len(level.offsets) != len(levels[0].offsets) for level in levels):
            return ()
        placements.append(Placement(image.axes, _orientation(image), levels, len(image.parts) > 1))
    return tuple(placements)


def _with_holes(level: Part) -> Array | None:
    """A smaller level's own pixels, if some of them may be missing."""
    page = level.series.keyframe
    may_have_holes = NODATA_TAG in page.parent.pages.first.tags or page.dtype.kind == "f"
    return _pixels(level, lazy=False) if may_have_holes else None


def _contents(
    tiff: tifffile.TiffFile, images: list[Image], asides: list[Part], pictures: tuple[Picture, ...]
) -> Iterator[str]:
    """Every tag of every page, but for those whose values the pictures have taken."""
    with open(tiff.filehandle.path, "rb") as file:
        pages = {one.offset: one for page in read_directories(file) for one in page.family()}
    for image, picture in zip(images, pictures, strict=True):
        metadata, first = picture.metadata, pages.get(image.keyframe.offset)
        has_size = metadata.dpi or picture.spacing or len(set(image.keyframe.resolution)) == 1
        found: dict[int, object] = {
            282: has_size,
            283: has_size,
            34675: metadata.icc_profile,
            XMP_TAG: metadata.xmp,
        }
        found[NODATA_TAG] = picture.nodata
        taken = [tag for tag in (first.tags if first else ()) if found.get(tag.code)]
        offsets = (offset for part in image.parts for offset in part.offsets())
        for page in filter(None, map(pages.get, offsets)):
            codes = list(page.children)
            for tag in page.tags:
                text = tag.value.rstrip(b"\0 ").decode("latin-1") if len(tag.value) < 200 else ""
                if tag not in taken and not _ONLY_A_SHAPE.fullmatch(text):
                    codes.append(tag.code)
            for code in (code for code in codes if code not in _STRUCTURE):
                if code == _DESCRIPTION_TAG and (tiff.is_ome or tiff.is_imagej):
                    yield "OME-XML" if tiff.is_ome else "ImageJ's description"
                else:
                    yield f"{tifffile.TIFF.TAGS.get(code, str(code)).removesuffix('Tag')} tag"
        if image.levels:
            yield "pyramid levels"
        if tiff.is_imagej and image.keyframe.colormap is not None:
            yield "colour table"
    if not all(part.series.keyframe.is_mask for part in asides):
        yield "thumbnail or label"
