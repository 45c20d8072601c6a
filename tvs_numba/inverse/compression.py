"""The errors in a picture that shows no noise. Deblurring would sharpen them into worms.

`denoise` rightly leaves a clean JPEG alone, but its blocks did not come through the blur.
"""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.inverse.splitting import thinned

_BLOCK = 8  # pixels
_FEWEST_BLOCKS = 6  # along an axis
_PLAIN_GRID = 1.45  # the energy at the blocks' borders over that in their middles
_PER_JUMP, _PER_STEP = 1.25, 1.5  # σ for each, chosen on the training pictures
_MOST_LEVELS = 256
_LARGEST_STEP = 0.01  # of the range


def hidden_sigma(values: Array) -> float:
    """For (channel, *space): the σ of white noise that would trouble the fit as much."""
    return max(_PER_JUMP * _jump_between_blocks(values), _PER_STEP * _step_between_levels(values))


def _jump_between_blocks(values: Array) -> float:
    """Its typical size, or 0 if the picture has no grid."""
    if min(values.shape[-2:]) < _BLOCK * _FEWEST_BLOCKS:
        return 0.0
    borders, middles = np.transpose([_energies(values, axis) for axis in (-1, -2)])
    if not np.any(borders > _PLAIN_GRID * middles):
        return 0.0
    return float(np.sqrt(np.min(borders - middles)) / 2)  # a third difference doubles a jump


def _energies(values: Array, axis: int) -> tuple[float, float]:
    """Of third differences: where the grid would be, and halfway to its next line."""
    squares = np.nan_to_num(np.square(np.diff(values, 3, axis))).swapaxes(0, axis)
    by_line = squares.mean(axis=tuple(range(1, values.ndim)))
    whole_blocks = by_line[: len(by_line) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    by_phase = np.median(whole_blocks, axis=0)
    by_phase = np.roll(by_phase, -by_phase.argmax())
    return by_phase[0], by_phase[3:6].max()


def _step_between_levels(values: Array) -> float:
    """An 8-bit picture with no noise was smoothed or compressed, even if no grid is left."""
    sample = thinned(values)
    levels = np.unique(sample[~np.isnan(sample)])
    if not 1 < len(levels) <= _MOST_LEVELS:
        return 0.0
    return float(min(np.diff(levels).min(), _LARGEST_STEP * np.ptp(levels)))
