"""A small patchwork of a scene, on which a search can look widely at little cost."""

import itertools
import math
from dataclasses import replace

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.runner.problems.scene import Scene
from tvs_numba.solvers.differences import gradient, squared_lengths

_PATCH = 32  # pixels along a side
_ROWS, _COLUMNS = 2, 8  # of patches; the kernels are quicker on long rows
Corner = tuple[int, int]


def sample_of(scene: Scene) -> Scene:
    """The scene itself if it is small, or has a blur or holes, which cutting would spoil."""
    shape = scene.clean.shape[:2]
    if scene.task or min(shape) < _PATCH or math.prod(shape) < 2 * _ROWS * _COLUMNS * _PATCH**2:
        return scene
    corners = _corners(scene)
    clean, noisy = (_patchwork(picture, corners) for picture in (scene.clean, scene.noisy))
    level = scene.sigma * math.sqrt(clean.size)
    return replace(scene, source=replace(scene.source, pixels=clean), noisy=noisy, level=level)


def _corners(scene: Scene) -> list[Corner]:
    """Patches from the flattest to the busiest, and the two whose extremes set a schedule's η."""
    clean, noisy = (np.atleast_3d(one).mean(axis=2) for one in (scene.clean, scene.noisy))
    slopes = np.sqrt(squared_lengths(gradient(clean)))

    def detail(corner: Corner) -> float:
        return _patch(slopes, corner).sum()

    tops, lefts = (range(0, size - _PATCH + 1, _PATCH) for size in clean.shape)
    every, count = sorted(itertools.product(tops, lefts), key=detail), _ROWS * _COLUMNS
    corners = [every[(2 * rank + 1) * len(every) // (2 * count)] for rank in range(count)]
    extremes = [_around_the_highest(one) for one in (abs(noisy), squared_lengths(gradient(noisy)))]
    for extreme in extremes:  # each takes the place of the patch that is most like it
        corners.pop(int(np.argmin([abs(detail(one) - detail(extreme)) for one in corners])))
    # In order of brightness, so that the seams are faint.
    return sorted([*corners, *extremes], key=lambda corner: _patch(clean, corner).mean())


def _around_the_highest(values: Array) -> Corner:
    place = np.unravel_index(values.argmax(), values.shape)
    top, left = np.clip(np.subtract(place, _PATCH // 2), 0, np.subtract(values.shape, _PATCH))
    return int(top), int(left)


def _patch(picture: Array, corner: Corner) -> Array:
    return picture[corner[0] :, corner[1] :][:_PATCH, :_PATCH]


def _patchwork(picture: Array, corners: list[Corner]) -> Array:
    patches = [_patch(picture, corner) for corner in corners]
    return np.vstack([np.hstack(patches[row::_ROWS]) for row in range(_ROWS)])
