"""The `learned` method on one tile whose noise has σ = 1: an image, or a volume by its slices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvs_numba.arrays import Array, Spacing
from tvs_numba.denoising.weights import Passes
from tvs_numba.solvers.learned import LearnedProblem

_PIXELS_AT_ONCE = 2**16  # of small slices, to spread the cost of a call
# The σ of each sweep through a volume, fitted to scans. Cubic voxels go from the smoothest axis to
# the roughest. Thick slices go the other way, and the thicker they are, the more goes first.
_CUBIC_SIGMAS, _THICK_SIGMAS = (0.59, 0.53, 0.39), (0.79, 0.43, 0.26)
_THICK, _FITTED_THICKNESS = 1.8, 3.0  # in pixels
_FEW_SLICES = 8


@dataclass(frozen=True)
class Sweep:
    """Denoise the slices across this axis, as if their noise were this strong."""

    axis: int
    sigma: float


def learned(planes: Sequence[Array], weights: Passes, sweeps: Sequence[Sweep]) -> list[Array]:
    if planes[0].ndim == 2:
        return [stack[0] for stack in _stacks([plane[None] for plane in planes], weights)]
    results = [np.array(plane) for plane in planes]
    for sweep in sweeps:
        shape = results[0].shape
        # Long rows are quicker, and the network does not care which way up a picture is.
        order = [sweep.axis, *sorted({0, 1, 2} - {sweep.axis}, key=lambda axis: shape[axis] > 32)]
        views = [result.transpose(order) for result in results]
        count = max(1, _PIXELS_AT_ONCE // views[0][0].size)
        for start in range(0, len(views[0]), count):
            parts = [view[start : start + count] for view in views]
            denoised = _stacks([part / sweep.sigma for part in parts], weights)
            for part, stack in zip(parts, denoised, strict=True):
                np.multiply(stack, sweep.sigma, out=part)
    return results


def plan_sweeps(
    shape: tuple[int, ...], spacing: Spacing, roughness: Sequence[float]
) -> tuple[Sweep, ...]:
    """Slices count as thick if their spacing says so, or if they differ as thick ones do."""
    # An axis of a few slices has as little to offer as a coarse one.
    steps = [step * max(1, _FEW_SLICES / size) for step, size in zip(spacing, shape, strict=True)]
    axes = sorted(range(3), key=lambda axis: (round(steps[axis], 1), roughness[axis]))
    middle, last = axes[1:]
    thickness = max(steps[last] / steps[middle], roughness[last] / roughness[middle] / _THICK)
    if thickness < _THICK:
        return tuple(map(Sweep, axes, _CUBIC_SIGMAS))
    tie = min(1, _FITTED_THICKNESS / thickness)
    first, second, third = _THICK_SIGMAS
    return tuple(map(Sweep, axes[::-1], (1 - tie * (1 - first), tie * second, tie * third)))


def _stacks(planes: Sequence[Array], weights: Passes) -> list[Array]:
    """Each plane is a stack of images. Chrominance is steered by what luminance found."""
    problem = LearnedProblem(planes[0])
    results = [problem.solve(planes[0], weights.luminance, spare_outliers=True)]
    lessons = problem.lessons() if planes[1:] else ()
    for plane in planes[1:]:
        problem.recall(lessons)
        results.append(problem.solve(plane, weights.chrominance, spare_outliers=True))
    return results
