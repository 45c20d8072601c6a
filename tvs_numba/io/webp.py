"""WebP. A lossy file stays lossy, and anything else is written without loss."""

import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from PIL import WebPImagePlugin

from tvs_numba.io.limits import require_room
from tvs_numba.io.picture import Document, Original, PictureError, trailer
from tvs_numba.io.pillow import decode, encode

_REWRITTEN = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ICCP", b"EXIF", b"XMP ")


@dataclass(frozen=True, kw_only=True)
class WebpOriginal(Original):
    chunks: tuple[bytes, ...]


def read_webp(path: Path, max_pixels: float) -> Document:
    data = path.read_bytes()
    chunks = list(_chunks(data))
    names = [chunk[:4] for chunk in chunks]
    if b"ANIM" in names:
        raise PictureError("it is an animated WebP; save its frames as a TIFF or as separate files")
    if names[:1] == [b"VP8X"]:  # the decoder would make room for this canvas at once
        width, height = (1 + int.from_bytes(data[at : at + 3], "little") for at in (24, 27))
        require_room(width * height, 4, 1, max_pixels)
    with WebPImagePlugin.WebPImageFile(io.BytesIO(data)) as image:
        picture = replace(decode(image, max_pixels), lossy=b"VP8 " in names)
    unknown = tuple(chunk for chunk in chunks if chunk[:4] not in _REWRITTEN)
    contents = tuple(f"{chunk[:4].decode('latin-1').strip()} chunk" for chunk in unknown)
    stale = trailer(path, 8 + int.from_bytes(data[4:8], "little"))
    return Document((picture,), WebpOriginal(chunks=unknown, contents=contents, stale=stale))


def write_webp(file: BinaryIO, document: Document) -> None:
    picture, encoded = document.pictures[0], io.BytesIO()
    encode(encoded, picture, "WEBP", lossless=not picture.lossy, quality=95, exact=True)
    chunks = list(_chunks(encoded.getvalue()))
    if isinstance(document.original, WebpOriginal) and document.original.chunks:
        if not chunks[0].startswith(b"VP8X"):  # only the extended form may hold other chunks
            size = b"".join((n - 1).to_bytes(3, "little") for n in picture.pixels.shape[1::-1])
            chunks.insert(0, struct.pack("<4sII", b"VP8X", 10, 16 * bool(picture.alpha)) + size)
        chunks += document.original.chunks
    file.writelines([b"RIFF", struct.pack("<I", 4 + sum(map(len, chunks))), b"WEBP", *chunks])


def _chunks(data: bytes) -> Iterator[bytes]:
    position, end = 12, 8 + int.from_bytes(data[4:8], "little")
    while position < end:
        size = 8 + struct.unpack_from("<I", data, position + 4)[0]
        yield data[position : position + size] + bytes(size % 2)
        position += size + size % 2
