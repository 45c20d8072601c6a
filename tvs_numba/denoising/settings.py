"""What a caller may choose, checked once and then passed inwards."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvs_numba.arrays import require_choice, require_number
from tvs_numba.denoising import METHODS, OUTLIERS
from tvs_numba.noise import KINDS
from tvs_numba.noise.model import NoiseModel, noises_of


@dataclass(frozen=True)
class Settings:
    """`denoise` explains each of these."""

    sigma: Any = None  # a number, or a map
    noise: str | NoiseModel = "auto"
    method: str | None = None
    strength: float = 1.0
    weights: str | os.PathLike[str] | None = None
    outliers: str = "keep"

    def __post_init__(self) -> None:
        require_choice("outliers", self.outliers, OUTLIERS)
        require_number("strength", self.strength, zero_allowed=True)
        if not isinstance(self.noise, NoiseModel):
            require_choice("noise", self.noise, KINDS)
        with_a_sigma = ("auto", "white") if self.has_map else ("auto", "white", "rician")
        if self.sigma is not None and self.noise not in with_a_sigma:
            raise ValueError("a given sigma means white noise; leave out either sigma or noise")
        if self.method is not None:
            require_choice("method", self.method, METHODS)
        if self.weights is not None and self.method not in (None, "learned"):
            raise ValueError(f"weights are for the method 'learned', not {self.method!r}")

    @property
    def has_map(self) -> bool:
        return np.ndim(self.sigma) > 0

    @property
    def tells_channels_apart(self) -> bool:
        """Whether it has a model that would not serve grey which was saved as RGB."""
        if not isinstance(self.noise, NoiseModel):
            return False
        noises = noises_of(self.noise)
        return noises != noises[:1] * 3

    @property
    def changes_nothing(self) -> bool:
        removes_no_noise = (not self.has_map and self.sigma == 0) or self.strength == 0
        return removes_no_noise and self.outliers == "keep"
