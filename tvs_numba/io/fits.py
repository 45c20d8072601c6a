"""FITS, through Astropy. Science images are denoised, and every other extension is handed on."""

import gzip
import io
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tvs_numba import __version__
from tvs_numba.io.limits import require_room
from tvs_numba.io.missing import Nodata
from tvs_numba.io.picture import Document, Original, Picture, PictureError
from tvs_numba.io.scaling import physical, restored

# Extensions that describe an image and are not one: errors, flags, weights and distortion tables.
_ANCILLARY = re.compile(
    r"ERR|VAR|UNCERT|SIGMA|RMS|NOISE|STAT|DQ|MASK|MSK|FLAG|QUAL|BPM|WHT|WEIGHT|CTX|SEG|"
    r"EXP|SAMP|TIME|COV|PSF|WCS|D2IM"
)
_STRUCTURE = re.compile(r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|BSCALE|BZERO|BLANK")
_STATISTICS = ("DATAMIN", "DATAMAX")


@dataclass(frozen=True, kw_only=True)
class FitsOriginal(Original):
    path: Path
    indices: tuple[int, ...]  # of each picture's unit in the file


def read_fits(path: Path, max_pixels: float) -> Document:
    from astropy.io import fits

    with _opened(path) as units:
        images = {k: unit for k, unit in enumerate(units) if _is_image(unit)}
        named = {k: unit for k, unit in images.items() if unit.name == "SCI"}
        images = (
            named or {k: u for k, u in images.items() if not _ANCILLARY.search(u.name)} or images
        )
        if not images:
            raise PictureError("the FITS file holds no image")
        require_room(sum(math.prod(unit.shape) for unit in images.values()), 1, 8, max_pixels)
        pictures = tuple(map(_picture, images.values()))
        contents = [
            f"extension {u.name or k}" for k, u in enumerate(units) if u.size and k not in images
        ]
        if any(not _STRUCTURE.fullmatch(key) for unit in units for key in unit.header):
            contents.append("FITS header")
        is_compressed = any(isinstance(unit, fits.CompImageHDU) for unit in images.values())
    original = FitsOriginal(
        path=path.absolute(),
        indices=tuple(images),
        contents=tuple(contents),
        stale=("tile compression",) * is_compressed,  # it would round floats afresh
    )
    return Document(pictures, original)


def write_fits(file: BinaryIO, document: Document) -> None:
    from astropy.io import fits

    encoded, original = io.BytesIO(), document.original
    if isinstance(original, FitsOriginal):
        with _opened(original.path) as units:
            has_checksums = any(key in u.header for u in units for key in ("CHECKSUM", "DATASUM"))
            for index, picture in zip(original.indices, document.pictures, strict=True):
                units[index] = _with_pixels(units[index], picture)
            units.writeto(encoded, output_verify="ignore", checksum=has_checksums)
    else:
        picture = document.pictures[0]
        axes = picture.axes
        pixels = picture.in_order("S" * ("S" in axes) + axes.replace("S", ""))
        fits.PrimaryHDU(pixels).writeto(encoded)
    is_zipped = file.name.lower().endswith(".gz")
    file.write(gzip.compress(encoded.getbuffer(), 6, mtime=0) if is_zipped else encoded.getbuffer())


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from astropy.io import fits

    with warnings.catch_warnings(action="ignore"):  # old files bend the standard in harmless ways
        warnings.filterwarnings("error", ".*(truncated|Error validating header)")
        options = {"memmap": False, "lazy_load_hdus": False, "do_not_scale_image_data": True}
        with path.open("rb") as file, fits.open(file, **options) as units:
            yield units


def _is_image(unit: Any) -> bool:
    return (
        unit.is_image
        and "GROUPS" not in unit.header
        and len(unit.shape) > 1
        and min(unit.shape) > 0
    )


def _scaling(header: Any) -> tuple[float, float]:
    return header.get("BSCALE", 1), header.get("BZERO", 0)


def _picture(unit: Any) -> Picture:
    header, stored = unit.header, unit.data
    pixels, blank = physical(stored, *_scaling(header)), _blank(unit)
    # A cube's further axes hold time, wavelength or polarisation, and seldom depth.
    kinds = [str(header.get(f"CTYPE{n}", "")).upper() for n in range(stored.ndim, 2, -1)]
    spare = iter("ABDEFGC"[-len(kinds) :])
    axes = "".join("T" if re.match("TIME|UTC|TAI|TT|TDB|MJD", k) else next(spare) for k in kinds)
    marks = pixels[blank.marks(stored)][:1].tolist() if blank else []
    name = "" if unit.name == "PRIMARY" else unit.name
    return Picture(pixels, axes + "YX", nodata=Nodata.parse(pixels.dtype, marks), name=name)


def _blank(unit: Any) -> Nodata:
    is_integer = unit.data.dtype.kind != "f"
    return Nodata.parse(unit.data.dtype, unit.header.get("BLANK") if is_integer else None)


def _with_pixels(unit: Any, picture: Picture) -> Any:
    from astropy.io import fits

    header, old, pixels = unit.header.copy(), unit.data, picture.pixels
    if pixels.dtype == physical(old, *_scaling(header)).dtype and not picture.is_retyped:
        blank = _blank(unit)
        data = blank.avoided(restored(pixels, old, *_scaling(header)), old)
        kept = {key: header.cards[key] for key in ("BSCALE", "BZERO") if key in header}
    else:  # floats mark what is missing with NaN
        data, kept = np.where(picture.nodata.marks(pixels), np.nan, pixels), {}
        for key in ("BSCALE", "BZERO", "BLANK"):
            header.remove(key, ignore_missing=True)
    kind = fits.PrimaryHDU if isinstance(unit, fits.PrimaryHDU) else fits.ImageHDU
    fresh = kind(data, header, do_not_scale_image_data=True)
    for key, card in kept.items():  # Astropy takes new data for unscaled, and drops these
        fresh.header[key] = card.value, card.comment
    if "EXTEND" in header:
        fresh.header.set("EXTEND", header["EXTEND"], after=f"NAXIS{data.ndim}")
    known = pixels[~picture.nodata.marks(pixels)]
    for key, statistic in zip(_STATISTICS, (np.min, np.max), strict=True):
        if key in header and known.size:
            fresh.header[key] = float(statistic(known))
    fresh.header.add_history(f"Processed by tvs-numba {__version__}")
    return fresh
