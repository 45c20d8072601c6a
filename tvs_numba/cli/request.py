"""What the command was asked to do."""

from dataclasses import dataclass
from pathlib import Path

from tvs_numba.denoising.settings import Settings


@dataclass(frozen=True)
class Request:
    inputs: tuple[Path, ...]
    output: str  # not a path, which would lose the slash that marks a folder
    settings: Settings
    dtype: str | None
    compare: Path | None
    overwrite: bool
    quiet: bool
    scheduler: str | None
    max_pixels: float
