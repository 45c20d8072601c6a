"""The `learned` method on one tile of an image, whose noise has σ = 1."""

from collections.abc import Sequence

from tvs_numba.arrays import Array
from tvs_numba.denoising.weights import Passes
from tvs_numba.solvers.learned import LearnedProblem


def denoise_images(planes: Sequence[Array], passes: Passes) -> list[Array]:
    """Luminance comes first, and chrominance is steered by what it found."""
    luminance, *chrominance = (plane[None] for plane in planes)
    problem = LearnedProblem(luminance)
    results = [problem.solve(luminance, passes.luminance, spare_outliers=True)[0]]
    lessons = problem.lessons() if chrominance else ()
    for plane in chrominance:
        problem.recall(lessons)
        results.append(problem.solve(plane, passes.chrominance, spare_outliers=True)[0])
    return results
