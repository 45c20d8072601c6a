"""The same look in plain grey or RGB, for formats that know no inks, polarity or white level."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from tvs_numba.arrays import Array
from tvs_numba.io.missing import Nodata
from tvs_numba.io.picture import Picture, PictureError

_REC_601 = (0.299, 0.587, 0.114)


def as_shown(picture: Picture, keep_maximum: bool = False, keep_cmyk: bool = False) -> Picture:
    if picture.model == "lab":
        raise PictureError("CIELab colour cannot be converted; write a TIFF")
    picture = replace(picture, nodata=Nodata(), valid=None)
    integers = picture.pixels.dtype.kind != "f"
    if picture.tint is not None:
        pixels = picture.tint[picture.pixels]
        if np.ptp(picture.tint, axis=1).any():
            return Picture.from_samples(pixels, metadata=picture.metadata)
        return Picture.from_samples(pixels[..., 0], metadata=picture.metadata)
    if picture.premultiplied:
        opacity = picture.pixels[..., [picture.alpha]] / (picture.white if integers else 1)
        straight = picture.without_alpha() / np.where(opacity > 0, opacity, 1)
        picture = replace(picture.with_values(straight), premultiplied=False)
    if picture.inverted:
        darkest = (picture.highest or picture.white) if integers else 0
        negative = darkest - picture.without_alpha().astype(float)
        picture = replace(picture.with_values(negative), inverted=False)
    if picture.maximum and not keep_maximum:
        stretch = np.iinfo(picture.pixels.dtype).max / picture.maximum
        pixels = np.rint(picture.pixels.clip(0, picture.maximum) * stretch)
        picture = replace(picture, pixels=pixels.astype(picture.pixels.dtype), maximum=None)
    return _cmyk_to_rgb(picture) if picture.model == "cmyk" and not keep_cmyk else picture


def shown_values(picture: Picture, colour: bool) -> Array:
    """A flat picture as floats, grey unless `colour` allows RGB. Unsigned integers go to [0, 1]."""
    if not picture.is_flat:
        raise PictureError(
            f"expected one 2-D picture, not axes {picture.axes} {picture.pixels.shape}"
        )
    shown = as_shown(picture, keep_maximum=True)
    values = shown.without_alpha().astype(float)
    if values.ndim == 3 and not (colour and shown.model == "rgb"):
        values = values @ _REC_601 if shown.model == "rgb" else values[..., 0]
    return values / shown.white if shown.pixels.dtype.kind == "u" else values


def _cmyk_to_rgb(picture: Picture) -> Picture:
    from PIL import ImageCms

    if picture.pixels.dtype != np.uint8 or picture.alpha is not None:
        raise PictureError("only plain 8-bit CMYK can be converted to RGB; write a TIFF")
    image: Any = Image.frombytes("CMYK", picture.pixels.shape[1::-1], picture.pixels.tobytes())
    if picture.metadata.icc_profile:
        inks = ImageCms.ImageCmsProfile(io.BytesIO(picture.metadata.icc_profile))
        screen = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
        image = ImageCms.profileToProfile(image, inks, screen, outputMode="RGB")
    metadata = replace(picture.metadata, icc_profile=None)
    return replace(picture, pixels=np.asarray(image.convert("RGB")), model="rgb", metadata=metadata)
