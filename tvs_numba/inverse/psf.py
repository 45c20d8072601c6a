"""Puts a measured point-spread function right, and says what it did."""

import warnings
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from tvs_numba.arrays import Array, require_finite, require_real

_SMALLEST_MEASURED = 7  # pixels along its longest side; anything smaller was written by hand
_FLAT_GROUND = 1.15  # between two outer bands; the wings of a real PSF fall faster
_NEGLIGIBLE = 0.01  # of its light
_SYMMETRIC = 0.8  # the correlation of its core with that turned about its centre
_LARGEST_RESAMPLING = 4.5


def gaussian_kernel(widths: Sequence[float]) -> Array:
    """With these standard deviations, in pixels, out to four of them."""
    reaches = (np.arange(-int(4 * width + 0.5), int(4 * width + 0.5) + 1) for width in widths)
    lines = [
        np.exp(-0.5 * (at / (width or 1)) ** 2) for at, width in zip(reaches, widths, strict=True)
    ]
    return reduce(np.multiply.outer, [line / line.sum() for line in lines])


def core_widths(kernel: Array) -> list[float]:
    """Along each axis, the deviation of a Gaussian like the kernel's peak, whatever its wings."""
    peak = np.unravel_index(kernel.argmax(), kernel.shape)
    lines = (
        np.moveaxis(kernel, axis, -1)[peak[:axis] + peak[axis + 1 :]] for axis in range(kernel.ndim)
    )
    return [float(np.sum(np.square(line / line.max())) / np.sqrt(np.pi)) for line in lines]


def profile(kernel: Array, axis: int) -> Array:
    """How the kernel spreads a line that lies across this axis."""
    return kernel.swapaxes(0, axis).reshape(kernel.shape[axis], -1).sum(axis=1)


def checked_kernel(psf: ArrayLike, ndim: int) -> Array:
    """With a sum of 1."""
    kernel = require_real("psf", psf).astype(float)
    if kernel.ndim != ndim:
        raise ValueError(
            f"psf has {kernel.ndim} axes, and the picture has {ndim} besides its channels"
        )
    require_finite("psf", kernel)
    if abs(kernel.sum()) <= 1e-6 * np.abs(kernel).sum():
        raise ValueError("psf sums to zero, so it is no blur")
    return kernel / kernel.sum()


def tidied(psf: ArrayLike, shape: tuple[int, ...], voxel_ratios: Sequence[float] = ()) -> Array:
    """The kernel for a picture of this shape. The ratios are the PSF's voxel over the picture's."""
    kernel = checked_kernel(psf, len(shape))
    if max(kernel.shape) >= _SMALLEST_MEASURED:
        kernel = _centred(_without_ground(_out_of_fft_order(kernel)))
    if not np.allclose(voxel_ratios, 1, rtol=0.01):
        kernel = _resampled(kernel, np.array(voxel_ratios))
    # No pixel of the picture is further from another than this.
    reaches = np.minimum(np.array(kernel.shape) // 2, np.subtract(shape, 1))
    if any(2 * reaches + 1 < kernel.shape):
        kernel = _around(kernel, np.array(kernel.shape) // 2, reaches)
    return checked_kernel(kernel, len(shape))


def _say(change: str) -> None:
    warnings.warn(f"the PSF {change}", stacklevel=1)


def _offsets(shape: tuple[int, ...]) -> Array:
    return np.indices(shape) - np.reshape(shape, (-1, *[1] * len(shape))) // 2


def _core(kernel: Array) -> Array:
    return (kernel - (kernel.max() + np.median(kernel)) / 2).clip(0)


def _out_of_fft_order(kernel: Array) -> Array:
    squares, shifted = np.square(_offsets(kernel.shape)).sum(axis=0), np.fft.fftshift(kernel)
    if np.sum(squares * _core(shifted)) >= np.sum(squares * _core(kernel)) / 4:
        return kernel
    _say("had its centre in a corner, in FFT order, and was shifted to the middle")
    return shifted


def _without_ground(kernel: Array) -> Array:
    """A bead's picture lies on the camera's offset, and has noise far beyond the bead's light."""
    peak = np.unravel_index(kernel.argmax(), kernel.shape)
    # Out of focus, a microscope's PSF spreads its own light as evenly as any background.
    plane = kernel[peak[:-2]]
    places = zip(np.indices(plane.shape), peak[-2:], plane.shape, strict=True)
    distances = sum(((index - at) / size) ** 2 for index, at, size in places)
    *_, outer, outermost = np.array_split(plane.ravel()[np.argsort(distances, None)], 3)
    ground, inner_ground = np.median(outermost), np.median(outer)
    noise = 1.48 * np.median(np.abs(outermost - ground))
    is_flat = abs(inner_ground - ground) <= (_FLAT_GROUND - 1) * abs(ground) + noise / 4
    if not is_flat or kernel.max() - ground <= 10 * noise + 0.1 * abs(ground):
        return kernel
    if abs(ground) * kernel.size < _NEGLIGIBLE and noise * kernel.size**0.5 < _NEGLIGIBLE:
        return kernel
    kernel = kernel - ground
    regions, _ = ndimage.label(ndimage.uniform_filter(kernel, 3) > noise)
    is_lit = ndimage.binary_dilation(regions == regions[peak], iterations=2)
    _say("lay on a background, which was taken away with its noise")
    return kernel * is_lit


def _centred(kernel: Array) -> Array:
    """A camera's shake has no centre of its own, and is left where the user put it."""
    core = _core(kernel)
    if not core.any():
        return kernel
    offset = (_offsets(kernel.shape) * core).reshape(kernel.ndim, -1).sum(axis=1) / core.sum()
    if np.abs(offset).max() < 0.75:
        return kernel
    shift = np.rint(offset).astype(int)
    centre = np.array(kernel.shape) // 2 + shift
    moved = _around(kernel, centre, np.maximum(centre, np.array(kernel.shape) - 1 - centre))
    soft = ndimage.gaussian_filter(moved, 0.7)
    is_one_spot = moved[*np.array(moved.shape) // 2] > kernel.max() / 2
    if not is_one_spot or np.sum(soft * np.flip(soft)) < _SYMMETRIC * np.sum(soft * soft):
        return kernel
    _say(f"was off centre by {tuple(shift.tolist())} pixels, and was centred")
    return moved


def _around(kernel: Array, centre: Array, reaches: Array) -> Array:
    wide = np.pad(kernel, [(reach, reach) for reach in reaches])
    return wide[*map(slice, centre, centre + 2 * reaches + 1)]


def _resampled(kernel: Array, ratios: Array) -> Array:
    if np.abs(np.log(ratios)).max() > np.log(_LARGEST_RESAMPLING):
        raise ValueError(
            f"the PSF's voxel is {ratios.round(3).tolist()} times the picture's, which is too "
            "far to resample; check the voxel size of each"
        )
    centre = np.array(kernel.shape) // 2
    shape = 2 * (centre * ratios).astype(int) + 1
    # A larger voxel gathers the light of several small ones, as a box of this deviation would.
    kernel = ndimage.gaussian_filter(kernel, np.sqrt((ratios**-2 - 1).clip(0) / 12))
    _say("had another voxel size than the picture, and was resampled")
    return ndimage.affine_transform(kernel, 1 / ratios, centre - shape // 2 / ratios, tuple(shape))
