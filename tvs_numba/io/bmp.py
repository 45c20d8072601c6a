"""BMP. Pillow reads it, and writes all but alpha."""

import struct
from pathlib import Path
from typing import BinaryIO

from PIL import BmpImagePlugin

from tvs_numba.io.picture import Document, Original, trailer
from tvs_numba.io.pillow import decode, encode

_FILE_HEADER, _VERSION_5, _BIT_FIELDS = 14, 124, 3
_INCH = 0.0254


def read_bmp(path: Path, max_pixels: float) -> Document:
    with BmpImagePlugin.BmpImageFile(path) as image:
        picture = decode(image, max_pixels)
    with path.open("rb") as file:
        header = file.read(_FILE_HEADER + _VERSION_5).ljust(_FILE_HEADER + _VERSION_5, b"\0")
    size, version = struct.unpack_from("<2xI8xI", header)
    space = header[70:74] if version >= 108 else b"BGRs"
    stale = ("colour profile",) * (space not in (b"BGRs", b" niW") and any(header[70:122]))
    return Document((picture,), Original(stale=stale + (trailer(path, size) if size else ())))


def write_bmp(file: BinaryIO, document: Document) -> None:
    picture = document.pictures[0]
    if picture.alpha is None:
        return encode(file, picture, "BMP")
    data = picture.pixels[
        ::-1, :, [2, 1, 0, 3] if picture.model == "rgb" else [0, 0, 0, 1]
    ].tobytes()
    (height, width), start = picture.pixels.shape[:2], _FILE_HEADER + _VERSION_5
    per_metre = (round(dots / _INCH) for dots in picture.metadata.dpi or (0, 0))
    fields = (_VERSION_5, width, height, 1, 32, _BIT_FIELDS, len(data), *per_metre)
    header = struct.pack("<IiiHHIIii8x", *fields)
    header += struct.pack("<4I4s", 0xFF0000, 0xFF00, 0xFF, 0xFF000000, b"BGRs")
    file.write(struct.pack("<2sI4xI", b"BM", start + len(data), start))
    file.writelines([header.ljust(_VERSION_5, b"\0"), data])
