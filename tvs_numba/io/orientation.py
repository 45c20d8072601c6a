"""Turns a picture upright, and makes its EXIF and XMP say so."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tvs_numba.arrays import Pixels
from tvs_numba.io.picture import Picture

ORIENTATION_TAG = 274  # in EXIF and in TIFF
_EXIF_DIRECTORY_TAG, _SHORT = 34665, 3
_SWAPPED_TAGS = ((256, 257), (282, 283), (40962, 40963))  # widths and heights, and resolutions
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s{0,9}=\s{0,9}["']|>\s{0,9}))([1-8])""")
_FLIPS = {2: "X", 3: "YX", 4: "Y", 6: "Y", 7: "YX", 8: "X"}


def upright(picture: Picture, orientation: int | None = None) -> Picture:
    """Apply an orientation, by default the metadata's, so that any format shows the same."""
    metadata = picture.metadata
    if orientation is None:
        in_xmp = _XMP_ORIENTATION.search(metadata.xmp or b"")
        orientation = _exif_orientation(metadata.exif or b"") or int(in_xmp[2] if in_xmp else 1)
    if orientation not in range(2, 9):
        return picture
    picture = replace(
        picture,
        pixels=turned(picture.pixels, picture.axes, orientation),
        valid=None if picture.valid is None else turned(picture.valid, picture.axes, orientation),
    )
    metadata = replace(
        metadata,
        exif=metadata.exif and _upright_exif(metadata.exif, transposed=orientation >= 5),
        xmp=metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp),
    )
    if orientation < 5:
        return replace(picture, metadata=metadata)
    spacing = {{"X": "Y", "Y": "X"}.get(axis, axis): step for axis, step in picture.spacing.items()}
    dpi = metadata.dpi and metadata.dpi[::-1]
    return replace(picture, spacing=spacing, metadata=replace(metadata, dpi=dpi))


def turned(pixels: Pixels, axes: str, orientation: int, back: bool = False) -> Pixels:
    if back:
        orientation = {6: 8, 8: 6}.get(orientation, orientation)
    for axis in _FLIPS.get(orientation, ""):
        pixels = np.flip(pixels, axes.index(axis))
    return pixels.swapaxes(axes.index("Y"), axes.index("X")) if 5 <= orientation <= 8 else pixels


def _entries(exif: bytes, start: int | None = None) -> Iterator[tuple[int, int]]:
    """The tag and place of each entry of a directory, by default the first."""
    order = _byte_order(exif)
    start = struct.unpack_from(order + "I", exif, 4)[0] if start is None else start
    for index in range(struct.unpack_from(order + "H", exif, start)[0]):
        place = start + 2 + 12 * index
        yield struct.unpack_from(order + "H10x", exif, place)[0], place


def _byte_order(exif: bytes) -> str:
    return "<" if exif.startswith(b"II") else ">"


def _exif_orientation(exif: bytes) -> int | None:
    with suppress(struct.error):  # viewers ignore damaged EXIF too
        for tag, place in _entries(exif):
            if tag == ORIENTATION_TAG:
                kind, short, long = struct.unpack_from(_byte_order(exif) + "2xH4xHH", exif, place)
                return short if kind == _SHORT else short or long
    return None


def _upright_exif(exif: bytes, transposed: bool) -> bytes:
    """Edited in place, because makers' notes point into it and would not survive a move."""
    order, edited = _byte_order(exif), bytearray(exif)
    with suppress(struct.error, ValueError):
        places = dict(_entries(exif))
        if ORIENTATION_TAG in places:
            struct.pack_into(order + "HIH2x", edited, places[ORIENTATION_TAG] + 2, _SHORT, 1, 1)
        # The next directory is the thumbnail's, which has not been turned.
        struct.pack_into("I", edited, max(places.values()) + 12, 0)
        if _EXIF_DIRECTORY_TAG in places:
            (start,) = struct.unpack_from(order + "8xI", exif, places[_EXIF_DIRECTORY_TAG])
            places |= dict(_entries(exif, start))
        for pair in _SWAPPED_TAGS:
            if transposed and set(pair) <= set(places):
                one, other = (slice(places[tag] + 2, places[tag] + 12) for tag in pair)
                edited[one], edited[other] = exif[other], exif[one]
    return bytes(edited)
