"""PNG. imagecodecs keeps all 16 bits, which Pillow does not, but it drops the other chunks."""

import logging
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from tvs_numba.io.picture import Picture, PictureError, require_room
from tvs_numba.io.pillow import with_exif

_SIGNATURE_SIZE, _HEADER_END = 8, 33
_CARRIED_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"tEXt", b"zTXt", b"iTXt")
_SAMPLES = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}  # by colour type
_INCH = 0.0254

# libpng remarks on every interlaced file, though it reads them correctly.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


def read_png(path: Path, max_pixels: int) -> Picture:
    data = path.read_bytes()
    width, height, depth, colour_type = struct.unpack_from(">IIBB", data, 16)
    require_room(width * height, _SAMPLES.get(colour_type, 1), 1 + depth // 16, max_pixels)
    chunks = list(_chunks(data))
    first = dict(reversed(chunks))
    if b"acTL" in first:
        raise PictureError("it is an animated PNG; save its frames as a TIFF or as separate files")

    x, y, per_metre = struct.unpack(">IIB", first.get(b"pHYs", bytes(9)))
    carried = [(name, body) for name, body in chunks if name in _CARRIED_CHUNKS]
    if x and not per_metre:  # a bare aspect ratio
        carried.append((b"pHYs", first[b"pHYs"]))
    profile = first.get(b"iCCP")
    picture = Picture.from_samples(
        imagecodecs.png_decode(data),
        dpi=(x * _INCH, y * _INCH) if per_metre else None,
        icc_profile=profile and zlib.decompress(profile.split(b"\0", 1)[1][1:]),
        native={"png": carried},
    )
    return with_exif(picture, first.get(b"eXIf"))


def write_png(file: BinaryIO, picture: Picture) -> None:
    chunks = list(picture.native.get("png", ()))
    if picture.icc_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc_profile)))
    if picture.dpi:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(d / _INCH) for d in picture.dpi), 1)))
    if picture.exif:
        chunks.append((b"eXIf", picture.exif))
    pixels = np.ascontiguousarray(picture.pixels, picture.pixels.dtype.newbyteorder("="))
    data = imagecodecs.png_encode(pixels)
    file.write(data[:_HEADER_END])
    for name, body in chunks:
        checksum = zlib.crc32(name + body)
        file.write(struct.pack(">I", len(body)) + name + body + struct.pack(">I", checksum))
    file.write(data[_HEADER_END:])


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The name and body of every chunk but the pixels."""
    position = _SIGNATURE_SIZE
    while position + 12 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        if name == b"IEND":
            return
        if name != b"IDAT":
            yield name, data[position + 8 : position + 8 + size]
        position += size + 12
    raise PictureError("the PNG is truncated")
