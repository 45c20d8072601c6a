"""The `learned` method's weights, as a file of plain arrays."""

import os
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.kernels import network
from tvs_numba.kernels.network import Network
from tvs_numba.solvers.learned import Pass
from tvs_numba.threads import require_compiler

FORMAT = 2  # format 1 has no passes for instruments
SHIPPED = Path(__file__).with_name("weights.npz")
_ARRAYS = (*Network._fields, "steps")


@dataclass(frozen=True)
class Passes:
    luminance: tuple[Pass, ...]  # for grey too
    chrominance: tuple[Pass, ...]  # these begin where luminance's ended


@dataclass(frozen=True)
class Weights:
    white: Passes
    correlated: Passes  # for every size of `noise.pyramid`
    volume: tuple[Pass, ...]  # a third of them for each sweep
    instrument: tuple[Pass, ...] = ()  # a third of them for each step of the splitting


def load_weights(path: str | os.PathLike[str] | None) -> Weights:
    require_compiler()
    return _shipped() if path is None else _read(Path(path))


def save_weights(file: BinaryIO, weights: Weights) -> None:
    parts = {
        f"{noise}/{plane}": passes
        for noise in ("white", "correlated")
        for plane, passes in vars(getattr(weights, noise)).items()
    } | {"volume": weights.volume, "instrument": weights.instrument}
    arrays: dict[str, Any] = {
        f"{part}/{index}/{name}": array
        for part, passes in parts.items()
        for index, one in enumerate(passes)
        for name, array in zip(_ARRAYS, (*one.network, one.steps), strict=True)
    }
    np.savez(file, format=FORMAT if weights.instrument else 1, **arrays)


@cache
def _shipped() -> Weights:
    return _read(SHIPPED)


def _read(path: Path) -> Weights:
    try:
        with path.open("rb") as file:
            arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
        if (found := int(arrays["format"])) not in (1, FORMAT):
            raise ValueError(f"it has format {found}, and this release reads up to {FORMAT}")
        white, correlated = (
            Passes(_passes(arrays, f"{noise}/luminance"), _passes(arrays, f"{noise}/chrominance"))
            for noise in ("white", "correlated")
        )
        instrument = _passes(arrays, "instrument") if found > 1 else ()
        return Weights(white, correlated, _passes(arrays, "volume"), instrument)
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"{path} is not a file of weights that can be used: {cause}") from error


def _passes(arrays: dict[str, Array], part: str) -> tuple[Pass, ...]:
    """The kernels do not check their indices, so every shape is checked here."""
    passes: list[Pass] = []
    hidden = len(arrays[f"{part}/0/first"])
    while f"{part}/{len(passes)}/mix" in arrays or not passes:
        values = [
            np.array(arrays[f"{part}/{len(passes)}/{n}"], np.float32, order="C") for n in _ARRAYS
        ]
        expected = [
            (2 * network.WINDOWS + 1,),
            (hidden, network.INPUTS + 1),
            (hidden, hidden + 1),
            (network.OUTPUTS, hidden + 1),
            (len(values[-1]), 3),
        ]
        if hidden % network.GROUP or [value.shape for value in values] != expected:
            raise ValueError(f"its {part} has arrays of the wrong shape")
        if not all(np.isfinite(value).all() for value in values):
            raise ValueError(f"its {part} holds NaN or infinity")
        passes.append(Pass(Network(*values[:-1]), values[-1]))
    return tuple(passes)
