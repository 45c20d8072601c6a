"""Which values mark a missing pixel, however a file spells them and whatever their type becomes."""

import base64
import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Pixels

Number = int | float  # an int is kept as one, since a float would round the largest
_ROUNDED = 1e-5  # a type's extreme value is often printed with six digits


@dataclass(frozen=True)
class Nodata:
    """Marks in the pixels' own type. It is false if there are none."""

    values: tuple[Number, ...] = ()
    ranges: tuple[tuple[Number, Number], ...] = ()  # of further marks, with both ends

    @classmethod
    def parse(cls, dtype: np.dtype, *spellings: object) -> "Nodata":
        """From numbers, lists or text. A mark that the type cannot hold marks nothing."""
        marks = (
            mark for spelling in spellings for n in _numbers(spelling) for mark in _held(n, dtype)
        )
        return cls(tuple(dict.fromkeys(marks)))

    def __bool__(self) -> bool:
        return bool(self.values or self.ranges)

    @property
    def declared(self) -> Number | None:
        """For a format that holds only one."""
        return self.values[0] if self.values else None

    def marks(self, pixels: Pixels) -> Pixels:
        """NaN and infinity are missing too, in every file."""
        found = ~np.isfinite(pixels)
        for value in self.values:
            found = found | (pixels == value)
        for low, high in self.ranges:
            found = found | ((low <= pixels) & (pixels <= high))
        return found

    def in_type(self, dtype: np.dtype) -> "Nodata":
        """After a change to floats, in which a mark beyond their range becomes NaN."""
        with np.errstate(over="ignore"):
            values = (float(dtype.type(value).real) for value in self.values)
            return Nodata(tuple(v if math.isfinite(v) else math.nan for v in values), self.ranges)

    def avoided(self, pixels: Pixels, fallback: Pixels) -> Pixels:
        """Good pixels, none of which has come to look like a missing one."""
        if self.values and fallback.dtype.kind == "f":  # a change of type may round onto a mark
            beside = np.nextafter(fallback, np.where(fallback == 0, 1, 0).astype(fallback.dtype))
            fallback = np.where(self.marks(fallback), beside, fallback)
        return np.where(self.marks(pixels), fallback, pixels)


def _numbers(spelling: object) -> Iterator[Number]:
    if isinstance(spelling, np.generic):
        spelling = spelling.item()
    if isinstance(spelling, list | tuple):
        for one in spelling:
            yield from _numbers(one)
    elif isinstance(spelling, int | float):
        yield spelling
    elif isinstance(spelling, str | bytes):
        text = spelling.decode("latin-1") if isinstance(spelling, bytes) else spelling
        text = text.strip("\0 \t\r\n").replace(",", ".")
        for read in (int, float, _from_windows, _from_base64):
            with suppress(ValueError, struct.error):
                yield read(text)
                return


def _from_windows(text: str) -> float:
    """Its C library prints -1.#INF and 1.#QNAN."""
    return float(text.upper().replace("1.#QNAN", "nan").replace("1.#IND", "nan").replace("1.#", ""))


def _from_base64(text: str) -> float:
    """As xarray writes a float in Zarr 3."""
    return float(struct.unpack("<d", base64.b64decode(text, validate=True))[0])


def _held(number: Number, dtype: np.dtype) -> Iterator[Number]:
    if dtype.kind in "fc":
        largest = float(np.finfo(dtype).max)
        is_extreme = abs(abs(number) / largest - 1) < _ROUNDED
        if is_extreme:
            yield math.copysign(largest, number)
        if abs(number) <= largest or not math.isfinite(number):
            yield float(dtype.type(number).real)
    elif dtype.kind in "iu" and math.isfinite(number):
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        if isinstance(number, float) and abs(number) > 2**24:
            number = next((end for end in (low, high) if abs(end / number - 1) < _ROUNDED), number)
        if low <= number <= high and number == int(number):
            yield int(number)
