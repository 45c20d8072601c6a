"""The fidelity weight that the clean image would choose."""

import math
from collections.abc import Callable

from scipy.optimize import minimize_scalar


def best_eta(score: Callable[[float], float], sigma: float) -> float:
    """The η with the highest score, for noise of this σ. The smoothing weight is 1 / η."""
    search = minimize_scalar(
        lambda log_eta: -score(math.exp(log_eta)),
        bounds=(math.log(0.3 / sigma), math.log(30 / sigma)),
        options={"xatol": 0.01},
    )
    return math.exp(search.x)
