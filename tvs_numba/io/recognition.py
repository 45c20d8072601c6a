"""Tells formats apart by their first bytes, and knows those that we do not read by name."""

import bz2
import json
import lzma
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from tvs_numba.io.picture import PictureError

_SIGNATURES = {
    "DICOM": rb".{128}DICM",  # first, since its first 128 bytes may be anything
    "FITS": rb"SIMPLE  =",
    "PNG": rb"\x89PNG",
    "TIFF": rb"II\*\0(?!.{4}CR)|MM\0\*|II\+\0|MM\0\+",
    "JPEG": rb"\xff\xd8\xff",
    "WebP": rb"RIFF.{4}WEBP",
    "NPY": rb"\x93NUMPY",
    "NIfTI": rb".{344}n\+1\0|.{4}n\+2\0",
    "MRC": rb".{208}MAP[ \0]",
    "BMP": rb"BM",
    "PGM/PPM": rb"P[1-6]",
}
_RAW_SUFFIXES = ".3fr .arw .cr2 .cr3 .crw .dng .nef .nrw .orf .pef .raf .rw2 .srw"
_REFUSED = {  # the signature, the suffixes, and the way round
    "HEIC": (rb".{4}ftyp(hei|hev|mif1|msf1)", ".heic .heif", "export a PNG or a JPEG"),
    "camera raw": (
        rb"II\*\0.{4}CR|.{4}ftypcrx|FUJIFILM|II(RO|RS|U\0)|MMOR",
        _RAW_SUFFIXES,
        "develop it to a TIFF",
    ),
    "GIF": (rb"GIF8[79]a", ".gif", "export a PNG"),
    "AVIF": (rb".{4}ftypavi", ".avif", "export a PNG"),
    "JPEG 2000": (rb".{4}jP  |\xffO\xffQ", ".jp2 .j2k", "export a TIFF"),
    "JPEG XL": (rb".{4}JXL |\xff\n", ".jxl", "export a PNG"),
    "Photoshop's format": (rb"8BPS", ".psd .psb", "export a TIFF"),
    "this format": (
        rb"v/1\x01|ZISRAW|NRRD|P[7Ff]\s",
        ".exr .hdr .czi .nd2 .lif .oib .ims .dm3 .dm4 .nrrd .mha .tga .ico .pam .pfm"
        " .mgz .mgh .mnc .bz2 .xz .h5 .hdf5 .nc .img .mhd .emd .ser .eer .oir .vsi .mp4 .avi .mov",
        "export a TIFF",
    ),
}
_MRC_SUFFIXES = (".mrc", ".mrcs", ".map", ".rec")


class UnsupportedError(PictureError):
    """A picture, but in a format that we do not read."""


def format_name_by_content(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise PictureError("it is empty")
    names = list(_SIGNATURES)
    if start.startswith(b"\x1f\x8b"):
        start, names = _unzipped(start), ["NIfTI", "MRC", "FITS"]
    elif inside := _unpacked(path, start):
        start, names = inside, ["FITS"]
    refused = [name for name, (mark, *_) in _REFUSED.items() if re.match(mark, start, re.DOTALL)]
    known = [name for name in names if re.match(_SIGNATURES[name], start, re.DOTALL)]
    if known:
        return known[0]
    suffix = path.suffix.lower()
    if not refused and suffix in _MRC_SUFFIXES:  # old files have no mark
        return "MRC"
    if not refused and suffix in (".dcm", ".dicom", ".ima"):
        raise UnsupportedError("DICOM without its file header is not supported")
    refused += [name for name, (_, suffixes, _) in _REFUSED.items() if suffix in suffixes.split()]
    if refused:
        raise UnsupportedError(f"{refused[0]} is not supported; {_REFUSED[refused[0]][2]} instead")
    raise PictureError(f"it is not an image in a known format ({', '.join(_SIGNATURES)}, Zarr)")


def is_named_like_a_picture(path: Path) -> bool:
    """In a format that we do not read."""
    return any(path.suffix.lower() in suffixes.split() for _, suffixes, _ in _REFUSED.values())


def _unzipped(start: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(start, 1024)
    except zlib.error:
        return b""


def _unpacked(path: Path, start: bytes) -> bytes:
    """The start of a file in one of the further packings that Astropy opens."""
    with suppress(OSError, EOFError, lzma.LZMAError, zipfile.BadZipFile, zlib.error, RuntimeError):
        if start.startswith((b"BZh", b"\xfd7zXZ")):
            with (bz2 if start.startswith(b"BZh") else lzma).open(path) as file:
                return file.read(80)
        if start.startswith(b"PK\3\4"):
            with zipfile.ZipFile(path) as archive, archive.open(archive.namelist()[0]) as member:
                return member.read(80)
    return b""


def is_store(path: Path, arrays_only: bool = False) -> bool:
    """Whether this is a Zarr array or, unless `arrays_only`, a Zarr group."""
    if (path / "zarr.json").is_file():
        return (
            not arrays_only or json.loads((path / "zarr.json").read_bytes())["node_type"] == "array"
        )
    return (path / ".zarray").is_file() or (not arrays_only and (path / ".zgroup").is_file())


def is_group(path: Path) -> bool:
    return is_store(path) and not is_store(path, arrays_only=True)


def is_named_ome_zarr(path: Path) -> bool:
    return path.name.lower().endswith(".ome.zarr")
