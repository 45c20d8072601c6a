"""What is known of a picture's noise."""

import math
from dataclasses import dataclass

import numpy as np

from tvs_numba.noise.photon import PhotonLaw

# Luminance and two of chrominance. Whole numbers keep a grey pixel's chrominance exactly zero.
OPPONENT_COLOURS = np.array([[1.0, 1, 1], [1, 0, -1], [1, -2, 1]])
OPPONENT_LENGTHS = np.linalg.norm(OPPONENT_COLOURS, axis=1)
UNIT_OPPONENTS = OPPONENT_COLOURS / OPPONENT_LENGTHS[:, None]


@dataclass(frozen=True)
class Noise:
    """Of one channel, or of RGB together."""

    # The σ of the channel, or of each opponent colour at unit length, after `laws`.
    levels: tuple[float, ...]
    laws: tuple[PhotonLaw, ...] = ()  # for each channel, if the noise grows with brightness
    is_correlated: bool = False
    has_fine_colour: bool = True  # a camera leaves no colour noise at the finest scale
    typical: float = 1.0  # what a σ of 1 comes to in the picture's own values

    @property
    def kind(self) -> str:
        kinds = ["photon"] * bool(self.laws) + ["correlated"] * self.is_correlated
        return " and ".join(kinds) or ("white" if any(self.levels) else "no")

    @property
    def sigma(self) -> float:
        return self.typical * math.hypot(*self.levels) / math.sqrt(len(self.levels))

    def __str__(self) -> str:
        if not any(self.levels):
            return "no noise"
        words = f"{self.kind} noise, sigma {self.sigma:.4g}"
        if self.laws:
            words += f" on average, gain {'/'.join(f'{law.gain:.3g}' for law in self.laws[:3])}"
        return words


@dataclass(frozen=True, repr=False)
class NoiseModel:
    """The noise that `estimate_noise` found. Print it, pickle it, or pass it to `denoise`."""

    _parts: tuple[Noise, ...]

    def __str__(self) -> str:
        return "; ".join(map(str, self._parts))

    def __repr__(self) -> str:
        return f"<NoiseModel: {self}>"
