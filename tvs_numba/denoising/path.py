"""The one path from a user's array to its result, which every front door takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvs_numba.arrays import Pixels, is_dask
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.measure import as_model, measure
from tvs_numba.denoising.plan import make_plan
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.tiles import denoise_in_tiles
from tvs_numba.noise.doubts import Doubt, doubt_about
from tvs_numba.noise.factors import Noises
from tvs_numba.noise.model import NoiseModel
from tvs_numba.prepare.containers import Axis
from tvs_numba.prepare.picture import Picture, Prepared, prepare
from tvs_numba.threads import Progress, ignore_progress, thread_count


@dataclass(frozen=True)
class Report:
    values: Any  # in the user's container
    model: NoiseModel
    doubt: Doubt | None = None


def prepare_for(
    settings: Settings,
    image: Any,
    channel_axis: Axis = None,
    series_axis: Axis = None,
    spacing: Sequence[float] | None = None,
    colour: bool = True,
) -> Prepared:
    return prepare(
        image,
        channel_axis,
        series_axis,
        spacing,
        sigma=settings.sigma,
        colour=colour,
        keep_channels=settings.tells_channels_apart,
    )


def denoise_prepared(
    prepared: Prepared, settings: Settings, progress: Progress = ignore_progress, check: bool = True
) -> Report:
    """The parts of a complex picture are taken in turn, and the first speaks for both."""
    if len(prepared.pictures) > 1 and settings.noise == "rician":
        raise ValueError("complex values have no Rician floor; leave out noise")
    workers = Workers(thread_count(), progress).part(1 / len(prepared.pictures))
    found = [measure(picture, settings.noise, prepared.copies) for picture in prepared.pictures]
    results = [
        run(picture, noises, settings, workers)
        for picture, noises in zip(prepared.pictures, found, strict=True)
    ]
    doubt = None
    if settings.sigma is None:
        before = prepared.pictures[0].channels
        doubt = doubt_about(before, results[0] if check else None, found[0], settings.strength)
    return Report(prepared.give_back(*results), as_model(found[0], prepared), doubt)


def run(picture: Picture, noises: Noises, settings: Settings, workers: Workers) -> Pixels:
    """Choose, transform and denoise: lazily in chunks, or else at once in tiles."""
    plan = make_plan(picture, noises, settings)
    if is_dask(picture.channels):
        from tvs_numba.denoising.chunked import denoise_in_chunks

        return denoise_in_chunks(picture, plan)
    sigmas = None if picture.sigmas is None else np.asarray(picture.sigmas)
    return denoise_in_tiles(picture.channels, sigmas, plan, workers)
