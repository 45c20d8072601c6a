"""Which images of a FITS file are science, and which only describe it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tvs_numba.io.picture import PictureError

# Whole words in the names of errors, flags, weights, coverage and distortion tables.
_ANCILLARY = re.compile(
    r"I?VAR(IANCE)?|INVVAR|ERR(OR)?S?|UNC(ERT\w*)?|SIGMA|STD(DEV)?|RMS(E)?|NOISE|STAT(S)?|\w*DQ|"
    r"\w*MASK|MSK|FLAGS?|QUAL(ITY)?|BPM|BADPIX\w*|WHT|WGT|WEIGHTS?|CTX|CON(TEXT)?|SEG(MAP)?|"
    r"EXP(MAP|TIME)?|SAMP|TIME|COV(ERAGE)?|AREA|NPIX|HITS|PSF|WCS\w*|D2IM\w*"
)
_KINDS = ("HDUCLAS2", "EXTTYPE", "PRODTYPE", "UTYPE")  # cards in which a unit says what it is
_POINTERS = ("ERRDATA", "QUALDATA")  # and those in which another does, in ESO's files
_FEWEST_VALUES = 16


def science_among(images: Mapping[int, Any]) -> list[int]:
    """By number. What a header declares counts most, then the name, and then the values."""
    pointed_at = {unit.header.get(key) for unit in images.values() for key in _POINTERS}
    candidates = {
        number: unit
        for number, unit in images.items()
        if unit.name not in pointed_at and not _says_ancillary(unit)
    }
    if not candidates:
        return list(images)
    named = [number for number, unit in candidates.items() if unit.name.startswith("SCI")]
    if named:  # such a file has other names for everything else
        return [number for number in candidates if number == 0 or number in named]
    first, *others = candidates
    return [first, *(k for k in others if _is_like(candidates[k], candidates[first]))]


def chosen_among(images: Mapping[int, Any], wanted: Sequence[str]) -> list[int]:
    """By the user's names or numbers."""
    found = set()
    for word in wanted:
        matches = {k for k, unit in images.items() if word.upper() in (str(k), unit.name)}
        if not matches:
            raise PictureError(f"--hdu {word} is none of its images: {listed(images)}")
        found |= matches
    return sorted(found)


def listed(units: Mapping[int, Any]) -> str:
    return ", ".join(f"{number} {unit.name}".strip() for number, unit in units.items())


def _says_ancillary(unit: Any) -> bool:
    declared = next((str(unit.header[key]) for key in _KINDS if key in unit.header), unit.name)
    return any(
        _ANCILLARY.fullmatch(word) for word in re.findall(r"D2IM\w*|[A-Z]+", declared.upper())
    )


def _is_like(unit: Any, science: Any) -> bool:
    """Another chip or exposure has the same unit of measure, and as many kinds of value."""
    own, theirs = (str(one.header.get("BUNIT", "")).lower() for one in (unit, science))
    if own and theirs and own != theirs:
        return False
    if unit.data.dtype.kind != "f" and science.data.dtype.kind == "f":
        return False
    counts = [
        len(np.unique(one.data.flat[:: 1 + one.data.size // 9973])) for one in (unit, science)
    ]
    return counts[0] >= min(_FEWEST_VALUES, counts[1] / 2)
