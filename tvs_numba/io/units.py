"""The distance between samples, as files spell it."""

from collections.abc import Mapping
from dataclasses import dataclass

_PREFIXES = {
    "pico": ("p", 1e-12),
    "nano": ("n", 1e-9),
    "micro": ("µ", 1e-6),
    "milli": ("m", 1e-3),
    "centi": ("c", 1e-2),
    "deci": ("d", 1e-1),
    "kilo": ("k", 1e3),
    "": ("", 1.0),
}
_METRES = {f"{symbol}m": factor for symbol, factor in _PREFIXES.values()}
_METRES |= {"Å": 1e-10, "in": 0.0254, "ft": 0.3048}
_SYMBOLS = {f"{name}meter": f"{symbol}m" for name, (symbol, _) in _PREFIXES.items()}
_SYMBOLS |= {"angstrom": "Å", "inch": "in", "foot": "ft", "minute": "min", "hour": "h"}
_SYMBOLS |= {f"{name}second": f"{_PREFIXES[name][0]}s" for name in ("", "milli", "micro", "nano")}
_NAMES = {symbol: name for name, symbol in _SYMBOLS.items()}
_SPELLINGS = dict.fromkeys(("um", "micron", "\u03bcm", "\\u00b5m"), "µm")
_SPELLINGS |= dict.fromkeys(("\u00e5", "\\u00c5", "\\u212b"), "Å") | {"sec": "s", "msec": "ms"}


@dataclass(frozen=True)
class Step:
    size: float
    unit: str = ""  # a symbol such as µm or s, or empty if the file names none that we know

    @classmethod
    def parse(cls, size: float | str, unit: object = None) -> "Step":
        text = str(unit).strip()
        word = text.lower().replace("metre", "meter")
        known = _SPELLINGS | _SYMBOLS
        symbol = (
            text if text in _NAMES else known.get(word) or known.get(word.removesuffix("s"), "")
        )
        return cls(abs(float(size)), symbol)

    @property
    def unit_name(self) -> str:
        """As OME-Zarr spells it."""
        return _NAMES.get(self.unit, "")

    def to(self, unit: str) -> float:
        """The size in another unit of length; as it stands, unless both are such units."""
        if self.unit == unit or self.unit not in _METRES or unit not in _METRES:
            return self.size
        return self.size * _METRES[self.unit] / _METRES[unit]


def in_one_unit(spacing: Mapping[str, Step], axes: str) -> list[float] | None:
    """The sizes along these axes, or None unless all are known."""
    if not all(axis in spacing and 0 < spacing[axis].size < float("inf") for axis in axes):
        return None
    return [spacing[axis].to(spacing[axes[-1]].unit) for axis in axes]


def size_ratios(one: Mapping[str, Step], other: Mapping[str, Step], axes: str) -> list[float]:
    """One voxel over another along these axes. It is 1 unless both are given in units of length."""

    def ratio(axis: str) -> float:
        steps = one.get(axis), other.get(axis)
        first, second = (step.to("m") if step and step.unit in _METRES else 0 for step in steps)
        return first / second if first and second else 1.0

    return list(map(ratio, axes))
