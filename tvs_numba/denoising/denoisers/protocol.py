"""What every denoiser offers, so that tiles, series and inverse problems can use any of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from tvs_numba.arrays import Array
from tvs_numba.solvers.grid import Scratch
from tvs_numba.threads import Progress, ignore_progress


@dataclass(frozen=True)
class Tiling:
    halo: int  # the distance at which a pixel's influence has died away
    largest: int  # side, without the halo
    alignment: int = 1  # tiles start at multiples of this
    most_voxels: int | None = None  # if halos are so costly that tiles are as few as memory allows
    frame_halo: int = 0  # the same along a series
    most_frames: int = 1


@dataclass(frozen=True)
class Workers:
    """The threads that a denoiser may use on one tile, and whom to tell how far it has come."""

    threads: int = 1
    progress: Progress = ignore_progress
    scratch: Scratch = field(default_factory=Scratch)

    def part(self, share: float) -> "Workers":
        return Workers(self.threads, lambda done: self.progress(share * done), self.scratch)


class Denoiser(Protocol):
    @property
    def tiling(self) -> Tiling: ...

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        """Denoise one plane, or luminance and two of chrominance, each as (frame, *space).

        Their noise has σ = 1, or is given by a map that they share. Reporting progress is optional.
        """
