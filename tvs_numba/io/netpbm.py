"""PGM and PPM. Pillow would rescale 10- to 16-bit values, and cut colour to 8 bits."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import PpmImagePlugin

from tvs_numba.io.limits import require_room
from tvs_numba.io.picture import Document, Original, Picture, PictureError
from tvs_numba.io.pillow import decode

_COMMENT = rb"#[^\r\n]*+"
_NUMBER = rb"(?:\s|" + _COMMENT + rb")++(\d{1,20})"
_HEADER = re.compile(rb"P([2356])" + _NUMBER * 3 + rb"(?:" + _COMMENT + rb")?\s")


@dataclass(frozen=True, kw_only=True)
class NetpbmOriginal(Original):
    comments: tuple[bytes, ...]


def read_netpbm(path: Path, max_pixels: float) -> Document:
    with path.open("rb") as file:
        start = file.read(65536)
        if start[:2] in (b"P1", b"P4"):
            with PpmImagePlugin.PpmImageFile(path) as bitmap:
                return Document((decode(bitmap, max_pixels),))
        header = _HEADER.match(start)
        if not header or not 0 < int(header[4]) < 65536 or 0 in map(int, header.groups()):
            raise PictureError("its PGM/PPM header is damaged")
        kind, width, height, maximum = map(int, header.groups())
        samples, dtype = 3 if kind in (3, 6) else 1, _sample_type(maximum)
        require_room(width * height, samples, dtype.itemsize, max_pixels)
        file.seek(header.end())
        count = width * height * samples
        if kind in (2, 3):
            words = re.sub(_COMMENT, b"", file.read()).split()
            values, has_more = np.fromiter(map(int, words[:count]), dtype), len(words) > count
        else:
            values, has_more = np.fromfile(file, dtype, count), bool(file.read(64).strip())
    if values.size < count:
        raise PictureError(f"it is truncated: {values.size:,} of {count:,} values are there")
    shape = (height, width, 3) if samples == 3 else (height, width)
    pixels = values.astype(dtype.newbyteorder("="), copy=False).reshape(shape)
    comments = tuple(re.findall(_COMMENT, header[0]))
    original = NetpbmOriginal(
        comments=comments,
        contents=("comment",) if comments else (),
        stale=("data after the first picture",) if has_more else (),
    )
    white = maximum if maximum < np.iinfo(dtype).max else None
    return Document((Picture.from_samples(pixels, maximum=white),), original)


def write_netpbm(file: BinaryIO, document: Document) -> None:
    picture, original = document.pictures[0], document.original
    height, width = picture.pixels.shape[:2]
    comments = original.comments if isinstance(original, NetpbmOriginal) else ()
    lines = [b"P6" if picture.model == "rgb" else b"P5", *comments]
    file.write(b"\n".join([*lines, b"%d %d\n%d\n" % (width, height, picture.white)]))
    file.write(picture.pixels.astype(_sample_type(picture.white)).tobytes())


def _sample_type(maximum: int) -> np.dtype:
    return np.dtype("u1" if maximum < 256 else ">u2")
