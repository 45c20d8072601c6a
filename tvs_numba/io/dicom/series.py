"""Which DICOM files belong together, and in what order."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvs_numba.io.picture import PictureError

_SAME_PLACE = 1e-3  # mm


@dataclass(frozen=True)
class Stack:
    order: list[int]  # of the frames, as the array has them
    shape: tuple[int, ...]
    axes: str
    step: float | None = None  # between slices, in mm


def read_dataset(path: Path, header_only: bool = False) -> Any:
    import pydicom

    with warnings.catch_warnings(action="ignore"):  # scanners bend the standard in harmless ways
        return pydicom.dcmread(path, stop_before_pixels=header_only, force=True)


def frame_count(header: Any) -> int:
    try:
        with warnings.catch_warnings(action="ignore"):
            return int(header.get("NumberOfFrames") or 1)
    except ValueError as error:
        raise PictureError(
            "the DICOM header is damaged: its count of frames is no number"
        ) from error


def series_key(path: Path) -> object:
    """Equal for the slices of one volume. A file of several frames stands alone."""
    header = read_dataset(path, header_only=True)
    if "Rows" not in header:
        raise PictureError("this DICOM file holds no image")
    if frame_count(header) > 1 or not header.get("SeriesInstanceUID"):
        return path
    same = ("SeriesInstanceUID", "Rows", "Columns", "PhotometricInterpretation", "BitsAllocated")
    direction = np.round(np.array(header.get("ImageOrientationPatient") or [], float), 3)
    return (*(str(header.get(key)) for key in same), *(direction + 0).tolist())


def frame_value(dataset: Any, frame: int, sequence: str, keyword: str) -> Any:
    """From where an enhanced file keeps it for one frame or for all, or else from the top."""
    groups = [
        *dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1],
        *dataset.get("SharedFunctionalGroupsSequence", []),
    ]
    holders = [*(item for group in groups for item in group.get(sequence, [])), dataset]
    return next((one.get(keyword) for one in holders if one.get(keyword) not in (None, "")), None)


def arrange(frames: Sequence[tuple[Any, int]]) -> Stack:
    """By position along the slices' normal. Frames at the same place are a series in time."""
    count = len(frames)
    numbers = [(int(dataset.get("InstanceNumber") or 0), index) for dataset, index in frames]
    in_time = sorted(range(count), key=numbers.__getitem__)
    depths = [_depth(*frame) for frame in frames]
    if count == 1:
        return Stack([0], (), "")
    if None in depths:
        return Stack(in_time, (count,), "T")
    places = np.array(depths, float)
    ordered = np.sort(places)
    distinct = ordered[np.append(True, np.diff(ordered) > _SAME_PLACE)]
    slices = [[k for k in in_time if abs(places[k] - at) <= _SAME_PLACE] for at in distinct]
    if len(slices) == 1 or len(set(map(len, slices))) > 1:
        if len(slices) > 1:
            warnings.warn("its slices repeat unevenly, so each is taken alone", stacklevel=1)
        return Stack(in_time, (count,), "T")
    gaps, order = np.diff(distinct), np.transpose(slices)
    if np.ptp(gaps) > 0.1 * (step := float(np.median(gaps))):
        words = (
            f"its slices lie {gaps.min():g} to {gaps.max():g} mm apart; {step:g} is used for all"
        )
        warnings.warn(words, stacklevel=1)
    shape = order.shape[len(order) == 1 :]
    return Stack(order.ravel().tolist(), shape, "TZ"[-len(shape) :], step)


def _depth(dataset: Any, frame: int) -> float | None:
    if np.size(offsets := dataset.get("GridFrameOffsetVector") or []) > max(frame, 1):
        return float(offsets[frame])
    place = frame_value(dataset, frame, "PlanePositionSequence", "ImagePositionPatient")
    axes = frame_value(dataset, frame, "PlaneOrientationSequence", "ImageOrientationPatient")
    if place is None or axes is None:
        return None
    return float(np.cross(*np.array(axes, float).reshape(2, 3)) @ np.array(place, float))
