"""Decides whether the learned prior's result may take the place of the calm prior's.

The learned prior knows photographs. In other scenes it can fill whatever the blur leaves free with
ripples, which fit the data as well as the truth does. So the data cannot vouch for it. The calm
result can, if the learned one draws little that is new.
"""

import numpy as np

from tvs_numba.arrays import Array, norm
from tvs_numba.solvers.differences import gradient

# The cosine between the two results' slopes. Nearly all training photographs have more than this,
# and most simulated micrographs that grow ripples have less.
_LEAST_AGREEMENT = 0.87
# Of the calm result's total variation. Sharper edges add none, and ripples add a quarter or more.
_MOST_VARIATION = 1.1


def is_vouched_for(learned: Array, calm: Array) -> bool:
    """Whether it has the calm result's slopes, or has hardly more ups and downs.

    Both are (channel, *space). The second test serves volumes, whose calm result has stairs.
    """
    learned_slopes, calm_slopes = _slopes(learned), _slopes(calm)
    shared = float(np.vdot(learned_slopes, calm_slopes))
    if shared > _LEAST_AGREEMENT * norm(learned_slopes) * norm(calm_slopes):
        return True
    return _variation(learned_slopes) < _MOST_VARIATION * _variation(calm_slopes)


def _slopes(scene: Array) -> Array:
    """With a row for each channel and direction."""
    return np.concatenate([gradient(channel) for channel in scene])


def _variation(slopes: Array) -> float:
    return float(np.linalg.norm(slopes, axis=0).sum())
