"""Other people's denoisers, and the paper's iteration as one would first write it."""

from importlib.util import find_spec

import numpy as np
from scipy import fft
from skimage import restoration

from tvs_numba.arrays import Array

# Their licence is non-commercial, so they are never required.
HAS_BM3D, HAS_BM4D = (find_spec(name) is not None for name in ("bm3d", "bm4d"))


def bm3d(f: Array, sigma: float) -> Array:
    import bm3d

    return bm3d.bm3d_rgb(f / 255, sigma / 255) * 255 if f.ndim == 3 else bm3d.bm3d(f, sigma)


def bm4d(f: Array, sigma: float) -> Array:
    import bm4d

    return bm4d.bm4d(f, sigma)


def opencv_means(f: Array, strength: float) -> Array:
    """With its default windows. It takes bytes, so `f` is on [0, 255]."""
    import cv2

    pixels = f if f.dtype == np.uint8 else np.rint(f).clip(0, 255).astype(np.uint8)
    if f.ndim == 2:
        return cv2.fastNlMeansDenoising(pixels, h=strength)
    return cv2.fastNlMeansDenoisingColored(pixels[..., ::-1], h=strength, hColor=strength)[
        ..., ::-1
    ]


def non_local_means(f: Array, sigma: float, patch: int = 5, spread: float = 0.6) -> Array:
    axis = -1 if f.ndim == 3 else None
    return restoration.denoise_nl_means(f, patch, 6, spread * sigma, sigma=sigma, channel_axis=axis)


def wavelets(f: Array, sigma: float) -> Array:
    return restoration.denoise_wavelet(f, sigma, wavelet="sym8", rescale_sigma=False)


def chambolle(f: Array, eta: float, iterations: int) -> Array:
    return restoration.denoise_tv_chambolle(f, 1 / eta, eps=0, max_num_iter=iterations)


def bregman(f: Array, eta: float, iterations: int) -> Array:
    """It settles on another minimiser than ROF's. Half the weight brings it nearest."""
    return restoration.denoise_tv_bregman(f, eta / 2, max_num_iter=iterations, eps=0)


def numpy_step_one(f: Array, eta: float, iterations: int) -> Array:
    """Chambolle's semi-implicit iteration with step 1/4, and a DCT Poisson solve in each."""
    down, across = (2 * np.cos(np.pi * np.arange(n, dtype=f.dtype) / n) - 2 for n in f.shape)
    eigenvalues = down[:, None] + across
    eigenvalues[0, 0] = np.inf
    p = np.zeros((3, *f.shape), f.dtype)
    hessian, psi, root2 = np.zeros_like(p), f, 2**0.5
    for _ in range(iterations):
        hessian[0, :, 1:-1] = np.diff(psi, 2, axis=1)
        hessian[1, 1:-1] = np.diff(psi, 2, axis=0)
        hessian[2, :-1, :-1] = root2 * np.diff(np.diff(psi, axis=0), axis=1)
        p = (p + eta / 4 * hessian) / (1 + eta / 4 * np.sqrt((hessian**2).sum(axis=0)))
        adjoint = np.diff(np.pad(p[0], ((0, 0), (1, 1))), 2, axis=1)
        adjoint += np.diff(np.pad(p[1], ((1, 1), (0, 0))), 2, axis=0)
        adjoint += root2 * np.diff(np.diff(np.pad(p[2], ((1, 0), (1, 0))), axis=0), axis=1)
        psi = f + fft.idctn(fft.dctn(adjoint) / eigenvalues) / eta
    return np.stack([np.diff(psi, axis=a, append=psi.take([-1], a)) for a in range(2)])
