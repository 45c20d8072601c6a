"""The second stage: a picture's noise, from the user's word or else from the picture itself."""

import numpy as np

from tvs_numba.noise.estimate import estimate
from tvs_numba.noise.factors import Noise, Noises, channel_count
from tvs_numba.noise.formulas import rician
from tvs_numba.noise.model import NoiseModel, noises_of
from tvs_numba.noise.sampling import finite_windows
from tvs_numba.prepare.picture import Picture, Prepared, has_equal_channels


def measure(picture: Picture, noise: str | NoiseModel, copies: int = 1) -> Noises:
    """`noise` is the kind to look for, or a model of `copies` times the picture's channels."""
    count = len(picture.channels)
    if isinstance(noise, NoiseModel):
        noises = noises_of(noise)
        if (found := channel_count(noises)) != count * copies:
            raise ValueError(f"the noise model is for {found} channels, not {count * copies}")
        return noises[::copies]
    if picture.sigma is None:
        return estimate(picture, noise)
    if noise == "rician" and picture.sigma:
        return (rician(picture.sigma, 1),) * count
    if picture.is_rgb and picture.sigma and _is_in_colour(picture):
        return (Noise((picture.sigma,) * 3),)
    return (Noise((picture.sigma,)),) * count


def as_model(noises: Noises, prepared: Prepared) -> NoiseModel:
    layout = prepared.layout
    return NoiseModel(noises * prepared.copies, layout.channel_axis, layout.series_axis)


def _is_in_colour(picture: Picture) -> bool:
    """A constant channel would pick up noise from the others in a shared basis."""
    windows = finite_windows(picture.channels[:, 0], picture.has_holes)
    values = windows[:, ~np.isnan(windows).any(axis=0)] if picture.has_holes else windows
    all_vary = values.size > 0 and all(one.min() < one.max() for one in values)
    return all_vary and not has_equal_channels(windows)
