"""Half-quadratic splitting with a denoiser as the prior (after Zhang and others, 2021)."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tvs_numba.arrays import Array, Spacing
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.measure import measure
from tvs_numba.denoising.path import run
from tvs_numba.denoising.settings import Settings
from tvs_numba.memory import available_memory
from tvs_numba.prepare.picture import Picture

BYTES_PER_VALUE = 120  # at the peak: spectra, the vectors of conjugate gradients, and the tiles


class DataStep(Protocol):
    @property
    def sigma_map(self) -> Array | None:
        """A factor on the level at each pixel, if the last step's noise varies."""

    def __call__(self, estimate: Array, level: float) -> Array:
        """The picture that fits the data best while staying within about `level` of `estimate`."""


@dataclass(frozen=True)
class Prior:
    """The last stages of `denoise`, for white noise in (channel, *space)."""

    method: str | None
    spacing: Spacing
    is_rgb: bool

    def __call__(self, channels: Array, level: float, factors: Array | None, threads: int) -> Array:
        sigmas = None if factors is None else np.broadcast_to(factors, channels.shape)[:, None]
        is_rgb = self.is_rgb and len(channels) == 3
        picture = Picture(
            channels[:, None], self.spacing, channels.dtype, False, is_rgb, level, sigmas
        )
        settings, workers = Settings(method=self.method), Workers(threads)
        return run(picture, measure(picture, "white"), settings, workers)[:, 0]


def split(
    start: Array,
    data_step: DataStep,
    prior: Prior,
    levels: Array,
    workers: Workers,
    region: Any = ...,
) -> Array:
    """Alternate the two steps. The level must fall: at a fixed one, a learned prior drifts.

    The prior works on `region` alone.
    """
    estimate = start
    for level in levels.tolist():
        estimate, factor = data_step(estimate, level).copy(), data_step.sigma_map
        factors = None if factor is None else factor[region]
        estimate[region] = prior(estimate[region], level, factors, workers.threads)
        workers.progress(1 / len(levels))
    return estimate


def require_memory(values: int, purpose: str) -> None:
    if (needed := values * BYTES_PER_VALUE) > (free := available_memory()):
        raise MemoryError(
            f"{purpose} this needs about {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is free; "
            "crop it" + ", or stream it with Dask" * (purpose == "deblurring")
        )


def contrast(values: Array) -> float:
    """The range of the values, without outliers unless they are all that there is."""
    low, high = np.quantile(thinned(values), (0.002, 0.998))
    return float(high - low or np.ptp(values))


def thinned(values: Array) -> Array:
    """Enough of the values for a quantile."""
    return values.ravel()[:: 1 + values.size // 65521]
