"""Reads a DICOM file, or the files of a series, in physical units."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.io.dicom.series import arrange, frame_count, frame_value, read_dataset
from tvs_numba.io.limits import require_room
from tvs_numba.io.missing import Nodata
from tvs_numba.io.picture import Document, Original, Picture, PictureError
from tvs_numba.io.scaling import physical
from tvs_numba.io.units import Step

PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_NUMBERS_NOT_PICTURES = ("SEG",)


@dataclass(frozen=True, kw_only=True)
class DicomOriginal(Original):
    paths: tuple[Path, ...]
    order: tuple[int, ...]  # for each frame of the picture, its number among the files' frames


def read_dicom(path: Path, max_pixels: float) -> Document:
    return read_series([path], max_pixels)


def read_series(paths: Sequence[Path], max_pixels: float) -> Document:
    headers = [read_dataset(path, header_only=True) for path in paths]
    first = headers[0]
    if "Rows" not in first:
        raise PictureError("this DICOM file holds no image")
    if (colour := first.get("PhotometricInterpretation")) == "PALETTE COLOR":
        raise PictureError("DICOM with a colour palette is not supported; export a PNG instead")
    counts = [frame_count(header) for header in headers]
    samples = int(first.get("SamplesPerPixel") or 1)
    require_room(sum(counts) * first.Rows * first.Columns, samples, 4, max_pixels)

    frames = [(h, k) for h, count in zip(headers, counts, strict=True) for k in range(count)]
    stack, values, holes = arrange(frames), [], []
    for path in paths:
        stored = stored_frames(dataset := read_dataset(path))
        values.append(physical(stored, *scaling(dataset, stored)))
        holes.append(padding(dataset, stored).marks(stored))
    shape = (*stack.shape, *values[0].shape[1:])
    pixels, missing = (
        np.concatenate(parts)[stack.order].reshape(shape) for parts in (values, holes)
    )

    sizes = frame_value(first, 0, "PixelMeasuresSequence", "PixelSpacing")
    steps = dict(zip("YX", sizes or (), strict=False)) | ({"Z": stack.step} if stack.step else {})
    marks = np.unique(pixels[missing])
    is_one_mark = len(marks) == 1 and not (pixels[~missing] == marks[0]).any()
    picture = Picture(
        pixels,
        stack.axes + "YX" + "S" * (samples > 1),
        "rgb" if samples == 3 else "grey",
        inverted=colour == "MONOCHROME1",
        spacing={axis: Step.parse(size, "mm") for axis, size in steps.items()},
        nodata=Nodata.parse(pixels.dtype, marks.tolist() if is_one_mark else None),
        valid=~missing if missing.any() and not is_one_mark else None,
        is_labels=first.get("Modality") in _NUMBERS_NOT_PICTURES,
    )
    signed = any("DigitalSignaturesSequence" in header for header in headers)
    original = DicomOriginal(
        paths=tuple(path.absolute() for path in paths),
        order=tuple(stack.order),
        contents=("DICOM header with its orientation",),
        stale=("digital signatures",) * signed
        + ("icon",) * any("IconImageSequence" in header for header in headers),
    )
    return Document((picture,), original)


def stored_frames(dataset: Any) -> Array:
    """(frame, row, column), and perhaps RGB."""
    from pydicom.pixels import get_decoder

    if not any(keyword in dataset for keyword in PIXEL_KEYWORDS):
        raise PictureError("the DICOM file is truncated, or holds no pixels")
    if (syntax := dataset.file_meta.get("TransferSyntaxUID")) is None:
        raise PictureError("DICOM without a transfer syntax is not supported")
    with warnings.catch_warnings(action="ignore"):
        try:
            pixels = dataset.pixel_array
        except (RuntimeError, NotImplementedError) as error:
            needs = (
                "; ".join(get_decoder(syntax).missing_dependencies)
                if syntax.is_transfer_syntax
                else ""
            )
            cause = f"{syntax.name} is not supported by the decoders that are installed"
            raise PictureError(f"{cause}, or is damaged; pydicom can use: {needs}") from error
    shape = (dataset.Rows, dataset.Columns, *pixels.shape[-1:] * (dataset.SamplesPerPixel > 1))
    return pixels.reshape(-1, *shape)


def scaling(dataset: Any, stored: Array) -> tuple[Array, Array]:
    """Each frame's slope and intercept."""
    sequence, frames = "PixelValueTransformationSequence", range(len(stored))
    slopes = [frame_value(dataset, k, sequence, "RescaleSlope") or 1 for k in frames]
    intercepts = [frame_value(dataset, k, sequence, "RescaleIntercept") or 0 for k in frames]
    shape = (-1, *[1] * (stored.ndim - 1))
    return np.array(slopes, float).reshape(shape), np.array(intercepts, float).reshape(shape)


def padding(dataset: Any, stored: Array) -> Nodata:
    ends = [dataset.get(key) for key in ("PixelPaddingValue", "PixelPaddingRangeLimit")]
    order: Any = "little" if dataset.original_encoding[1] else "big"
    numbers = [
        int.from_bytes(e, order) if isinstance(e, bytes) else e for e in ends if e is not None
    ]
    if not numbers or stored.dtype.kind == "f":
        return Nodata.parse(stored.dtype, dataset.get("FloatPixelPaddingValue"))
    # Writers often give a signed value as an unsigned one, or the reverse.
    marks = np.array(numbers).astype(stored.dtype).tolist()
    return Nodata(ranges=((min(marks), max(marks)),))
