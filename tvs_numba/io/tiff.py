"""TIFF, with ImageJ's and OME's axes and pixel sizes."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, RESUNIT

from tvs_numba.io import tiff_metadata
from tvs_numba.io.picture import ORIENTATION_TAG, Picture, PictureError, require_room

_LOSSY = {COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_2000_LOSSY}
_KEPT_COMPRESSION = {COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, COMPRESSION.ZSTD}
_MODELS: dict[Any, Any] = {
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.MINISWHITE: "grey",
    PHOTOMETRIC.PALETTE: "grey",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.YCBCR: "rgb",  # decoded as such
    PHOTOMETRIC.SEPARATED: "cmyk",
}


def read_tiff(path: Path, max_pixels: int) -> Picture:
    with open_tiff(path) as tiff:
        series = [one for one in tiff.series if not one.keyframe.is_reduced] or tiff.series
        first = series[0]
        if any((one.shape, one.dtype) != (first.shape, first.dtype) for one in series):
            raise PictureError(
                f"it holds {len(series)} images of different sizes or types; split it, "
                "or give an output that ends in .zarr to denoise the first"
            )
        samples = first.keyframe.samplesperpixel
        count = len(series) * math.prod(first.shape) // samples
        require_room(count, samples, first.dtype.itemsize, max_pixels)
        if len(series) == 1:
            return describe(tiff, first.asarray(), first.axes)
        return describe(tiff, np.stack([one.asarray() for one in series]), "I" + first.axes)


@contextmanager
def open_tiff(path: Path) -> Iterator[tifffile.TiffFile]:
    """tifffile logs a broken chain of pages and carries on, which would lose pages unnoticed."""
    errors: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or "missing" in record.getMessage():
            errors.append(record.getMessage())
        return False

    tifffile.logger().addFilter(collect)
    try:
        with tifffile.TiffFile(path) as tiff:
            if not tiff.series:
                raise PictureError("the TIFF is truncated or holds no image")
            yield tiff
    finally:
        tifffile.logger().removeFilter(collect)
    if errors:
        raise PictureError(f"the TIFF is truncated or damaged: {errors[0]}")


def describe(tiff: tifffile.TiffFile, pixels: Any, axes: str) -> Picture:
    """The picture that a TIFF's first series stands for, given its raw values."""
    page = tiff.series[0].keyframe
    subsampled = page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _LOSSY
    if page.photometric not in _MODELS or subsampled:
        raise PictureError(
            f"TIFF colour of type {PHOTOMETRIC(page.photometric).name} is not supported"
        )
    if "S" in axes:
        pixels, axes = np.moveaxis(pixels, axes.index("S"), -1), axes.replace("S", "") + "S"
    unnamed = [index for index, axis in enumerate(axes) if axis in "QI"]
    if unnamed and "Z" not in axes:  # plain pages are a stack of slices
        axes = axes[: unnamed[-1]] + "Z" + axes[unnamed[-1] + 1 :]

    model, bits = _MODELS[page.photometric], page.bitspersample
    maximum = 2**bits - 1 if pixels.dtype.kind == "u" and bits in range(2, 16) else None
    if pixels.dtype == bool:
        pixels = pixels * np.uint8(255)
    options = tiff_metadata.write_options(tiff)
    if page.photometric == PHOTOMETRIC.PALETTE and not tiff.is_imagej:  # ImageJ's is only a tint
        pixels, axes = _expand_palette(np.asarray(pixels), page.colormap), axes + "S"
        model, maximum = "rgb", None
    options["compression"] = page.compression if page.compression in _KEPT_COMPRESSION else "zlib"
    if page.is_tiled:
        options["tile"] = (page.tilelength, page.tilewidth)
    alphas = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
    picture = Picture(
        pixels,
        axes,
        model,
        alpha=bool(page.extrasamples) and page.extrasamples[-1] in alphas,
        maximum=maximum,
        inverted=page.photometric == PHOTOMETRIC.MINISWHITE,
        lossy=page.compression in _LOSSY,
        spacing=tiff_metadata.spacing(tiff),
        dpi=tiff_metadata.dpi(page),
        icc_profile=page.iccprofile,
        native={"tiff": options},
    )
    orientation = int(page.tags.valueof(ORIENTATION_TAG, 1))
    if orientation >= 5 and "resolution" in options:
        options["resolution"] = options["resolution"][::-1]
    return picture if orientation == 1 else picture.upright(orientation)


def _expand_palette(indices: Any, colormap: Any) -> Any:
    eight_bit = not (colormap % 257).any() or not (colormap % 256).any()
    return (colormap >> 8).astype(np.uint8).T[indices] if eight_bit else colormap.T[indices]


def write_tiff(file: BinaryIO, picture: Picture) -> None:
    options = {"compression": "zlib", "metadata": {}, **picture.native.get("tiff", {})}
    if picture.dpi and "resolution" not in options:
        options |= {"resolution": picture.dpi, "resolutionunit": RESUNIT.INCH}
    pixels, axes = picture.pixels, picture.axes
    if axes.endswith("S"):
        options.setdefault("planarconfig", "contig")
        if options["planarconfig"] == "separate":
            pixels, axes = np.moveaxis(pixels, -1, -3), axes[:-3] + "SYX"
        if picture.alpha:
            options.setdefault("extrasamples", [EXTRASAMPLE.UNASSALPHA])
    if "bitspersample" in options:
        options["compression"] = None  # packed samples cannot be compressed
    options["metadata"] = {**options["metadata"], "axes": axes}
    grey = "miniswhite" if picture.inverted else "minisblack"
    photometric: Any = {"grey": grey, "rgb": "rgb", "cmyk": "separated"}[picture.model]
    if "colormap" in options:
        photometric = None
    options.setdefault("ome", False)
    tifffile.imwrite(
        file, pixels, photometric=photometric, iccprofile=picture.icc_profile, **options
    )
