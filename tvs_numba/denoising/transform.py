"""The third stage: steps that each take one factor out of a tile's noise, and put it back.

A step is given a tile and the rest of the trip. It changes the tile, calls the rest, and undoes its
change on the result. So each step stands beside its inverse, and the last one meets the denoiser.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tvs_numba.arrays import Array
from tvs_numba.denoising.denoisers.protocol import Denoiser, Workers
from tvs_numba.kernels import colours
from tvs_numba.noise import stripes
from tvs_numba.noise.channels import MOSAIC_SITES, OPPONENT_COLOURS, OPPONENT_LENGTHS
from tvs_numba.noise.factors import Law, Noise, Place
from tvs_numba.noise.holes import continued, filled
from tvs_numba.noise.outliers import with_short_tails
from tvs_numba.noise.support import padded
from tvs_numba.noise.tails import LEAST_EXCESS
from tvs_numba.prepare.picture import Picture

_FLOAT32_RANGE = 1e4  # in σ; beyond this, float32 would round the noise itself
_FLOAT64_RANGE = 1e9
_FAINTEST_SIGMA = 1e-4  # in a map, relative to its typical value
_FAINTEST_COLOUR = 0.02  # of the strongest plane's noise


@dataclass(frozen=True)
class Tile:
    values: Array  # (channel, frame, *space), which a step may overwrite
    sigma: Array | None  # a factor on the level at each pixel
    place: Place
    workers: Workers


Trip = Callable[[Tile], Array]
Step = Callable[[Tile, Trip], Array]


def steps_for(
    picture: Picture,
    channels: slice,
    noise: Noise,
    levels: Array,
    strength: float,
    frame_factors: Array | None,
) -> list[Step]:
    """`levels` are those that the denoiser takes for 1."""
    share, steps = min(1, strength), list[Step]()
    if picture.sigmas is not None:
        steps.append(_keep_where_sigma_is_zero)
    if noise.padding:
        steps.append(partial(_padding, noise=noise))
    if any(noise.stripes):
        offsets = [stripes.offsets(one, noise.stripes) for one in picture.channels[channels]]
        steps.append(partial(_stripes, offsets=offsets, share=share))
    if noise.laws:
        steps.append(partial(_laws, laws=noise.laws, share=share))
    if noise.is_mosaic:
        steps.append(_mosaic)
    if picture.has_holes:
        steps.append(_holes)
    if noise.curve or noise.map:
        steps.append(partial(_map, noise=noise))
    # The networks for a grey image were trained on long tails, but not after a law.
    is_grey_image = picture.channels.shape[1:-2] == (1,) and len(levels) == 1
    if noise.tails[1] > LEAST_EXCESS and (noise.laws or not is_grey_image):
        steps.append(partial(_long_tails, level=float(np.sqrt(np.mean(np.square(noise.levels))))))
    units = strength * np.maximum(levels, _FAINTEST_COLOUR * (max(levels) or noise.sigma))
    if len(levels) == 3:
        steps.append(partial(_planes, basis=OPPONENT_COLOURS, units=units * OPPONENT_LENGTHS))
    else:
        steps.append(partial(_planes, basis=np.eye(1), units=units))
    if frame_factors is not None:
        steps.append(partial(_frame_levels, factors=frame_factors))
    return steps


def through(steps: Sequence[Step], denoiser: Denoiser, tile: Tile) -> Array:
    if steps:
        return steps[0](tile, partial(through, steps[1:], denoiser))
    sigma = tile.sigma
    if sigma is not None:
        sigma = np.maximum(sigma, _FAINTEST_SIGMA, dtype=tile.values.dtype)
    planes = denoiser(list(tile.values), sigma, tile.workers)
    return planes[0][None] if len(planes) == 1 else np.stack(planes)


def _keep_where_sigma_is_zero(tile: Tile, rest: Trip) -> Array:
    before = tile.values.copy()
    return np.where(tile.sigma == 0, before, rest(tile))


def _padding(tile: Tile, rest: Trip, noise: Noise) -> Array:
    values, is_padding = tile.values, padded(tile.values, noise.padding)
    if values.shape[1:-2] == (1,) and not noise.is_mosaic:
        values[:, 0] = continued(values[:, 0], is_padding[0])  # its edge would disturb an image
    result = rest(tile)
    for channel, value in zip(result, noise.padding, strict=True):
        channel[is_padding] = value
    return result


def _stripes(
    tile: Tile, rest: Trip, offsets: Sequence[Sequence[stripes.Offsets]], share: float
) -> Array:
    """They are noise, and so are not put back."""
    for index, own in enumerate(offsets):
        for lines in own:
            lines.remove(tile.values[index : index + 1], tile.place.origin, share)
    return rest(tile)


def _laws(tile: Tile, rest: Trip, laws: Sequence[Law], share: float) -> Array:
    for channel, law in zip(tile.values, laws, strict=True):
        channel[...] = law.stabilise(channel)
    result = rest(tile)
    for channel, law in zip(result, laws, strict=True):
        channel[...] = law.restore(channel, share)
    return result


def _mosaic(tile: Tile, rest: Trip) -> Array:
    values, workers = tile.values, tile.workers.part(1 / 4)
    if min(values.shape[-2:]) < 4:
        return rest(tile)
    halved = Place(*((*one[:-2], one[-2] // 2, one[-1] // 2) for one in vars(tile.place).values()))
    for site in MOSAIC_SITES:
        values[..., *site] = rest(Tile(values[..., *site].copy(), None, halved, workers))
    return values


def _holes(tile: Tile, rest: Trip) -> Array:
    frames = [filled(frame) for frame in tile.values.swapaxes(0, 1)]
    return rest(replace(tile, values=np.stack(frames, 1)))


def _map(tile: Tile, rest: Trip, noise: Noise) -> Array:
    """The denoiser scales its weights by the map. Dividing the picture would bend its slopes."""
    return rest(replace(tile, sigma=noise.relative_sigma(tile.values, tile.place)))


def _long_tails(tile: Tile, rest: Trip, level: float) -> Array:
    sigma = level if tile.sigma is None else level * tile.sigma
    return rest(replace(tile, values=with_short_tails(tile.values, sigma)))


def _planes(tile: Tile, rest: Trip, basis: Array, units: Array) -> Array:
    """To the planes basis @ channels / units. Only what they lost is taken from the channels."""
    channels = tile.values.reshape(len(tile.values), -1)
    planes = _centred_planes(channels, basis, units).reshape(-1, *tile.values.shape[1:])
    if planes.any():
        denoised = rest(replace(tile, values=planes))
        for before, after, row, unit in zip(planes, denoised, basis, units, strict=True):
            shares = row * unit / np.square(row).sum()
            colours.take_away(before.ravel(), after.ravel(), shares, channels)
    return tile.values


def _centred_planes(channels: Array, basis: Array, units: Array) -> Array:
    """In the least precision that holds their noise."""
    sample = channels[:, :: 1 + channels.shape[1] // 997]
    middle = sample.shape[1] // 2
    centres = np.partition(np.einsum("pc,cn->pn", basis, sample), middle)[:, middle]
    for dtype in (np.float32, np.float64):
        planes = np.empty(channels.shape, dtype)
        for plane, row, centre, unit in zip(planes, basis, centres, units, strict=True):
            colours.to_plane(channels, row, centre, 1 / unit, plane)
        if max(planes.max(), -planes.min()) < _FLOAT32_RANGE:
            return planes
    return planes.clip(-_FLOAT64_RANGE, _FLOAT64_RANGE)


def _frame_levels(tile: Tile, rest: Trip, factors: Array) -> Array:
    """For frames that are noisier than others, as spectral bands often are."""
    planes = tile.values
    factors = factors[tile.place.origin[0] :][: planes.shape[1]].astype(planes.dtype)
    factors = factors.reshape(-1, *[1] * (planes.ndim - 2))
    means = planes.mean(axis=tuple(range(2, planes.ndim)), keepdims=True)
    return means + factors * rest(replace(tile, values=(planes - means) / factors))
