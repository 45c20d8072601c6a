"""Small noisy volumes to learn from, and the gradient through their three sweeps."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import ndimage

from experiments.scans import SIDE as HELD_OUT_SIDE
from experiments.simulate.cameras import Generator
from experiments.train.denoiser.fit import Batch
from experiments.train.denoiser.gradients import Unrolled
from tvs_numba.arrays import Array, Spacing
from tvs_numba.denoising.denoisers.volumes import CARRIED, SIGMAS, Sweeps, plan_sweeps
from tvs_numba.noise.sampling import roughness
from tvs_numba.solvers.learned import LearnedProblem, Pass, share_of

Scan = tuple[Array, Spacing]
SIDE = 31
_NOISE = (5, 10, 15, 25, 25, 35, 50)  # on [0, 255]
_SCAN_SHARE, _THIN_SHARE, _CORRELATED_SHARE = 0.5, 0.1, 0.15


def volume_batches(
    pictures: Sequence[Array], scans: Sequence[Scan], generator: Generator
) -> Iterator[Batch]:
    while True:
        is_scan = len(scans) > 0 and generator.random() < _SCAN_SHARE
        clean, spacing = _from_scan(scans, generator) if is_scan else _made_up(pictures, generator)
        if generator.random() < _THIN_SHARE:
            clean = clean[: generator.integers(2, 9)]
        noise, sigma = generator.standard_normal(clean.shape), generator.choice(_NOISE)
        if generator.random() < _CORRELATED_SHARE:
            noise = ndimage.gaussian_filter(noise, generator.uniform(0.4, 1), axes=(1, 2))
        clean = ((clean - clean.mean()) / sigma).astype(np.float32)
        noisy = clean + noise.astype(np.float32)
        relative = tuple(step / min(spacing) for step in spacing)
        sweeps = plan_sweeps(noisy.shape, relative, roughness(noisy, 1))
        yield partial(error_and_gradient, noisy, clean, sweeps, 0.2 + sigma / 25)


def error_and_gradient(
    noisy: Array, clean: Array, sweeps: Sweeps, weight: float, passes: Sequence[Pass]
) -> tuple[float, list[Pass]]:
    """As `denoising.denoisers.volumes` sweeps, and then back again."""
    result, memory, runs = noisy, sweeps.first_memory(noisy), []
    for index, sigma in enumerate(SIGMAS):
        order = sweeps.order(index, noisy.shape)
        problem = LearnedProblem(result.transpose(order))
        problem.remember_only(_turned(memory, order))
        problem.start(result.transpose(order) / sigma)
        runs.append((Unrolled(problem, share_of(passes, index, len(SIGMAS))), order, sigma))
        result = sigma * _turned(problem.result(), np.argsort(order))
        memory = _turned(problem.memory(CARRIED), np.argsort(order))

    by_result, by_memory = weight * (result - clean) / clean.size, np.zeros_like(memory)
    error, gradients = float(np.vdot(by_result, result - clean)), list[Pass]()
    for run, order, sigma in reversed(runs):
        found = run.gradient(sigma * _turned(by_result, order), _turned(by_memory, order))
        by_result = _turned(found.data, np.argsort(order)) / sigma
        by_memory = _turned(found.memory[:CARRIED], np.argsort(order))
        gradients = found.passes + gradients
    return error, gradients


def _turned(values: Array, order: Sequence[int] | Array) -> Array:
    """With its last three axes in this order."""
    leading = values.ndim - 3
    return values.transpose(*range(leading), *np.add(order, leading))


def _from_scan(scans: Sequence[Scan], generator: Generator) -> Scan:
    """A part that is not blank, and lies outside the middle, which benchmarks report on."""
    for _ in range(1000):
        scan, spacing = scans[int(generator.integers(len(scans)))]
        corner = np.array([generator.integers(size - SIDE + 1) for size in scan.shape])
        from_middle = np.abs(corner + SIDE / 2 - np.array(scan.shape) // 2)
        part = scan[tuple(slice(start, start + SIDE) for start in corner)]
        if from_middle.max() >= (SIDE + HELD_OUT_SIDE) / 2 and part.std() > 8:
            return part.astype(float), spacing
    raise ValueError(f"the volumes are blank or too small outside their central {HELD_OUT_SIDE}³")


def _made_up(pictures: Sequence[Array], generator: Generator) -> Scan:
    """Blobs or filaments, shaded with pictures that are drawn out along random directions."""
    thickness = generator.choice([1, 1, 1, 2, 3, 6, 20])
    spacing = (float(thickness), 1.0, 1.0)
    points = np.indices((SIDE,) * 3) * np.reshape(spacing, (3, 1, 1, 1))

    def shading(projections: int) -> Array:
        picture = pictures[int(generator.integers(len(pictures)))]
        planes = generator.normal(0, 0.6 / 2 ** generator.uniform(0, 2.5), (projections, 2, 3))
        planes[0, :, 1:] = np.eye(2) if thickness > 3 else planes[0, :, 1:]  # slices are pictures
        places = np.einsum("pab,b...->pa...", planes, points)
        places += generator.uniform(0, min(picture.shape), (projections, 2, 1, 1, 1))
        return np.mean(
            [ndimage.map_coordinates(picture, at, order=1, mode="reflect") for at in places], 0
        )

    def field() -> Array:
        radius = 2 ** generator.uniform(1, 2.7) / np.array(spacing)
        smooth = ndimage.gaussian_filter(
            generator.standard_normal((SIDE,) * 3), radius, mode="wrap"
        )
        return smooth / smooth.std()

    volume, kind = shading(int(generator.integers(1, 4))), generator.integers(3)
    if kind:
        distance = (
            field() + generator.uniform(0, 1.5) if kind == 1 else np.hypot(field(), field()) - 0.3
        )
        inside = (1 - np.tanh(distance * generator.uniform(3, 15))) / 2
        volume = volume * generator.random() * (1 - inside) + shading(2) * inside
    return volume, spacing if generator.random() < 0.7 else (1.0, 1.0, 1.0)
