"""The scores that every run has, as functions of a clean picture on [0, 1] and an image."""

import math

from skimage.metrics import structural_similarity

from tvs_numba.arrays import Array, norm

# In dB. Rounding to 16 bits leaves this much, so that a higher PSNR measures only the arithmetic.
EXACT_PSNR = 100.0


def psnr(clean: Array, image: Array) -> float:
    error = noise_level(clean, image) / math.sqrt(clean.size)
    return min(-20 * math.log10(error), EXACT_PSNR) if error else EXACT_PSNR


def ssim(clean: Array, image: Array, channel_axis: int | None) -> float:
    return float(structural_similarity(clean, image, data_range=1, channel_axis=channel_axis))


def noise_level(clean: Array, image: Array) -> float:
    """‖u − g‖₂, as in the paper."""
    return norm(image - clean)
