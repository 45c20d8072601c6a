"""Whether noise is lopsided or has long tails, as speckle and warm pixels do.

A denoiser for Gaussian noise takes the largest of such errors for detail, and leaves specks.
"""

from tvs_numba.noise.patches import Survey

GAUSSIAN = (0.0, 0.0)
_UNTEXTURED = 1.3  # a patch's coarse energy over its fine
_MOST_ENERGY = 2.5  # over σ²; more means a hot pixel, which is set aside whatever the noise
_FEWEST_PATCHES = 100
_LEAST_SKEWNESS, LEAST_EXCESS = 0.3, 0.8  # texture under faint Gaussian noise gives less


def measure_tails(patches: Survey, sigma: float) -> tuple[float, float]:
    """The skewness and the excess kurtosis of white noise, or zeros if it passes for Gaussian."""
    is_noise = (patches.coarse < _UNTEXTURED * patches.fine) & ~patches.near_flat
    is_noise &= patches.coarse < _MOST_ENERGY * (sigma / patches.unit) ** 2
    is_noise &= ~patches.clipped.any(axis=0)
    if is_noise.sum() < _FEWEST_PATCHES:
        return GAUSSIAN
    skewness, excess = patches.skewness[is_noise].mean(), patches.kurtosis[is_noise].mean() - 3
    if abs(skewness) < _LEAST_SKEWNESS and excess < LEAST_EXCESS:
        return GAUSSIAN
    return float(skewness), float(excess)
