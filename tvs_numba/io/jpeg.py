"""JPEG. Pillow does the pixels, and the application segments are handed on as they are."""

import io
import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from PIL import JpegImagePlugin

from tvs_numba.io.picture import Document, Original
from tvs_numba.io.pillow import EXIF_PREFIX, decode, encode

LARGEST = {"exif": 65_527, "xmp": 65_504}  # bytes that fit in a segment
_XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
# The encoder writes these afresh.
_REWRITTEN = (b"JFIF\0", b"Adobe", b"ICC_PROFILE\0", EXIF_PREFIX, _XMP_PREFIX)
_STALE = {
    b"MPF\0": "further pictures (MPF)",
    b"JP": "content credentials",  # they sign the old pixels
    b"urn:iso:std:iso:ts:21496": "gain map",
}
_NAMES = {"APP13": "IPTC", "COM": "comment"}


@dataclass(frozen=True, kw_only=True)
class JpegOriginal(Original):
    segments: tuple[bytes, ...]


def read_jpeg(path: Path, max_pixels: float) -> Document:
    with JpegImagePlugin.JpegImageFile(path) as image:
        picture, found = replace(decode(image, max_pixels), lossy=True), image.applist
    segments, contents, stale = [], [], []
    for name, body in found:
        marker = 0xFE if name == "COM" else 0xE0 + int(name.removeprefix("APP"))
        if name != "COM" and body.startswith(tuple(_STALE)):
            stale += [words for prefix, words in _STALE.items() if body.startswith(prefix)]
        elif name == "COM" or not body.startswith(_REWRITTEN):
            segments.append(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body)
            contents.append(_NAMES.get(name, f"{name} segment"))
    if _has_trailer(path.read_bytes()) and not stale:
        stale.append("data after the picture")
    original = JpegOriginal(segments=tuple(segments), contents=tuple(contents), stale=tuple(stale))
    return Document((picture,), original)


def write_jpeg(file: BinaryIO, document: Document) -> None:
    encoded = io.BytesIO()
    # Coarser settings would put back artefacts as large as the noise that was removed.
    encode(encoded, document.pictures[0], "JPEG", quality=95, subsampling=0)
    data, position = encoded.getvalue(), 2
    while 0xE0 <= data[position + 1] <= 0xEF:  # readers look for JFIF and EXIF first
        position += 2 + struct.unpack_from(">H", data, position + 2)[0]
    carried = document.original.segments if isinstance(document.original, JpegOriginal) else ()
    file.writelines([data[:position], *carried, data[position:]])


def _has_trailer(data: bytes) -> bool:
    """Whether something, such as a motion photo's video, follows the end of the picture."""
    position = 2
    while data[position : position + 1] == b"\xff" and data[position + 1] != 0xDA:  # to the scan
        position += 2 + int.from_bytes(data[position + 2 : position + 4])
    end = data.find(b"\xff\xd9", position)
    return end > 0 and bool(data[end + 2 :].strip(b"\0\xff\r\n"))
