"""How η changes from one outer iteration to the next."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tvs_numba.arrays import Array, require_number
from tvs_numba.operators import total_variation
from tvs_numba.solvers.differences import field_variation, squared_lengths

__all__ = ["Constant", "Geometric", "Lemma", "Remark", "Schedule"]


class Schedule(Protocol):
    """What a schedule of your own must be: any function or object that can be called like this.

    Example:
        >>> def doubling(residual, previous):
        ...     return 5.0 if previous is None else 2 * previous
    """

    def __call__(self, residual: Array, previous: float | None, /) -> float:
        """The next η.

        Args:
            residual: What is about to be smoothed, with one row for each component.
            previous: The last η, or None at first.
        """
        ...


@dataclass(frozen=True)
class Remark:
    """ηᵏ = max(β/γ, ηᵏ⁻¹) with γ = ‖r‖∞ / 2. It comes from a remark in the paper."""

    beta: float

    def __post_init__(self) -> None:
        require_number("beta", self.beta)

    def __call__(self, residual: Array, previous: float | None) -> float:
        gamma = self._gamma(residual)
        if gamma == 0:  # nothing is left to smooth, so any η will do
            return previous or self.beta
        return max(self.beta / gamma, previous or 0)

    def _gamma(self, residual: Array) -> float:
        return float(np.sqrt(squared_lengths(residual).max())) / 2


@dataclass(frozen=True)
class Lemma(Remark):
    """ηᵏ = max(β/γ, ηᵏ⁻¹) with γ = ‖r‖² / J(r), from the paper's lemma."""

    def _gamma(self, residual: Array) -> float:
        is_image = len(residual) == 1
        variation = total_variation(residual[0]) if is_image else field_variation(residual)
        return float(np.square(residual).sum()) / variation if variation else 0


@dataclass(frozen=True)
class Constant:
    """ηᵏ = η. With exact solves, Algorithms 2 and 3 then stall after one iteration."""

    eta: float

    def __post_init__(self) -> None:
        require_number("eta", self.eta)

    def __call__(self, residual: Array, previous: float | None) -> float:
        return float(self.eta)


@dataclass(frozen=True)
class Geometric:
    """η¹ = η and ηᵏ = growth · ηᵏ⁻¹, which takes u all the way to f."""

    eta: float
    growth: float = 2.0

    def __post_init__(self) -> None:
        require_number("eta", self.eta)
        require_number("growth", self.growth)

    def __call__(self, residual: Array, previous: float | None) -> float:
        return float(self.eta if previous is None else self.growth * previous)
