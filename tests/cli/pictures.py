import numpy as np

from tests.support import astronaut, camera, noisy
from tvs_numba import denoise


def quantise(values, dtype=np.uint8, maximum=None):
    return np.rint(values).clip(np.iinfo(dtype).min, maximum or np.iinfo(dtype).max).astype(dtype)


def expected(pixels, maximum=None, **options):
    """What the library makes of these pixels, in their own type."""
    result = denoise(pixels, **options)
    return result if pixels.dtype.kind == "f" else quantise(result, pixels.dtype, maximum)


GREY = quantise(noisy(camera(64, 80), 10))
RGB = quantise(noisy(astronaut(64, 80), 10))
GREY16 = quantise(noisy(200 * camera(64, 80) + 5000, 1500), np.uint16)
RGB16 = quantise(noisy(200 * astronaut(64, 80) + 9000, 3000), np.uint16)
ALPHA = np.random.default_rng(1).integers(0, 256, (64, 80), np.uint8)
STACK = np.stack([quantise(noisy(100 * camera(64, 80), 900, z), np.uint16) for z in range(6)])
