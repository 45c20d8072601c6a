"""Reads a file by its content, and writes one by its name."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tvs_numba.io import MAX_PIXELS
from tvs_numba.io.atomic import new_file
from tvs_numba.io.netpbm import read_netpbm, write_netpbm
from tvs_numba.io.npy import read_npy, write_npy
from tvs_numba.io.picture import Picture, PictureError
from tvs_numba.io.pillow import read_bmp, read_jpeg, write_bmp, write_jpeg
from tvs_numba.io.png import read_png, write_png
from tvs_numba.io.tiff import read_tiff, write_tiff


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...]
    read: Callable[[Path, int], Picture]
    write: Callable[[BinaryIO, Picture], None]
    types: tuple[str, ...] = ()  # none listed means any type, and any axes
    alpha: bool = True
    cmyk: bool = False


_BYTES, _WORDS = ("uint8",), ("uint8", "uint16")
_NETPBM_SIGNATURES = tuple(b"P%d" % kind for kind in range(1, 7))
TIFF = Format(
    "TIFF", (".tif", ".tiff"), (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), read_tiff, write_tiff
)
FORMATS = (
    Format("PNG", (".png",), (b"\x89PNG",), read_png, write_png, _WORDS),
    TIFF,
    Format(
        "JPEG",
        (".jpg", ".jpeg"),
        (b"\xff\xd8\xff",),
        read_jpeg,
        write_jpeg,
        _BYTES,
        alpha=False,
        cmyk=True,
    ),
    Format("BMP", (".bmp",), (b"BM",), read_bmp, write_bmp, _BYTES, alpha=False),
    Format(
        "PGM/PPM",
        (".pgm", ".ppm", ".pnm"),
        _NETPBM_SIGNATURES,
        read_netpbm,
        write_netpbm,
        _WORDS,
        alpha=False,
    ),
    Format("NPY", (".npy",), (b"\x93NUMPY",), read_npy, write_npy),
)
_NAMES = ", ".join(file_format.name for file_format in FORMATS)


def format_by_name(path: Path) -> Format | None:
    return next((one for one in FORMATS if path.suffix.lower() in one.suffixes), None)


def format_by_content(path: Path) -> Format:
    with path.open("rb") as file:
        start = file.read(8)
    for file_format in FORMATS:
        if start.startswith(file_format.signatures):
            return file_format
    raise ValueError(f"it is not an image in a known format ({_NAMES})" if start else "it is empty")


def is_store(path: Path, arrays_only: bool = False) -> bool:
    """Whether this is a Zarr array or, unless `arrays_only`, a Zarr group."""
    if (path / "zarr.json").is_file():
        return (
            not arrays_only or json.loads((path / "zarr.json").read_bytes())["node_type"] == "array"
        )
    return (path / ".zarray").is_file() or (not arrays_only and (path / ".zgroup").is_file())


def image_files(folder: Path) -> list[Path]:
    """The visible files in a folder that are named like pictures, or start like one."""

    def is_picture(path: Path) -> bool:
        try:
            return bool(format_by_name(path) or format_by_content(path))
        except (ValueError, OSError):
            return False

    visible = (path for path in sorted(folder.iterdir()) if not path.name.startswith("."))
    return [path for path in visible if path.is_file() and is_picture(path)]


def read_picture(path: Path, max_pixels: int = MAX_PIXELS) -> Picture:
    file_format = format_by_content(path)
    try:
        return file_format.read(path, max_pixels)
    except (PictureError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own kinds
        raise ValueError(f"the {file_format.name} is truncated or damaged: {error}") from error


def require_fit(picture: Picture, path: Path) -> Format:
    """The format that `path` names, if it can hold the picture without loss."""
    target = format_by_name(path)
    if target is None:
        raise ValueError(f"cannot tell a format from the name {path.name}; use one of {_NAMES}")
    if picture.alpha and not target.alpha:
        raise ValueError(f"{target.name} cannot hold its alpha channel; write a PNG or a TIFF")
    if target.types and not picture.is_flat:
        raise ValueError(f"{target.name} cannot hold its axes {picture.axes}; write a TIFF or NPY")
    if target.types and picture.pixels.dtype.name not in target.types:
        dtype = picture.pixels.dtype.name
        raise ValueError(f"{target.name} cannot hold its {dtype} values; write a TIFF or NPY")
    if path.suffix.lower() == ".pgm" and picture.model != "grey":
        raise ValueError("PGM cannot hold its colour; write a PPM")
    return target


def write_picture(path: Path, picture: Picture, overwrite: bool = False) -> None:
    target = require_fit(picture, path)
    if target.types and not (target.cmyk and picture.model == "cmyk"):
        picture = picture.as_shown()
    with new_file(path, overwrite) as file:
        target.write(file, picture)
