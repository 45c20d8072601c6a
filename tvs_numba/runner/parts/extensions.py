"""What `denoise`, `deblur` and `inpaint` give. They measure the noise themselves."""

from typing import Any

from tvs_numba.arrays import Array
from tvs_numba.denoising.api import denoise
from tvs_numba.inverse import deblurring, inpainting
from tvs_numba.runner.parts.ranges import Positive


def steered(f: Array, strength: Positive, channel_axis: int | None, noise_kind: str) -> Array:
    return denoise(f, method="steered", **_options(strength, channel_axis, noise_kind))


def learned(
    f: Array,
    strength: Positive,
    channel_axis: int | None,
    noise_kind: str,
    weights: str | None = None,
) -> Array:
    options = _options(strength, channel_axis, noise_kind)
    return denoise(f, method="learned", weights=weights, **options)


def deblur(
    prior: str,
    f: Array,
    psf: Array,
    channel_axis: int | None,
    noise_kind: str,
    strength: Positive = 1.0,
) -> Array:
    return deblurring.deblur(f, psf, method=prior, **_options(strength, channel_axis, noise_kind))


def inpaint(prior: str, f: Array, mask: Array, channel_axis: int | None) -> Array:
    return inpainting.inpaint(f, mask, method=prior, channel_axis=channel_axis)


def _options(strength: float, channel_axis: int | None, noise_kind: str) -> dict[str, Any]:
    noise = "white" if noise_kind == "white" else "auto"
    return {"strength": strength, "channel_axis": channel_axis, "noise": noise}
