"""The one path from a user's array to its result, which every front door takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tvs_numba.arrays import Pixels, is_dask
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.measure import as_model, measure
from tvs_numba.denoising.outliers import REMOVED, without_outliers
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
    counts: dict[str, Any] = field(default_factory=dict)  # of pixels, by what was done; may be lazy


def total_counts(reports: Sequence[Report]) -> dict[str, Any]:
    kinds = dict.fromkeys(kind for report in reports for kind in report.counts)
    return {kind: sum(report.counts.get(kind, 0) for report in reports) for kind in kinds}


def prepare_for(
    settings: Settings,
    image: Any,
    channel_axis: Axis = None,
    series_axis: Axis = None,
    spacing: Sequence[float] | None = None,
    colour: bool = True,
    keep_channels: bool = False,
) -> Prepared:
    return prepare(
        image,
        channel_axis,
        series_axis,
        spacing,
        sigma=settings.sigma,
        colour=colour,
        keep_channels=keep_channels or settings.tells_channels_apart,
    )


def denoise_prepared(
    prepared: Prepared, settings: Settings, progress: Progress = ignore_progress, check: bool = True
) -> Report:
    """The parts of a complex picture are taken in turn, and the first speaks for both."""
    if len(prepared.pictures) > 1 and settings.noise == "rician":
        raise ValueError("complex values have no Rician floor; leave out noise")
    workers = Workers(thread_count(), progress).part(1 / len(prepared.pictures))
    results, reports = [], list[Report]()
    for picture in prepared.pictures:
        noises, counts = measure(picture, settings.noise, prepared.copies), {}
        if settings.outliers == "remove":
            picture, counts[REMOVED] = without_outliers(picture, noises)
            noises = measure(picture, settings.noise, prepared.copies)
        results.append(result := run(picture, noises, settings, workers))
        doubt = None
        if settings.sigma is None and not reports:
            after = result if check else None
            doubt = doubt_about(picture.channels, after, noises, settings.strength)
        reports.append(Report(None, as_model(noises, prepared), doubt, counts))
    return replace(reports[0], values=prepared.give_back(*results), counts=total_counts(reports))


def run(picture: Picture, noises: Noises, settings: Settings, workers: Workers) -> Pixels:
    """Choose, transform and denoise: lazily in chunks, or else at once in tiles."""
    plan = make_plan(picture, noises, settings)
    if is_dask(picture.channels):
        from tvs_numba.denoising.chunked import denoise_in_chunks

        return denoise_in_chunks(picture, plan)
    sigmas = None if picture.sigmas is None else np.asarray(picture.sigmas)
    return denoise_in_tiles(picture.channels, sigmas, plan, workers)
