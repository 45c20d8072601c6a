"""What is known of a picture's noise."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array
from tvs_numba.atomic import write_text
from tvs_numba.noise import storage
from tvs_numba.noise.factors import (  # pickles find Noise here
    Noise,
    Noises,
    by_channels,
    channel_count,
)
from tvs_numba.prepare.picture import prepare


@dataclass(frozen=True, repr=False)
class NoiseModel:
    """The noise that `estimate_noise` found. Print it, save it, or pass it to `denoise`."""

    _parts: tuple[Noise, ...]
    _channel_axis: int | None = None  # of the picture that it was measured on
    _series_axis: int | None = None

    @property
    def sigma(self) -> float:
        """The noise's standard deviation, as a root mean square over pixels and channels."""
        sigmas = [noise.sigma for noise in self._parts for _ in noise.levels]
        return math.hypot(*sigmas) / math.sqrt(len(sigmas))

    def sigma_map(self, image: ArrayLike) -> Array:
        """The standard deviation at each pixel of a picture like the one that was measured."""
        count, axis = channel_count(self._parts), self._channel_axis
        axis = -1 if axis is None and count > 1 else axis
        spacing = [1] * (np.ndim(image) - (axis is not None) - (self._series_axis is not None))
        prepared = prepare(
            image, axis, self._series_axis, spacing, nan_is_missing=True, keep_channels=True
        )
        channels = np.asarray(prepared.pictures[0].channels, float)
        if len(channels) != count:
            raise ValueError(
                f"the noise model is for {count} channels on axis {axis}, not {len(channels)}"
            )
        maps = [noise.sigma_map(channels[own]) for own, noise in by_channels(self._parts)]
        return prepared.layout.restore(np.concatenate(maps))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, which `load` reads in this and every later release."""
        write_text(Path(path), storage.encode(self._parts, self._channel_axis, self._series_axis))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "NoiseModel":
        """Read a model that `save` or `tvs noise -o` wrote."""
        try:
            return cls(*storage.decode(Path(path).read_bytes()))
        except ValueError as error:
            raise ValueError(f"{path} is not a noise model that can be used: {error}") from error

    def __str__(self) -> str:
        lines = []
        for index, noise in enumerate(self._parts):
            lines.append(f"channel {index}: {noise}" if len(self._parts) > 1 else str(noise))
            lines += [f"  {finding}" for finding in noise.findings()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<NoiseModel: {'; '.join(map(str, self._parts))}>"


def noises_of(model: NoiseModel) -> Noises:
    """For the package itself. Users see only what the class offers."""
    return model._parts
