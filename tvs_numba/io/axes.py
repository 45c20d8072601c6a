"""Our letters for the axes of an array, from their names or from its shape."""

from collections.abc import Sequence

_NAMES = {
    "T": "t time times timepoint frame frames date step",
    "Z": "z depth slice slices plane planes zplane section",
    "Y": "y lat latitude row rows northing height line",
    "X": "x lon long longitude col cols column columns easting width",
    "C": "c ch channel channels band bands wavelength lambda spectral energy echo variable",
    "S": "s rgb samples",
}
_LETTERS = {name: letter for letter, names in _NAMES.items() for name in names.split()}


def letter_for(name: object) -> str:
    word = str(name).lower().split(" ")[0]
    return _LETTERS.get(word) or _LETTERS.get(word.rpartition("_")[2], "")


def letters_for_names(names: Sequence[object]) -> str:
    """Nothing, if no name is known. The last unknown axes become Y and X, and others are frames."""
    known = list(map(letter_for, names))
    letters = [a if a not in known[k + 1 :] else "" for k, a in enumerate(known)]
    letters = ["" if a == "S" and k < len(names) - 1 else a for k, a in enumerate(letters)]
    if not any(letters):
        return ""
    for wanted in "XY":
        if wanted not in letters and "" in letters:
            letters[max(k for k, letter in enumerate(letters) if not letter)] = wanted
    spare = iter([letter for letter in "CABDEFG" if letter not in letters])
    return "".join(letter or next(spare) for letter in letters) if "X" in letters else ""


def guess_axes(shape: tuple[int, ...]) -> str:
    """A last axis of 3 or 4 holds samples, and a third of space is Z. Any more are unknown: `?`."""
    samples = "S" if len(shape) >= 3 and shape[-1] in (3, 4) else ""
    space = len(shape) - len(samples)
    further = "".join("T" if size == 1 else "?" for size in shape[: max(0, space - 3)])
    return further + "ZYX"[max(0, 3 - space) :] + samples
