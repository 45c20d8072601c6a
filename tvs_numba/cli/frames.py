"""Denoises a picture as its axes ask: Z as a volume, S as colour, and the rest one at a time."""

from argparse import Namespace

import numpy as np

from tvs_numba.denoising.api import denoise_and_report
from tvs_numba.denoising.noise import NoiseEstimate
from tvs_numba.denoising.tiles import Progress
from tvs_numba.io.picture import Picture


def denoise_picture(
    picture: Picture, options: Namespace, progress: Progress
) -> tuple[Picture, list[NoiseEstimate]]:
    """The result in the picture's own type, lazy if the picture is, and each σ that was used."""
    series = [index for index, axis in enumerate(picture.axes) if axis not in "ZYXS"]
    front = list(range(len(series)))
    frames = np.moveaxis(picture.without_alpha(), series, front)
    series_shape = frames.shape[: len(series)]
    space = [axis for axis in picture.axes if axis in "ZYX"]
    is_volume = "Z" in space and picture.pixels.shape[picture.axes.index("Z")] > 1
    known = is_volume and set(space) <= set(picture.spacing)

    results, noise = [], list[NoiseEstimate]()
    for index in np.ndindex(series_shape):
        result, levels = denoise_and_report(
            frames[index],
            options.sigma,
            method=options.method,
            strength=options.strength,
            channel_axis=-1 if picture.axes.endswith("S") else None,
            spacing=[picture.spacing[axis] if known else 1 for axis in space],
            colour=picture.model == "rgb",
            progress=lambda share: progress(share / np.prod(series_shape)),
        )
        results.append(result)
        noise += levels
    if options.sigma == 0 or options.strength == 0:
        return picture, noise  # even 64-bit integers, which floats would round
    values = np.stack(results).reshape(frames.shape) if series else results[0]
    return picture.with_values(np.moveaxis(values, front, series)), noise
