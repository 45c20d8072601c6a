"""Denoises an array as its axes ask: Z as a volume, S as colour, and the rest one at a time."""

import math
from collections.abc import Sequence

import numpy as np

from tvs_numba.arrays import Pixels
from tvs_numba.denoising import masks
from tvs_numba.denoising.api import denoise_and_report
from tvs_numba.denoising.settings import Settings
from tvs_numba.noise.model import NoiseModel
from tvs_numba.threads import Progress


def denoise_frames(
    values: Pixels,
    axes: str,
    settings: Settings,
    *,
    spacing: Sequence[float] | None,
    missing: Pixels | None,
    colour: bool,
    progress: Progress,
) -> tuple[Pixels, list[NoiseModel]]:
    """Floats, lazy if the values are, and each frame's noise. `spacing` is for the Z, Y and X."""
    series = [index for index, axis in enumerate(axes) if axis not in "ZYXS"]
    front = list(range(len(series)))
    frames = np.moveaxis(values, series, front)
    holes = None if missing is None else np.moveaxis(missing, series, front)
    series_shape, space = frames.shape[: len(series)], sum(axis in "ZYX" for axis in axes)
    is_volume = "Z" in axes and values.shape[axes.index("Z")] > 1

    results, models = [], []
    for index in np.ndindex(series_shape):
        result, model = denoise_and_report(
            frames[index] if holes is None else masks.masked(frames[index], holes[index]),
            settings,
            channel_axis=-1 if axes.endswith("S") else None,
            spacing=spacing if spacing and is_volume else [1] * space,
            colour=colour,
            progress=lambda share: progress(share / math.prod(series_shape)),
        )
        results.append(result if holes is None else masks.unmasked(result))
        models.append(model)
    stacked = np.stack(results).reshape(frames.shape) if series else results[0]
    return np.moveaxis(stacked, front, series), models
