"""One tile's trip: take each factor out of its noise, denoise, and put the factors back."""

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.plan import Group, Plan
from tvs_numba.denoising.protocol import Workers
from tvs_numba.kernels import colours
from tvs_numba.noise.channels import MOSAIC_SITES
from tvs_numba.noise.factors import Place
from tvs_numba.noise.holes import continued, filled
from tvs_numba.noise.support import padded

_FLOAT32_RANGE = 1e4  # in σ; beyond this, float32 would round the noise itself
_FLOAT64_RANGE = 1e9
FAINTEST_SIGMA = 1e-4  # in a map, relative to its typical value


def denoise_tile(
    tile: Array, given: Array | None, place: Place, group: Group, plan: Plan, workers: Workers
) -> Array:
    """For (channel, frame, *space). `given` is the caller's map of σ, relative to the level."""
    noise = group.noise
    values = np.array(tile, np.float64, order="C")
    is_padding = padded(tile, noise.padding) if noise.padding else None
    for offsets in group.stripes:
        offsets.remove(values, place.origin, min(1, plan.strength))
    for channel, law in zip(values, noise.laws, strict=False):
        channel[...] = law.stabilise(channel)
    if is_padding is not None and values.shape[1:-2] == (1,) and not noise.is_mosaic:
        values[:, 0] = continued(values[:, 0], is_padding[0])  # its edge would disturb the image
    if noise.is_mosaic and min(tile.shape[-2:]) > 3:
        halved = Place(*((*one[:-2], one[-2] // 2, one[-1] // 2) for one in vars(place).values()))
        for site in MOSAIC_SITES:
            own = values[..., *site].copy()
            values[..., *site] = _denoised(own, None, halved, group, plan, workers.part(1 / 4))
    else:
        values = _denoised(values, given, place, group, plan, workers)
    for channel, law in zip(values, noise.laws, strict=False):
        channel[...] = law.restore(channel, min(1, plan.strength))
    if is_padding is not None:
        np.copyto(values, tile, where=is_padding)
    if given is not None:
        np.copyto(values, tile, where=given == 0)
    return values


def _denoised(
    values: Array, given: Array | None, place: Place, group: Group, plan: Plan, workers: Workers
) -> Array:
    """Subtracts what each plane lost, in place."""
    if plan.has_holes:
        values = np.stack([filled(values[:, frame]) for frame in range(values.shape[1])], 1)
    planes = _whitened(values, group)
    if not planes.any():
        return values
    sigma = group.noise.relative_sigma(values, place) if given is None else given
    if sigma is not None:
        sigma = np.maximum(sigma, FAINTEST_SIGMA, dtype=planes.dtype)
    if group.frame_factors is None:
        denoised = group.denoiser(list(planes), sigma, workers)
    else:
        factors = group.frame_factors[place.origin[0] :][: planes.shape[1]].astype(planes.dtype)
        factors = factors.reshape(-1, *[1] * (planes.ndim - 2))
        means = planes.mean(axis=tuple(range(2, planes.ndim)), keepdims=True)
        evened = group.denoiser(list((planes - means) / factors), sigma, workers)
        denoised = [mean + factors * plane for mean, plane in zip(means, evened, strict=True)]
    for before, after, row, unit in zip(planes, denoised, group.basis, group.units, strict=False):
        shares = row * unit / np.square(row).sum()
        colours.take_away(before.ravel(), after.ravel(), shares, values.reshape(len(values), -1))
    return values


def _whitened(values: Array, group: Group) -> Array:
    """Centred planes in units of σ, in the least precision that holds their noise."""
    channels = values.reshape(len(values), -1)
    sample = channels[:, :: 1 + channels.shape[1] // 997]
    middle = sample.shape[1] // 2
    centres = np.partition(np.einsum("pc,cn->pn", group.basis, sample), middle)[:, middle]
    for dtype in (np.float32, np.float64):
        planes = np.empty((len(centres), *values.shape[1:]), dtype)
        for plane, row, centre, unit in zip(planes, group.basis, centres, group.units, strict=True):
            colours.to_plane(channels, row, centre, 1 / unit, plane.ravel())
        if len(planes) > 1 and not planes[1:].any():
            planes = planes[:1]  # grey, even if it was saved as colour
        if max(planes.max(), -planes.min()) < _FLOAT32_RANGE:
            return planes
    return planes.clip(-_FLOAT64_RANGE, _FLOAT64_RANGE)
