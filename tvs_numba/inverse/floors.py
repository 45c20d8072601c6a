"""Keeps a scene from sinking around its bright points, and keeps its light."""

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array
from tvs_numba.inverse.blur import Blur
from tvs_numba.inverse.splitting import thinned

_DIP_GAIN = 4  # the first blur may have raised a dip this many times as far as a second does
_SMALLEST_WINDOW = 25  # pixels; a bright star must fit inside
_BELOW_THE_FLOOR = 0.005  # of the light; with more there, clipping the result would not do
_FAR_FROM_THE_GROUND = 4  # times the depth of the data's darkest place
_LIGHT_WINDOW = 15  # pixels, over which light is kept
_FAINT = 0.3  # in σ; the gain of fainter light than this would be mostly noise


def local_floor(denoised: Array, blur: Blur) -> Array:
    """The least that the scene can be at each pixel, by the darkest place near it.

    A sky lies far above zero, and a floor of zero would let a moat be dug around each star. A blur
    does not raise a flat ground. It does raise a dip, and the floor sinks to leave room for that.
    """
    window = [1, *(max(_SMALLEST_WINDOW, 2 * side + 1) for side in blur.kernel_shape)]
    lowest = ndimage.minimum_filter(denoised, window)
    lowest_if_blurred = ndimage.minimum_filter(blur.without_wings()(denoised), window)
    dip = (lowest_if_blurred - lowest).clip(0)
    return ndimage.uniform_filter(lowest - _DIP_GAIN * dip, window)


def floor_binds(scene: Array, floor: float) -> bool:
    """Whether a scene that was found without the floor must be found again with it."""
    if floor == -np.inf:
        return False
    below, above = (floor - scene).clip(0).sum(), (scene - floor).clip(0).sum()
    return bool(below > _BELOW_THE_FLOOR * above)


def has_moats(scene: Array, reblurred: Array, sigma: float) -> bool:
    """Whether a few bright points on a calm ground have dug far below it, floor or no floor."""
    ground = np.median(thinned(reblurred))
    far = _FAR_FROM_THE_GROUND * (ground - reblurred.min() + sigma)
    return bool(reblurred.max() > ground + far and scene.min() < ground - far)


def with_its_light(scene: Array, floor: Array, data: Array, known: Array, blur: Blur) -> Array:
    """One step of Richardson and Lucy's, with its gain smoothed so that no noise comes back."""
    light = (scene - floor).clip(0)
    mask = blur.extended(known.astype(np.float32), "constant")
    space = tuple(range(1, scene.ndim))

    def gathered(values: Array) -> Array:
        nearby = ndimage.uniform_filter(mask * values, _LIGHT_WINDOW, axes=space)
        return blur.adjoint(nearby).clip(0) + _FAINT

    return floor + light * gathered(blur.extended(data) - blur(floor)) / gathered(blur(light))
