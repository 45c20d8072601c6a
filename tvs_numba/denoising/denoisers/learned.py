"""The `learned` method on one tile of an image."""

from collections.abc import Sequence
from dataclasses import dataclass

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Tiling, Workers
from tvs_numba.denoising.weights import Passes
from tvs_numba.solvers.learned import LearnedProblem


@dataclass(frozen=True)
class LearnedImages:
    passes: Passes
    tiling = Tiling(24, 512)

    def __call__(
        self, planes: Sequence[Array], sigma: Array | None, workers: Workers
    ) -> list[Array]:
        """Luminance comes first, and chrominance is steered by what it found."""
        luminance, *chrominance = planes
        problem = LearnedProblem(luminance, sigma, workers.scratch)
        results = [problem.solve(luminance, self.passes.luminance, spare_outliers=True)]
        steering = problem.steering() if len(chrominance) > 1 else ()
        for index, plane in enumerate(chrominance):
            if index:
                problem.resume(steering)
            results.append(problem.solve(plane, self.passes.chrominance, spare_outliers=True))
        return results
