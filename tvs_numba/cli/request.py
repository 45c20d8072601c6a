"""What the command was asked to do."""

from dataclasses import dataclass
from pathlib import Path

from tvs_numba.cli.tasks import Task


@dataclass(frozen=True)
class Request:
    inputs: tuple[Path, ...]
    output: str  # not a path, which would lose the slash that marks a folder
    task: Task
    aids: dict[str, Path]  # by flag: the weights, maps, models, kernels and masks that it reads
    axes: str | None
    dtype: str | None
    compare: Path | None
    overwrite: bool
    quiet: bool
    scheduler: str | None
    max_pixels: float
