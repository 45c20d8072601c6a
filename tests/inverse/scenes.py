"""A blurred photograph that the tests of real kinds share."""

import numpy as np
from scipy import ndimage

from tests.support import camera, noisy
from tvs_numba.inverse.psf import gaussian_kernel

PSF = gaussian_kernel([1.6, 1.6])
CLEAN = camera(110, 120) + 30
SEEN = noisy(ndimage.convolve(CLEAN, PSF), 2)
Y, X = np.indices(CLEAN.shape)


def counted(scene):
    return np.random.default_rng(0).poisson(ndimage.convolve(scene, PSF)) * 1.0
