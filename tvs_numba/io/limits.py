"""Refuses a picture by its header, before any of it is decoded."""

import math

from tvs_numba.io.picture import PictureError
from tvs_numba.memory import available_memory


class TooManyPixelsError(PictureError):
    """For the limit that the caller gave."""


class NoRoomError(PictureError):
    """For the memory that is free."""


def require_room(pixels: int, samples: int, itemsize: int, max_pixels: float) -> None:
    if pixels > max_pixels:
        raise TooManyPixelsError(
            f"it claims {pixels:,} pixels, over the limit of {max_pixels:,.0f}"
        )
    # The original, its encoded result, and the floats as they are computed, rounded and clipped.
    needed = pixels * samples * (2 * itemsize + 3 * max(itemsize, 4))
    if needed > (available := available_memory()):
        raise NoRoomError(
            f"its {pixels:,} pixels need {math.ceil(needed / 1e8) / 10} GB, over the memory limit "
            f"of {available / 1e9:.1f} GB that is free"
        )
