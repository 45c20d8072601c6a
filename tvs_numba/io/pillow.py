"""Between Pillow's images and our pictures."""

from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageFile

from tvs_numba.io.limits import require_room
from tvs_numba.io.orientation import upright
from tvs_numba.io.picture import Metadata, Picture

EXIF_PREFIX = b"Exif\0\0"


def decode(image: ImageFile.ImageFile, max_pixels: float) -> Picture:
    """Callers skip `Image.open`, which applies a size limit that large sensors exceed."""
    require_room(image.width * image.height, len(image.getbands()), 1, max_pixels)
    expanded = {"P": "RGB", "1": "L"}.get(image.mode)
    pixels = np.asarray(image.convert(expanded) if expanded else image)
    x, y = map(float, image.info.get("dpi", (0, 0)))
    metadata = Metadata(
        dpi=(x, y) if min(x, y) > 0 else None,
        icc_profile=image.info.get("icc_profile") or None,
        exif=image.info.get("exif", b"").removeprefix(EXIF_PREFIX) or None,
        xmp=image.info.get("xmp") or None,
    )
    picture = Picture.from_samples(pixels, metadata=metadata)
    return upright(replace(picture, model="cmyk", alpha=None) if image.mode == "CMYK" else picture)


def encode(file: BinaryIO, picture: Picture, file_format: str, **options: Any) -> None:
    mode = {"grey": "L", "rgb": "RGB", "cmyk": "CMYK"}[picture.model]
    mode += "A" * (picture.alpha is not None)
    image = Image.frombytes(mode, picture.pixels.shape[1::-1], picture.pixels.tobytes())
    metadata = picture.metadata
    options = vars(metadata) | {"exif": metadata.exif and EXIF_PREFIX + metadata.exif} | options
    image.save(file, file_format, **{k: v for k, v in options.items() if v is not None})
