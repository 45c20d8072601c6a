"""JPEG and BMP, and the EXIF and ICC handling that Pillow provides."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import BmpImagePlugin, Image, ImageFile, JpegImagePlugin

from tvs_numba.io.picture import ORIENTATION_TAG, Picture, require_room


def read_jpeg(path: Path, max_pixels: int) -> Picture:
    # `Image.open` would apply Pillow's own size limit, which large sensors exceed.
    with JpegImagePlugin.JpegImageFile(path) as image:
        return replace(decode(image, max_pixels), lossy=True)


def read_bmp(path: Path, max_pixels: int) -> Picture:
    with BmpImagePlugin.BmpImageFile(path) as image:
        return decode(image, max_pixels)


def decode(image: ImageFile.ImageFile, max_pixels: int) -> Picture:
    require_room(image.width * image.height, len(image.getbands()), 1, max_pixels)
    expanded = {"P": "RGB", "1": "L"}.get(image.mode)
    pixels = np.asarray(image.convert(expanded) if expanded else image)
    dpi = tuple(map(float, image.info.get("dpi", (0, 0))))
    details = {"dpi": dpi if min(dpi) > 0 else None, "icc_profile": image.info.get("icc_profile")}
    picture = Picture.from_samples(pixels, **details)
    if image.mode == "CMYK":
        picture = replace(picture, model="cmyk", alpha=False)
    return with_exif(picture, image.info.get("exif"))


def with_exif(picture: Picture, data: bytes | None) -> Picture:
    """Turn the picture upright, and keep the rest of its EXIF."""
    if not data:
        return picture
    exif = Image.Exif()
    exif.load(data)
    orientation = exif.get(ORIENTATION_TAG, 1)
    if orientation != 1:
        del exif[ORIENTATION_TAG]
        data = exif.tobytes()
    return replace(picture.upright(orientation), exif=data.removeprefix(b"Exif\0\0"))


def write_jpeg(file: BinaryIO, picture: Picture) -> None:
    exif = picture.exif and b"Exif\0\0" + picture.exif
    # Coarser settings would put back artefacts as large as the noise that was removed.
    _save(file, picture, "JPEG", quality=95, subsampling=0, exif=exif)


def write_bmp(file: BinaryIO, picture: Picture) -> None:
    _save(file, picture, "BMP")


def _save(file: BinaryIO, picture: Picture, file_format: str, **options: Any) -> None:
    options |= {"dpi": picture.dpi, "icc_profile": picture.icc_profile}
    _as_image(picture).save(
        file, file_format, **{k: v for k, v in options.items() if v is not None}
    )


def _as_image(picture: Picture) -> Image.Image:
    mode = {"grey": "L", "rgb": "RGB", "cmyk": "CMYK"}[picture.model]
    return Image.frombytes(mode, picture.pixels.shape[1::-1], picture.pixels.tobytes())


def cmyk_to_rgb(picture: Picture) -> Picture:
    from PIL import ImageCms

    if picture.pixels.dtype != np.uint8 or picture.alpha:
        raise ValueError("only plain 8-bit CMYK can be converted to RGB; write a TIFF")
    image: Any = _as_image(picture)
    if picture.icc_profile:
        inks = ImageCms.ImageCmsProfile(io.BytesIO(picture.icc_profile))
        screen = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
        image = ImageCms.profileToProfile(image, inks, screen, outputMode="RGB")
    return replace(picture, pixels=np.asarray(image.convert("RGB")), model="rgb", icc_profile=None)
