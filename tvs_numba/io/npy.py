"""NumPy's own format, never with pickles."""

import math
from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvs_numba.io.limits import require_room
from tvs_numba.io.picture import Document, Original, Picture, PictureError, trailer


def read_npy(path: Path, max_pixels: float) -> Document:
    with path.open("rb") as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
        end = file.tell() + math.prod(shape) * dtype.itemsize
    if dtype.hasobject:
        raise PictureError("it holds pickled Python objects, which are never loaded")
    require_room(math.prod(shape), 1, dtype.itemsize, max_pixels)
    return Document(
        (Picture.from_array(np.load(path, allow_pickle=False)),), Original(stale=trailer(path, end))
    )


def write_npy(file: BinaryIO, document: Document) -> None:
    np.save(file, document.pictures[0].pixels, allow_pickle=False)
