"""Which pages of a TIFF make up which image."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import tifffile

_ASIDES = ("thumbnail", "label", "macro", "overview")  # what slide scanners put beside the image


@dataclass(frozen=True)
class Part:
    """One of tifffile's series, or one level of it."""

    series: Any
    place: tuple[int, int]  # the series and the level
    own: list[int] | None  # its pages that are in this file, if others are not

    def offsets(self) -> list[int]:
        pages = self.series if self.own is None else (self.series[k] for k in self.own)
        return [page.offset for page in pages]


@dataclass(frozen=True)
class Image:
    """Pages that are denoised together, in the order of the array that they make."""

    parts: tuple[Part, ...]  # several, for a stack that was written in batches
    shape: tuple[int, ...]
    axes: str
    levels: tuple[Part, ...] = ()  # the same at lower resolutions

    @property
    def keyframe(self) -> Any:
        return self.parts[0].series.keyframe


def find_images(tiff: tifffile.TiffFile) -> tuple[list[Image], list[Part]]:
    """The images, and what lies beside them: thumbnails, labels and masks."""
    images: list[Image] = []
    asides: list[Part] = []
    all_reduced = all(series.keyframe.is_reduced for series in tiff.series)
    for index, series in enumerate(tiff.series):
        parts = [
            Part(one, (index, k), _own_pages(one, tiff)) for k, one in enumerate(series.levels)
        ]
        # tifffile takes any page of half the size for a level, and it may be another picture.
        levels = [part for part in parts[1:] if _is_level(part.series, series.kind)]
        for part in (part for part in parts if part not in levels and part.own != []):
            page, name = part.series.keyframe, part.series.name.lower()
            is_aside = (page.is_reduced and not all_reduced) or name.split(" ")[0] in _ASIDES
            if page.is_mask or (is_aside and len(tiff.series) > 1):
                asides.append(part)
                continue
            image = Image((part,), *_own_shape(part), tuple(levels) if part is parts[0] else ())
            if images and _continues(images[-1], image):
                image = _joined(images.pop(), image)
            images.append(image)
    return images, asides


def _is_level(series: Any, kind: str) -> bool:
    return series.keyframe.is_reduced or series.keyframe.is_subifd or kind != "generic"


def _own_pages(series: Any, tiff: tifffile.TiffFile) -> list[int] | None:
    if series.kind != "ome":
        return None
    # If the XML lists this file under another UUID, tifffile opens it a second time.
    here = os.path.realpath(tiff.filehandle.path)
    paths = [page is not None and page.parent.filehandle.path for page in series]
    same = {path for path in set(paths) if path and os.path.realpath(path) == here}
    own = [k for k, path in enumerate(paths) if path in same]
    return None if len(own) == len(series) else own


def _own_shape(part: Part) -> tuple[tuple[int, ...], str]:
    """A file of a larger set keeps its axes if it holds a block of it, or else has frames."""
    series, page = part.series, part.series.keyframe
    if part.own is None:
        return series.shape, series.axes
    leading = series.shape[: -len(page.shape)]
    block = tuple(len(set(index)) for index in np.unravel_index(part.own, leading))
    if math.prod(block) != len(part.own):
        return (len(part.own), *page.shape), "T" + page.axes
    kept = [axis for axis, size in enumerate(block) if size > 1]
    axes = "".join(series.axes[axis] for axis in kept)
    return (*(block[axis] for axis in kept), *page.shape), axes + page.axes


def _continues(stack: Image, batch: Image) -> bool:
    def is_plain(image: Image) -> bool:
        series = image.parts[-1].series
        has_plain_axes = image.axes.removesuffix(image.keyframe.axes) in ("", "Q", "I")
        is_anonymous = series.kind in ("shaped", "generic") and not series.name
        return has_plain_axes and is_anonymous and not (image.levels or series.is_truncated)

    def kind(page: Any) -> tuple[object, ...]:
        return page.shape, page.dtype, page.photometric, page.bitspersample

    return is_plain(stack) and is_plain(batch) and kind(stack.keyframe) == kind(batch.keyframe)


def _joined(stack: Image, batch: Image) -> Image:
    page = stack.keyframe
    count = (math.prod(stack.shape) + math.prod(batch.shape)) // math.prod(page.shape)
    return Image(stack.parts + batch.parts, (count, *page.shape), "I" + page.axes)
