"""Which DICOM files belong together, and in what order."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.io.picture import PictureError

_SAME_PLACE = 1e-2  # mm
_SAME_DIRECTION = 2e-3  # between cosines, which scanners round afresh for each slice

Frame = tuple[Any, int]  # a file's header, and a number among its frames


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


def require_image(header: Any) -> None:
    """Reports, raw data and spectra lie beside the slices, and a spectrum has rows too."""
    if "Rows" not in header or "BitsAllocated" not in header:
        raise PictureError("this DICOM file holds no image")


def series_key(path: Path) -> object:
    """Equal for the files of one series."""
    require_image(header := read_dataset(path, header_only=True))
    return header.get("SeriesInstanceUID") or path


def stacks_of(headers: Sequence[Any]) -> list[list[int]]:
    """Which files of a series make one picture. A file of several frames stands alone."""
    stacks: list[list[int]] = []
    for index, header in enumerate(headers):
        stack = next((one for one in stacks if _can_stack(headers[one[0]], header)), None)
        if stack is None:
            stacks.append(stack := [])
        stack.append(index)
    return stacks


def _can_stack(one: Any, other: Any) -> bool:
    keys = ("Rows", "Columns", "PhotometricInterpretation", "BitsAllocated", "PixelRepresentation")
    return (
        frame_count(one) == frame_count(other) == 1
        and all(one.get(key) == other.get(key) for key in keys)
        and _are_parallel([(one, 0), (other, 0)])
    )


def frame_value(dataset: Any, frame: int, sequence: str, keyword: str) -> Any:
    """From where an enhanced file keeps it for one frame or for all, or else from the top."""
    groups = [
        *dataset.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1],
        *dataset.get("SharedFunctionalGroupsSequence", []),
    ]
    holders = [*(item for group in groups for item in group.get(sequence, [])), dataset]
    return next((one.get(keyword) for one in holders if one.get(keyword) not in (None, "")), None)


def arrange(frames: Sequence[Frame]) -> Stack:
    """By position along the slices' normal. Frames at the same place are a series in time."""
    count = len(frames)
    numbers = [(int(dataset.get("InstanceNumber") or 0), index) for dataset, index in frames]
    in_time = sorted(range(count), key=numbers.__getitem__)
    depths = [_depth(frame, frames[0]) for frame in frames]
    if count == 1:
        return Stack([0], (), "")
    if None in depths or not _are_parallel(frames):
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


def affine(frames: Sequence[Frame], slices: int) -> Array | None:
    """From (column, row, slice) to millimetres right, anterior and superior, if one map fits all.

    The frames are in the array's order. PS3.3, C.7.6.2.1.1, has the formula, which is to the
    patient's left and back.
    """
    directions, places = _directions(frames[0]), [_position(frame) for frame in frames]
    sizes = frame_value(*frames[0], "PixelMeasuresSequence", "PixelSpacing")
    if directions is None or not sizes or any(place is None for place in places):
        return None
    corners = np.array(places).reshape(-1, slices, 3)
    if slices > 1:  # not along the normal, since the gantry may be tilted
        step = (corners[0, -1] - corners[0, 0]) / (slices - 1)
    else:
        thickness = frame_value(*frames[0], "PixelMeasuresSequence", "SliceThickness")
        step = np.cross(*directions) * float(thickness or 1)
    errors = corners - corners[0, 0] - np.arange(slices)[:, None] * step
    if not _are_parallel(frames) or np.abs(errors).max() > 0.1 * np.linalg.norm(step):
        return None
    columns = [
        directions[0] * float(sizes[1]),
        directions[1] * float(sizes[0]),
        step,
        corners[0, 0],
    ]
    return np.vstack([np.diag([-1, -1, 1]) @ np.transpose(columns), (0, 0, 0, 1)])


def _directions(frame: Frame) -> Array | None:
    """Along a row, and down a column."""
    cosines = frame_value(*frame, "PlaneOrientationSequence", "ImageOrientationPatient")
    return np.array(cosines, float).reshape(2, 3) if np.size(cosines) == 6 else None


def _are_parallel(frames: Sequence[Frame]) -> bool:
    found = [one for one in map(_directions, frames) if one is not None]
    return not found or (
        len(found) == len(frames) and np.ptp(found, axis=0).max() < _SAME_DIRECTION
    )


def _position(frame: Frame) -> Array | None:
    place = frame_value(*frame, "PlanePositionSequence", "ImagePositionPatient")
    if np.size(place) != 3 or (directions := _directions(frame)) is None:
        return None
    dataset, index = frame
    if np.size(offsets := dataset.get("GridFrameOffsetVector") or []) > max(index, 1):  # a dose
        return np.array(place, float) + np.cross(*directions) * (offsets[index] - offsets[0])
    return np.array(place, float)


def _depth(frame: Frame, first: Frame) -> float | None:
    place, directions = _position(frame), _directions(first)
    return None if place is None or directions is None else float(np.cross(*directions) @ place)
