"""A small network that tells noise from texture, given cells from all over a picture.

No one test tells them apart. Noise is alike in cells that lie together or are equally bright, has
the same spectrum everywhere, and is independent between colours; texture seldom does all that. So
each cell is compared with weighted means over its region, its brightness and the whole picture.
`experiments.train.noise_network` trains it, on simulated instruments alone.
"""

from functools import cache
from pathlib import Path

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.noise.cells import REGIONS, SHADES, Cells
from tvs_numba.noise.layers import Layer
from tvs_numba.noise.spectrum import FREQUENCIES

FORMAT = 1
SHIPPED = Path(__file__).with_name("network.npz")
# The logarithm of a cell's weight is bounded, so that no single cell decides for a picture.
MOST_ATTENTION, ATTENTION_SLOPE = 5, 2.5
_IGNORED = -12


def read_cells(cells: Cells) -> tuple[Array, Array]:
    """Logarithms of luminance's σ in each cell, and of the spectra of luminance and chrominance.

    σ is in the units of the cells' planes, and both spectra are relative to luminance's variance.
    """
    layers = _layers()
    values = layers["second"](layers["first"](cells.features))
    shade_of = np.argsort(cells.by_brightness) * SHADES // values.shape[1]
    for block in sorted({name.rpartition(".")[0] for name in layers} - {""}):
        weights = _attention(layers[f"{block}.score"](values), cells)
        ranked, their_weights = (one.take(cells.by_brightness, axis=1) for one in (values, weights))
        nearby = layers[f"{block}.region"](_pooled(values, weights, REGIONS))
        nearby += layers[f"{block}.overall"](_pooled(values, weights, 1))
        hidden = layers[f"{block}.shade"](_pooled(ranked, their_weights, SHADES)).take(
            shade_of, axis=1
        )
        hidden += layers[f"{block}.own"](values)
        hidden.reshape(len(hidden), REGIONS, -1)[...] += nearby[..., None]
        values += layers[f"{block}.out"](np.maximum(hidden, 0, out=hidden))
    summary = layers["summary"](_pooled(values, _attention(layers["score"](values), cells)))
    spectra = layers["spectra"](summary).reshape(2, len(FREQUENCIES), -1)
    log_variances = layers["level"](values)[0].astype(float) + np.log(cells.unit)
    return log_variances / 2, spectra.astype(float)


def _attention(scores: Array, cells: Cells) -> Array:
    bounded = MOST_ATTENTION * np.tanh(scores * (ATTENTION_SLOPE / MOST_ATTENTION))
    return np.exp(np.where(cells.is_mirrored, _IGNORED, bounded))


def _pooled(values: Array, weights: Array, groups: int = 1) -> Array:
    """Weighted means over runs of cells. Each row of weights serves its own share of the rows."""
    weights = weights.reshape(len(weights), groups, -1)
    values = values.reshape(len(weights), -1, *weights.shape[1:])
    means = np.einsum("hcgn,hgn->hcg", values, weights) / weights.sum(axis=2)[:, None]
    return means.reshape(-1, groups)


@cache
def _layers() -> dict[str, Layer]:
    with np.load(SHIPPED, allow_pickle=False) as arrays:
        if (found := int(arrays["format"])) != FORMAT:
            raise ValueError(f"{SHIPPED} has format {found}, and this release reads {FORMAT}")
        names = [key.removesuffix(".weight") for key in arrays if key.endswith(".weight")]
        return {
            name: Layer(
                arrays[f"{name}.weight"], arrays[f"{name}.bias"], name in ("first", "summary")
            )
            for name in names
        }
