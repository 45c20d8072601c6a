"""The real volumes that the benchmarks report on."""

from pathlib import Path

from tvs_numba.arrays import Array
from tvs_numba.io.files import read_picture
from tvs_numba.io.units import in_one_unit

NAMES = ("icbm152", "MR_Gd", "CT_pitch")
SIDE = 64


def central_scans(folder: Path) -> dict[str, tuple[Array, list[float] | None]]:
    """The middle of each scan, in its stored values on [0, 255], with its spacing."""
    scans = {}
    for name in NAMES:
        picture = read_picture(folder / f"{name}.nii.gz")
        starts = (max(0, size // 2 - SIDE // 2) for size in picture.pixels.shape)
        middle = picture.pixels[tuple(slice(start, start + SIDE) for start in starts)]
        scans[name] = middle.astype(float), in_one_unit(picture.spacing, picture.axes)
    return scans
