"""Writes a TIFF: from its original if it has one, and otherwise from the description alone."""

import io
import struct
from pathlib import Path
from typing import Any, BinaryIO

import tifffile

from tvs_numba.io.picture import Document, Picture, PictureError, standard_axes
from tvs_numba.io.tiff import directories
from tvs_numba.io.tiff.describing import NODATA_TAG, XMP_TAG
from tvs_numba.io.tiff.rewriting import LAYOUT_TAGS, YCBCR_TAGS, TiffOriginal, is_named_ome, rewrite

_FREE_TEXT_TAGS = {270, 305}  # the description and the software
_OME_TYPES = ("int8", "int16", "int32", "uint8", "uint16", "uint32", "float32", "float64")


def write_tiff(file: BinaryIO, document: Document) -> None:
    if isinstance(document.original, TiffOriginal):
        return rewrite(file, document.pictures, document.original)
    ome = needs_ome(document, Path(file.name))
    # Compression cannot be counted on, and may even add a little.
    size = 1.01 * sum(picture.pixels.nbytes for picture in document.pictures) + 2**25
    exif = _exif_directories(document.pictures[0])
    order = "<" if not exif or (document.pictures[0].metadata.exif or b"")[:2] == b"II" else ">"
    encoded = io.BytesIO() if exif else file
    options: Any = {"ome": ome, "bigtiff": size >= directories.CLASSIC_LIMIT, "byteorder": order}
    with tifffile.TiffWriter(encoded, **options) as writer:
        for picture in document.pictures:
            picture = _for_ome(picture) if ome else picture
            writer.write(picture.pixels, compression="zlib", **_options(picture, ome))
    if exif:
        _copy_with_exif(encoded, exif[0], file, order)


def exif_losses(picture: Picture) -> list[str]:
    exif = _exif_directories(picture)
    if picture.metadata.exif and not exif:
        return ["damaged EXIF"]
    return ["EXIF's thumbnail"] * (len(exif) > 1)


def _exif_directories(picture: Picture) -> list[directories.Directory]:
    """EXIF is a TIFF with no pixels, whose second directory is a thumbnail."""
    try:
        return directories.read_directories(io.BytesIO(picture.metadata.exif or b""))
    except (PictureError, struct.error):
        return []


def _copy_with_exif(
    encoded: BinaryIO, exif: directories.Directory, file: BinaryIO, order: str
) -> None:
    """tifffile cannot write EXIF's directories itself."""
    chain = directories.read_directories(encoded)
    taken = LAYOUT_TAGS | YCBCR_TAGS | {tag.code for tag in chain[0].tags} - _FREE_TEXT_TAGS
    tags = [tag for tag in exif.tags if tag.code not in taken]
    # A description may stand twice, and readers look for tifffile's own or OME's first.
    replaced = {tag.code for tag in tags} - {270}
    chain[0].tags = [tag for tag in chain[0].tags if tag.code not in replaced] + tags
    chain[0].children |= exif.children
    file.write(bytes(directories.HEADER_SIZE))
    for directory in chain:
        directories.copy_segments(directory, encoded, file)
    directories.write_directories(file, chain, order, big=False)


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
        "photometric": {"grey": grey, "rgb": "rgb", "cmyk": "separated", "lab": "icclab"}[
            picture.model
        ],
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
        first = {"grey": 1, "rgb": 3, "cmyk": 4, "lab": 3}[picture.model]
        kind = "assocalpha" if picture.premultiplied else "unassalpha"
        extras = range(first, picture.pixels.shape[-1])
        options["extrasamples"] = [kind if k == picture.alpha else "unspecified" for k in extras]
    if picture.metadata.dpi:
        options |= {"resolution": picture.metadata.dpi, "resolutionunit": "INCH"}
    if xmp := picture.metadata.xmp:
        options["extratags"].append((XMP_TAG, "B", len(xmp), xmp, True))
    if picture.nodata.declared is not None:
        options["extratags"].append((NODATA_TAG, "s", 0, str(picture.nodata.declared), True))
    return options
