"""What each format can hold, and the functions that read and write it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from tvs_numba.extras import require_extra
from tvs_numba.io.bmp import read_bmp, write_bmp
from tvs_numba.io.dicom.reading import read_dicom
from tvs_numba.io.dicom.writing import write_dicom
from tvs_numba.io.fits.reading import read_fits
from tvs_numba.io.fits.writing import PACKERS, write_fits
from tvs_numba.io.jpeg import read_jpeg, write_jpeg
from tvs_numba.io.mrc import read_mrc, write_mrc
from tvs_numba.io.netpbm import read_netpbm, write_netpbm
from tvs_numba.io.nifti import read_nifti, write_nifti
from tvs_numba.io.npy import read_npy, write_npy
from tvs_numba.io.picture import Document
from tvs_numba.io.png import read_png, write_png
from tvs_numba.io.tiff.reading import read_tiff
from tvs_numba.io.tiff.writing import write_tiff
from tvs_numba.io.webp import read_webp, write_webp


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    holds: tuple[str, ...]  # in the words of `conversion.features`
    types: tuple[str, ...] = ()  # none listed means any
    is_flat: bool = False  # one picture, which viewers show as it stands
    largest_side: int = 2**63
    extra: tuple[str, ...] = ()  # the extra that it needs, and then the modules of that

    def require_installed(self) -> None:
        if self.extra:
            require_extra(self.extra[0], self.name, *self.extra[1:])


_BYTES, _WORDS = ("uint8",), ("uint8", "uint16")
_PHOTO = ("ICC profile", "EXIF", "XMP")
_GEOMETRY = ("axes", "voxel size")
_MRC_TYPES = ("int8", "int16", "uint8", "uint16", "float16", "float32")
_INKS = ("alpha", "CMYK", "polarity", "premultiplied alpha")

PNG = Format("PNG", (".png",), ("alpha", "DPI", *_PHOTO), _WORDS, True)
TIFF = Format(
    "TIFF", (".tif", ".tiff"), (*_INKS, *_GEOMETRY, *_PHOTO, "DPI", "nodata", "name", "CIELab")
)
JPEG = Format("JPEG", (".jpg", ".jpeg"), ("CMYK", "DPI", *_PHOTO), _BYTES, True, 65500)
WEBP = Format("WebP", (".webp",), ("alpha", *_PHOTO), _BYTES, True, 16383)
BMP = Format("BMP", (".bmp",), ("alpha", "DPI"), _BYTES, True)
NETPBM = Format("PGM/PPM", (".pgm", ".ppm", ".pnm"), ("white level",), _WORDS, True)
NPY = Format("NPY", (".npy",), ("alpha",))
NIFTI = Format(
    "NIfTI", (".nii", ".nii.gz"), ("alpha", "orientation", *_GEOMETRY), extra=("nifti", "nibabel")
)
MRC = Format(
    "MRC", (".mrc", ".mrcs", ".map", ".rec"), _GEOMETRY, _MRC_TYPES, extra=("mrc", "mrcfile")
)
DICOM = Format("DICOM", (".dcm", ".dicom", ".ima"), (), extra=("dicom", "pydicom"))
_FITS_SUFFIXES = tuple(
    name + packing for name in (".fits", ".fit", ".fts") for packing in ("", ".fz", *PACKERS)
)
_FITS_TYPES = (*(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)), "float32", "float64")
FITS = Format("FITS", _FITS_SUFFIXES, (), _FITS_TYPES, extra=("fits", "astropy"))
ZARR = Format(
    "Zarr",
    (".zarr",),
    ("alpha", *_GEOMETRY, "nodata", "further nodata values"),
    extra=("dask", "dask", "zarr"),
)

Reader = Callable[[Path, float], Document]
Writer = Callable[[BinaryIO, Document], None]
FILES: dict[Format, tuple[Reader, Writer]] = {
    PNG: (read_png, write_png),
    TIFF: (read_tiff, write_tiff),
    JPEG: (read_jpeg, write_jpeg),
    WEBP: (read_webp, write_webp),
    BMP: (read_bmp, write_bmp),
    NETPBM: (read_netpbm, write_netpbm),
    NPY: (read_npy, write_npy),
    NIFTI: (read_nifti, write_nifti),
    MRC: (read_mrc, write_mrc),
    DICOM: (read_dicom, write_dicom),
    FITS: (read_fits, write_fits),
}
FORMATS = {one.name: one for one in (*FILES, ZARR)}


def format_by_name(path: Path) -> Format | None:
    return next((one for one in FORMATS.values() if path.name.lower().endswith(one.suffixes)), None)
