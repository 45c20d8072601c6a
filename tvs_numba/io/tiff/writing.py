"""Writes a TIFF: from its original if it has one, and otherwise from the description alone."""

from pathlib import Path
from typing import Any, BinaryIO

import tifffile

from tvs_numba.io.picture import Document, Picture, PictureError, standard_axes
from tvs_numba.io.tiff import directories
from tvs_numba.io.tiff.describing import NODATA_TAG, XMP_TAG
from tvs_numba.io.tiff.rewriting import TiffOriginal, is_named_ome, rewrite

_OME_TYPES = ("int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64")


def write_tiff(file: BinaryIO, document: Document) -> None:
    if isinstance(document.original, TiffOriginal):
        return rewrite(file, document.pictures, document.original)
    ome = needs_ome(document, Path(file.name))
    # Compression cannot be counted on, and may even add a little.
    size = 1.01 * sum(picture.pixels.nbytes for picture in document.pictures) + 2**25
    with tifffile.TiffWriter(file, ome=ome, bigtiff=size >= directories.CLASSIC_LIMIT) as writer:
        for picture in document.pictures:
            picture = _for_ome(picture) if ome else picture
            writer.write(picture.pixels, compression="zlib", **_options(picture, ome))


def needs_ome(document: Document, path: Path) -> bool:
    """OME-TIFF is for those who name it, and for voxel sizes, which plain TIFF cannot hold."""
    try:
        pictures = [_for_ome(picture) for picture in document.pictures]
    except PictureError:
        if is_named_ome(path):
            raise
        return False
    return is_named_ome(path) or any(picture.spacing for picture in pictures)


def _for_ome(picture: Picture) -> Picture:
    if picture.pixels.dtype.name not in _OME_TYPES or picture.axes.removesuffix("S")[-2:] != "YX":
        raise PictureError(
            f"OME-TIFF cannot hold {picture.pixels.dtype} on axes {picture.axes}; write a .tif"
        )
    return standard_axes(picture, "TCZYXS", "OME-TIFF")


def _options(picture: Picture, ome: bool) -> dict[str, Any]:
    grey = "miniswhite" if picture.inverted else "minisblack"
    metadata: dict[str, Any] = {"axes": picture.axes}
    options: dict[str, Any] = {
        "photometric": {"grey": grey, "rgb": "rgb", "cmyk": "separated"}[picture.model],
        "iccprofile": picture.metadata.icc_profile,
        "metadata": metadata,
        "extratags": [],
    }
    if picture.name:
        metadata["Name" if ome else "name"] = picture.name
    for axis, step in picture.spacing.items():
        key = "TimeIncrement" if axis == "T" else f"PhysicalSize{axis}"
        if ome and axis in "TZYX" and step.size > 0:
            metadata |= {key: step.size} | ({f"{key}Unit": step.unit} if step.unit else {})
    if picture.axes.endswith("S") and picture.pixels.shape[-1] > 1:
        options["planarconfig"] = "contig"
    if picture.alpha is not None:
        first = {"grey": 1, "rgb": 3, "cmyk": 4}[picture.model]
        kind = "assocalpha" if picture.premultiplied else "unassalpha"
        extras = range(first, picture.pixels.shape[-1])
        options["extrasamples"] = [kind if k == picture.alpha else "unspecified" for k in extras]
    if picture.metadata.dpi:
        options |= {"resolution": picture.metadata.dpi, "resolutionunit": "INCH"}
    if xmp := picture.metadata.xmp:
        options["extratags"].append((XMP_TAG, "B", len(xmp), xmp, True))
    if picture.nodata is not None:
        options["extratags"].append((NODATA_TAG, "s", 0, str(picture.nodata), True))
    return options
