"""The part of the quality benchmark that says what denoising does to the light of stars."""

import itertools
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from tvs_numba import denoise, estimate_noise
from tvs_numba.arrays import Array
from tvs_numba.io.files import pictures_in, read_picture
from tvs_numba.runner.reports.tables import markdown_table

APERTURE, GROUND = 3, 6  # radii, in pixels
PEAKS = (np.inf, 5, 1.5, 0.5)  # in σ: the limits of each class of stars
_RADIUS = np.hypot(*np.indices((2 * GROUND + 1,) * 2) - GROUND)


def stars_table(folder: Path) -> str:
    """`folder` holds frames in noisy/, and in clean/ a registered stack of each field."""
    frames = [
        _measured(path, folder / "clean" / path.name) for path in pictures_in(folder / "noisy")[0]
    ]
    peaks, before, after = np.concatenate([stars for stars, _ in frames], axis=1)
    rows = []
    for high, low in itertools.pairwise(PEAKS):
        these = (low < peaks) & (peaks <= high)
        kept = after[these].sum() / before[these].sum()
        name = f"{low}σ to {high}σ" if high < np.inf else f"Above {low}σ"
        rows.append([name, str(these.sum()), f"{kept:.0%}"])
    table = markdown_table(["A star's peak", "Stars", "Flux that is kept"], rows)
    return f"{table}\nTotal light changes by at most {max(change for _, change in frames):.4%}."


def _measured(frame_path: Path, stack_path: Path) -> tuple[Array, float]:
    """Each star's peak and its flux before and after; and the relative change in all the light."""
    frame, stack = (read_picture(path).pixels.astype(float) for path in (frame_path, stack_path))
    result, blurred = denoise(frame), ndimage.gaussian_filter(stack, 1)
    heights = (blurred - np.median(blurred)) / estimate_noise(frame).sigma
    around = sliding_window_view(heights, _RADIUS.shape)
    peaks = around[..., GROUND, GROUND]
    is_star = (peaks > PEAKS[-1]) & (peaks == around.max(axis=(2, 3)))

    def fluxes(picture: Array) -> Array:
        patches = sliding_window_view(picture, _RADIUS.shape)[is_star]
        ground = patches[:, _RADIUS > APERTURE + 1].mean(axis=1, keepdims=True)
        return (patches[:, _RADIUS <= APERTURE] - ground).sum(axis=1)

    stars = np.array([peaks[is_star], fluxes(frame), fluxes(result)])
    return stars, abs(result.sum() / frame.sum() - 1)
