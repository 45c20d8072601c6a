"""The `learned` method on a volume: a sweep through the slices of each axis in turn.

Each sweep denoises the last one's result, with networks that were trained together for that, and
each voxel carries a little of their memory from one sweep to the next.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array, Spacing
from tvs_numba.denoising.denoisers.protocol import Tiling, Workers
from tvs_numba.solvers.learned import LearnedProblem, Pass, share_of
from tvs_numba.threads import share_out

SIGMAS = (1.0, 0.5, 0.35)  # roughly the noise that each sweep meets
CARRIED = 2  # rows of memory
_PIXELS_AT_ONCE = 2**16  # of small slices, to spread the cost of a call
_FEW_SLICES = 8
_SHORT_ROW = 24


@dataclass(frozen=True)
class Sweeps:
    axes: tuple[int, ...]  # that the slices lie across, in turn
    thickness: float  # of the first sweep's slices, in pixels

    def first_memory(self, like: Array) -> Array:
        return np.full((CARRIED, *like.shape), math.log(self.thickness) / 2, like.dtype)

    def order(self, index: int, shape: tuple[int, ...]) -> list[int]:
        """The axes of a sweep's stack. Long rows are quicker, and the result is the same."""
        others = sorted({0, 1, 2} - {self.axes[index]})
        return [self.axes[index], *sorted(others, key=lambda axis: shape[axis] > _SHORT_ROW)]


@dataclass(frozen=True)
class _Slices:
    """A thread's share of a sweep. Its arrays are views, which are changed in place."""

    values: Array
    memory: Array
    sigma_map: Array | None
    passes: Sequence[Pass]
    sigma: float


def plan_sweeps(shape: tuple[int, ...], spacing: Spacing, roughness: Sequence[float]) -> Sweeps:
    """Begin with the slices that have least in common: far apart, few, or simply unalike."""
    steps = [
        step * max(1, _FEW_SLICES / size) * math.sqrt(rough)
        for size, step, rough in zip(shape, spacing, roughness, strict=True)
    ]
    finest, middle, coarsest = np.argsort(steps).tolist()
    return Sweeps((coarsest, finest, middle), min(steps[coarsest] / steps[middle], 20))


@dataclass(frozen=True)
class LearnedVolumes:
    passes: Sequence[Pass]
    sweeps: Sweeps
    tiling = Tiling(20, 1024, most_voxels=2**25)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        voxels = len(SIGMAS) * sum(plane.size for plane in planes)

        def work(job: _Slices) -> None:
            _denoise_slices(job)
            workers.progress(job.values.size / voxels)

        results = [np.array(plane) for plane in planes]
        for result, frame in itertools.product(results, range(len(planes[0]))):
            volume, own = result[frame], None if sigma is None else sigma[frame]
            memory = self.sweeps.first_memory(volume)
            for index in range(len(SIGMAS)):
                share_out(work, self._sweep(volume, memory, own, index), workers.threads)
        return results

    def _sweep(
        self, volume: Array, memory: Array, sigma: Array | None, index: int
    ) -> list[_Slices]:
        order, passes = (
            self.sweeps.order(index, volume.shape),
            share_of(self.passes, index, len(SIGMAS)),
        )
        slices, carried = volume.transpose(order), memory.transpose(0, *np.add(order, 1))
        count = max(1, _PIXELS_AT_ONCE // slices[0].size)
        jobs = []
        for start in range(0, len(slices), count):
            part = slice(start, start + count)
            own = None if sigma is None else sigma.transpose(order)[part]
            jobs.append(_Slices(slices[part], carried[:, part], own, passes, SIGMAS[index]))
        return jobs


def _denoise_slices(job: _Slices) -> None:
    problem = LearnedProblem(job.values, job.sigma_map)
    problem.remember_only(job.memory)
    result = problem.solve(job.values / job.sigma, job.passes, spare_outliers=True)
    job.values[...] = job.sigma * result
    job.memory[...] = problem.memory(CARRIED)
