"""How channels relate: as opponent colours, or as the sites of a raw colour mosaic."""

import numpy as np

from tvs_numba.arrays import Array

# Luminance and two of chrominance. Whole numbers keep a grey pixel's chrominance exactly zero.
OPPONENT_COLOURS = np.array([[1.0, 1, 1], [1, 0, -1], [1, -2, 1]])
OPPONENT_LENGTHS = np.linalg.norm(OPPONENT_COLOURS, axis=1)
UNIT_OPPONENTS = OPPONENT_COLOURS / OPPONENT_LENGTHS[:, None]

MOSAIC_SITES = tuple((slice(y, None, 2), slice(x, None, 2)) for y in (0, 1) for x in (0, 1))
_SMALLEST_MOSAIC = 32


def opponent_planes(channels: Array) -> Array:
    if len(channels) == 1:
        return channels
    return np.einsum("pc,c...->p...", UNIT_OPPONENTS.astype(channels.dtype), channels)


def is_mosaic(windows: Array) -> bool:
    """Whether, nearly everywhere, a pixel is more like those two away than like its neighbours."""
    if min(windows.shape[1:]) < _SMALLEST_MOSAIC:
        return False
    step = 2 * (1 + int(np.sqrt(windows.size)) // 96)

    def distance(down: int, across: int) -> float:
        pairs = [(y, x) for y in (0, 1) for x in (0, 1)]
        here, there = (
            np.array(
                [
                    windows[:, y + i : y + i - 4 or None : step, x + j : x + j - 4 or None : step]
                    for y, x in pairs
                ],
                float,
            )
            for i, j in ((0, 0), (down, across))
        )
        changes = np.abs(here - there)
        changes = changes[~np.isnan(changes)]
        return float(np.mean(np.minimum(changes, np.quantile(changes, 0.9)))) if changes.size else 0

    return distance(0, 1) > 1.25 * distance(0, 2) and distance(1, 0) > 1.25 * distance(2, 0)


def mosaic_sites(windows: Array) -> Array:
    """(…, window, row, column) as four times as many windows, each of one site."""
    even = windows[..., : windows.shape[-2] // 2 * 2, : windows.shape[-1] // 2 * 2]
    return np.concatenate([even[..., *site] for site in MOSAIC_SITES], axis=-3)
