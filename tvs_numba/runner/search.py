"""The fidelity weight that the clean image would choose."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar


def best_eta(score: Callable[[float], float], sigma: float, pieces: int = 1) -> float:
    """The η with the highest score, for noise of this σ. The smoothing weight is 1 / η.

    A score with several peaks needs the range to be searched in `pieces`.
    """
    edges = np.linspace(math.log(0.3 / sigma), math.log(30 / sigma), pieces + 1)
    searches = (
        minimize_scalar(
            lambda log_eta: -score(math.exp(log_eta)), bounds=bounds, options={"xatol": 0.01}
        )
        for bounds in itertools.pairwise(edges)
    )
    return math.exp(min(searches, key=lambda search: search.fun).x)
