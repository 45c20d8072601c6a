"""The real volumes that the benchmarks report on."""

from pathlib import Path

from tvs_numba.arrays import Array, Spacing
from tvs_numba.io.files import pictures_in, read_picture
from tvs_numba.io.units import in_one_unit

NAMES = ("icbm152", "MR_Gd", "CT_pitch")
SIDE = 64


def read_scans(folder: Path) -> list[tuple[Array, Spacing]]:
    scans = []
    for path in pictures_in(folder)[0]:
        picture = read_picture(path)
        if picture.axes != "ZYX" or min(picture.pixels.shape) < SIDE // 2:
            raise ValueError(f"{path} is not a grey volume of at least {SIDE // 2} voxels each way")
        scans.append((picture.pixels, tuple(in_one_unit(picture.spacing, "ZYX") or (1, 1, 1))))
    return scans


def central_scans(folder: Path) -> dict[str, tuple[Array, list[float] | None]]:
    """The middle of each scan, in its stored values on [0, 255], with its spacing."""
    scans = {}
    for name in NAMES:
        picture = read_picture(folder / f"{name}.nii.gz")
        starts = (max(0, size // 2 - SIDE // 2) for size in picture.pixels.shape)
        middle = picture.pixels[tuple(slice(start, start + SIDE) for start in starts)]
        scans[name] = middle.astype(float), in_one_unit(picture.spacing, picture.axes)
    return scans
