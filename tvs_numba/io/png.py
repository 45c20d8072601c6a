"""PNG. imagecodecs keeps all 16 bits, which Pillow does not, and we hand on the other chunks."""

import logging
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from tvs_numba.io.limits import require_room
from tvs_numba.io.orientation import upright
from tvs_numba.io.picture import Document, Metadata, Original, Picture, PictureError, trailer

Chunk = tuple[bytes, bytes]  # name and body

_SIGNATURE_SIZE, _HEADER_END = 8, 33
_SAMPLES = {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}  # by colour type
_INCH = 0.0254
_LARGEST_INFLATED = 2**26
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_IN_THE_PIXELS = (b"IHDR", b"IDAT", b"tRNS")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
# A chunk whose last letter is upper case depends on the pixels, and may be copied only if known.
_STILL_TRUE = {b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"cICP", b"mDCV", b"cLLI", b"tIME", b"sPLT"}
_STILL_TRUE |= {b"pCAL", b"sCAL", b"sTER"}
_TRUE_OF_ONE_TYPE = (b"bKGD", b"sBIT", b"PLTE", b"hIST")

# libpng remarks on every interlaced file, though it reads them correctly.
logging.getLogger("imagecodecs").addHandler(logging.NullHandler())


@dataclass(frozen=True, kw_only=True)
class PngOriginal(Original):
    chunks: tuple[Chunk, ...]


def read_png(path: Path, max_pixels: float) -> Document:
    with path.open("rb") as file:
        width, height, depth, colour_type = struct.unpack_from(">IIBB", file.read(_HEADER_END), 16)
    require_room(width * height, _SAMPLES.get(colour_type, 1), 1 + depth // 16, max_pixels)
    data = path.read_bytes()
    chunks = list(_chunks(data))
    first = dict(reversed(chunks))
    if b"acTL" in first:
        raise PictureError("it is an animated PNG; save its frames as a TIFF or as separate files")
    metadata, others = _split_metadata(chunks)
    picture = upright(Picture.from_samples(imagecodecs.png_decode(data), metadata=metadata))

    expanded = depth < 8 or colour_type == 3 or b"tRNS" in first
    carried, stale = [], list(trailer(path, len(data) - len(first.pop(b"IEND"))))
    others = [chunk for chunk in others if chunk[0] != b"IEND"]
    for name, body in others:
        if (
            name[3:].islower()
            or name in _STILL_TRUE
            or (name in _TRUE_OF_ONE_TYPE and not expanded)
        ):
            carried.append((name, body))
        elif name != b"PLTE":
            stale.append(_words(name))
    contents = tuple(_words(name) for name, _ in carried if name != b"iCCP")
    original = PngOriginal(chunks=tuple(carried), contents=contents, stale=tuple(stale))
    return Document((picture,), original)


def write_png(file: BinaryIO, document: Document) -> None:
    picture, original = document.pictures[0], document.original
    metadata, chunks = picture.metadata, []
    carried = original.chunks if isinstance(original, PngOriginal) else ()
    if metadata.icc_profile and b"iCCP" not in dict(carried):
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)))
    if metadata.dpi:
        per_metre = (min(round(dots / _INCH), 2**32 - 1) for dots in metadata.dpi)
        chunks.append((b"pHYs", struct.pack(">IIB", *per_metre, 1)))
    if metadata.exif:
        chunks.append((b"eXIf", metadata.exif))
    if metadata.xmp:
        chunks.append((b"iTXt", _XMP_KEYWORD + bytes(4) + metadata.xmp))
    pixels = np.ascontiguousarray(picture.pixels, picture.pixels.dtype.newbyteorder("="))
    data = imagecodecs.png_encode(pixels)
    file.write(data[:_HEADER_END])
    for name, body in (*chunks, *carried):
        checksum = zlib.crc32(name + body)
        file.write(struct.pack(">I", len(body)) + name + body + struct.pack(">I", checksum))
    file.write(data[_HEADER_END:])


def _split_metadata(chunks: list[Chunk]) -> tuple[Metadata, list[Chunk]]:
    dpi = profile = exif = xmp = None
    others = []
    for name, body in chunks:
        if name == b"pHYs" and body[8:] == b"\1":  # otherwise it is a bare aspect ratio
            x, y = struct.unpack_from(">II", body)
            dpi = (x * _INCH, y * _INCH) if x and y else None
        elif name == b"eXIf":
            exif = body.removeprefix(b"Exif\0\0")
        elif name == b"iTXt" and body.startswith(_XMP_KEYWORD) and xmp is None:
            rest = body.removeprefix(_XMP_KEYWORD)
            text = rest[2:].split(b"\0", 2)[-1]
            xmp = _inflate(text) if rest[:1] == b"\1" else text
        else:
            others.append((name, body))
            if name == b"iCCP" and profile is None:
                profile = _inflate(body.partition(b"\0")[2][1:])
    return Metadata(dpi, profile, exif, xmp), others


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(data, _LARGEST_INFLATED)
    if inflater.unconsumed_tail:
        raise PictureError(f"its metadata is over the limit of {_LARGEST_INFLATED:,} bytes")
    return inflated


def _words(name: bytes) -> str:
    return "text" if name in _TEXT else f"{name.decode('latin-1')} chunk"


def _chunks(data: bytes) -> Iterator[Chunk]:
    """Every chunk but those that the decoded pixels stand for. IEND's body is what follows it."""
    position = _SIGNATURE_SIZE
    while position + 12 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        end = position + 8 + size
        if name == b"IEND":
            yield name, data[end + 4 :]
            return
        if name not in _IN_THE_PIXELS and end + 4 <= len(data):
            checksum = int.from_bytes(data[end : end + 4])
            if not name.isalpha() or zlib.crc32(data[position + 4 : end]) != checksum:
                raise PictureError(f"the PNG is damaged in its chunk at byte {position:,}")
            yield name, data[position + 8 : end]
        position = end + 4
    raise PictureError("the PNG is truncated")
