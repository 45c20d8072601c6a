"""PGM and PPM. Pillow would rescale 10- to 16-bit values, and cut colour to 8 bits."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import PpmImagePlugin

from tvs_numba.io.picture import Picture, PictureError, require_room
from tvs_numba.io.pillow import decode

_COMMENT = rb"#[^\r\n]*+"
_HEADER = re.compile(rb"P([2356])" + (rb"(?:\s|" + _COMMENT + rb")++(\d+)") * 3 + rb"\s")


def read_netpbm(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as file:
        start = file.read(65536)
        if start[:2] in (b"P1", b"P4"):
            with PpmImagePlugin.PpmImageFile(path) as bitmap:
                return decode(bitmap, max_pixels)
        header = _HEADER.match(start)
        if not header or not 0 < int(header[4]) < 65536:
            raise PictureError("its PGM/PPM header is damaged")
        kind, width, height, maximum = map(int, header.groups())
        samples, dtype = 3 if kind in (3, 6) else 1, _sample_type(maximum)
        require_room(width * height, samples, dtype.itemsize, max_pixels)
        file.seek(header.end())
        count = width * height * samples
        if kind in (2, 3):
            values = np.array(re.sub(_COMMENT, b"", file.read()).split()[:count], dtype)
        else:
            values = np.fromfile(file, dtype, count)
    if values.size < count:
        raise PictureError(f"it is truncated: {values.size:,} of {count:,} values are there")
    shape = (height, width, 3) if samples == 3 else (height, width)
    pixels = values.astype(dtype.newbyteorder("="), copy=False).reshape(shape)
    return Picture.from_samples(pixels, maximum=maximum)


def write_netpbm(file: BinaryIO, picture: Picture) -> None:
    height, width = picture.pixels.shape[:2]
    kind = 6 if picture.model == "rgb" else 5
    file.write(f"P{kind}\n{width} {height}\n{picture.white}\n".encode())
    file.write(picture.pixels.astype(_sample_type(picture.white)).tobytes())


def _sample_type(maximum: int) -> np.dtype:
    return np.dtype("u1" if maximum < 256 else ">u2")
