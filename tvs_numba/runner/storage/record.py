"""What a run's folder holds, as plain data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tvs_numba.arrays import Array

History = list[dict[str, Any]]
PICTURE_FORMAT, DATA_SET_FORMAT = 1, 2


@dataclass(frozen=True, eq=False)
class RunRecord:
    arrays: dict[str, Array] = field(repr=False)
    metrics: dict[str, Any] = field(repr=False)
    histories: dict[str, History] = field(repr=False)
    config: dict[str, Any] = field(repr=False)
    folder: Path
    iterates: dict[str, Array] = field(default_factory=dict, repr=False)
    normals: dict[str, Array] = field(default_factory=dict, repr=False)
    convergence: History = field(default_factory=list, repr=False)
