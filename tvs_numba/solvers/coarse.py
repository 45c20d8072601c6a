"""Moves an ROF problem to half its size, and its solution back.

An iteration carries news one pixel, so strong smoothing takes hundreds. At half the size the news
travels twice as far, for a quarter of the work.
"""

import numpy as np

from tvs_numba.arrays import Array


def block_means(values: Array) -> Array:
    for axis, size in enumerate(values.shape):
        line = values.swapaxes(0, axis)
        if size % 2:
            line = np.concatenate([line, line[-1:]])
        values = ((line[::2] + line[1::2]) / 2).swapaxes(0, axis)
    return values


def repeated(values: Array, shape: tuple[int, ...]) -> Array:
    for axis in reversed(range(values.ndim)):
        values = values.repeat(2, axis)
    return values[tuple(map(slice, shape))]


def refined_dual(dual: Array, shape: tuple[int, ...]) -> Array:
    """Each component lies on the edges across its axis, and is linear between the coarse ones."""
    fine = np.stack([repeated(component, shape) for component in dual])
    for axis, component in enumerate(fine):
        line = component.swapaxes(0, axis)
        line[2::2] = (line[2::2] + line[1:-1:2]) / 2
        line[0] /= 2
        line[-1] = 0
    return fine
