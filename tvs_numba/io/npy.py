"""NumPy's own format, never with pickles."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from tvs_numba.io.picture import Picture, PictureError, bare_array, require_room


def read_npy(path: Path, max_pixels: int) -> Picture:
    with path.open("rb") as file:
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise PictureError("it holds pickled Python objects, which are never loaded")
    require_room(int(np.prod(shape, dtype=object)), 1, dtype.itemsize, max_pixels)
    return bare_array(np.load(path, allow_pickle=False))


def write_npy(file: BinaryIO, picture: Picture) -> None:
    np.save(file, picture.pixels, allow_pickle=False)
