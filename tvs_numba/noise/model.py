"""What is known of a picture's noise."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvs_numba.arrays import Array, require_real
from tvs_numba.noise import storage
from tvs_numba.noise.factors import Noise, Place, local_mean  # pickles find Noise here
from tvs_numba.noise.holes import filled
from tvs_numba.noise.pyramid import double
from tvs_numba.noise.support import padded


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

    @property
    def _channel_count(self) -> int:
        return sum(len(noise.levels) for noise in self._parts)

    def _by_channels(self) -> Iterator[tuple[slice, Noise]]:
        """Each part, with the channels that it describes."""
        start = 0
        for noise in self._parts:
            yield slice(start, start := start + len(noise.levels)), noise

    def sigma_map(self, image: ArrayLike) -> Array:
        """The standard deviation at each pixel of a picture like the one that was measured."""
        values = require_real("image", np.ma.filled(np.ma.asarray(image).astype(float), np.nan))
        count, axis = self._channel_count, self._channel_axis
        axis = -1 if axis is None and count > 1 else axis
        named = [one for one in (axis, self._series_axis) if one is not None]
        moved = np.moveaxis(values, named, range(len(named)))
        frames = 1 if self._series_axis is None else values.shape[self._series_axis]
        if axis is not None and len(moved) != count:
            raise ValueError(
                f"the noise model is for {count} channels on axis {axis}, not {len(moved)}"
            )
        space = [size for size in moved.shape[len(named) :] if size > 1]
        if len(space) > 3:
            raise ValueError(f"an array of shape {values.shape} is neither an image nor a volume")
        pictures = filled(moved.reshape(count, frames, *[1] * (2 - len(space)), *space))
        maps = np.concatenate(
            [_sigma_map(noise, pictures[own]) for own, noise in self._by_channels()]
        )
        return np.moveaxis(maps.reshape(moved.shape), range(len(named)), named)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON, which `load` reads in this and every later release."""
        from tvs_numba.atomic import write_text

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


def _sigma_map(noise: Noise, channels: Array) -> Array:
    shape = channels.shape[1:]
    sigma = np.full(channels.shape, math.hypot(*noise.levels) / math.sqrt(len(noise.levels)))
    for own, channel, law in zip(sigma, channels, noise.laws, strict=False):
        own *= law.sigma(double(local_mean(channel), shape))
    if (factor := noise.relative_sigma(channels, Place((0,) * len(shape), shape))) is not None:
        sigma *= factor
    sigma = np.hypot(sigma, math.hypot(*noise.stripes))
    return sigma * ~padded(channels, noise.padding) if noise.padding else sigma
