"""A pydicom plugin that decodes with imagecodecs. The usual ones are under the GPL, or large."""

from functools import cache
from typing import Any

import imagecodecs
import numpy as np

_PREFIX = "1.2.840.10008.1.2.4."
_JPEG = tuple(_PREFIX + number for number in ("51", "57", "70"))  # 12-bit, and both lossless
_JPEG_LS = tuple(_PREFIX + number for number in ("80", "81"))
_JPEG_2000 = tuple(_PREFIX + number for number in ("90", "91", "201", "202", "203"))


@cache
def register() -> None:
    from pydicom.pixels import get_decoder

    for syntax in (*_JPEG, *_JPEG_LS, *_JPEG_2000):
        get_decoder(syntax).add_plugin("tvs-numba", (__name__, "decode_frame"))


def is_available(syntax: str) -> bool:
    return True


def decode_frame(source: bytes, runner: Any) -> bytes:
    syntax = runner.transfer_syntax
    if syntax in _JPEG_LS:
        frame = imagecodecs.jpegls_decode(source)
    elif syntax in _JPEG_2000:
        frame = imagecodecs.jpeg2k_decode(source)
        if runner.photometric_interpretation in ("YBR_ICT", "YBR_RCT"):  # which the codec undoes
            runner.set_option("photometric_interpretation", "RGB")
    else:
        # The header says what the colours are, so the codec must not convert them.
        space = "RGB" if runner.samples_per_pixel == 3 else None
        frame = imagecodecs.jpeg8_decode(source, colorspace=space, outcolorspace=space)
    if frame.ndim == 3:
        frame = frame if frame.shape[-1] == 3 else np.moveaxis(frame, 0, -1)
        runner.set_option("planar_configuration", 0)
    frame = frame.astype(runner.pixel_dtype)
    if syntax in _JPEG and runner.pixel_representation:  # JPEG knows no signs
        unused = runner.bits_allocated - runner.bits_stored
        frame = frame << unused >> unused
    return frame.tobytes()
