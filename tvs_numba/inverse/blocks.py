"""Settles how a picture is to be deblurred, and then does so whole or block by block."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from tvs_numba.arrays import Array, Pixels, is_dask
from tvs_numba.denoising.denoisers.protocol import Workers
from tvs_numba.denoising.path import Report
from tvs_numba.denoising.plan import Plan, make_plan
from tvs_numba.denoising.settings import Settings
from tvs_numba.denoising.tiles import cuts, denoise_in_tiles
from tvs_numba.inverse.sharpening import Sharpening, SigmaOf
from tvs_numba.inverse.splitting import Prior, contrast, require_memory
from tvs_numba.inverse.suspects import Suspects, find_suspects, is_clipped_at
from tvs_numba.noise.doubts import Doubt
from tvs_numba.noise.factors import Noise, Place
from tvs_numba.noise.holes import filled
from tvs_numba.noise.model import NoiseModel
from tvs_numba.noise.rician import RicianLaw
from tvs_numba.noise.sampling import take_sample
from tvs_numba.noise.support import find_padding
from tvs_numba.prepare.picture import Picture
from tvs_numba.threads import Progress, ignore_progress, thread_count

BLOCK_SIDE = {2: 1024, 3: 96}  # by dimension
_HARDLY_BLURRED = 0.9  # of the light stays in its own pixel
_LEFT_BY_DENOISING = 0.5  # of the noise's level
_BELOW_THE_FLOOR = 0.005  # of the light; with more there, clipping the result would not do
_FEWEST_BRIGHT = 0.002  # of the pixels, for a picture of bright things on a dark ground
_FAIR_PSF = 0.04  # of a bright point's light may be missed
_LARGEST_MISFIT = 1.6  # in σ


@dataclass(frozen=True)
class _Block:
    values: Array  # (channel, *space)
    sigmas: Array | None
    origin: tuple[int, ...]


@dataclass(frozen=True)
class _Recipe:
    """All that the blocks must share, if they are to leave no seam."""

    sharpening: Sharpening
    noise: Noise
    plan: Plan  # of `denoise`
    padding: tuple[float, ...]
    top: float | None  # the value at which it was clipped

    def sigma_of(self, block: _Block, level: float) -> SigmaOf | None:
        """For noise of this typical level, if it varies."""
        if (given := block.sigmas) is not None:
            return lambda _: level * given
        if not self.noise.varies:
            return None
        place, factor = Place(block.origin, self.plan.shape), level / self.noise.sigma
        return lambda light: factor * self.noise.sigma_map(light[:, None], place)[:, 0]

    def sigmas(self, block: _Block, light: Array) -> Any:
        sigma_of = self.sigma_of(block, self.noise.sigma)
        return sigma_of(light) if sigma_of else self.noise.sigma

    def suspects(self, block: _Block) -> Suspects:
        sigma = np.maximum(self.sigmas(block, block.values), self.sharpening.least_sigma)
        return find_suspects(
            block.values, sigma, self.sharpening.kernels[0], self.padding, self.top
        )

    def unclipped(self, block: _Block, workers: Workers) -> tuple[Array, Array, Suspects]:
        """The scene, how far that misses the data when blurred again, and what was left out."""
        suspects, sharpening = self.suspects(block), self.sharpening
        values = np.where(suspects.left_out(), np.nan, block.values)
        sigmas = None if block.sigmas is None else block.sigmas[:, None]
        quiet = replace(workers, progress=ignore_progress)
        plain = filled(
            denoise_in_tiles(values[:, None], sigmas, self.plan, quiet, block.origin)[:, 0]
        )
        data = (
            np.where(np.isnan(values), np.nan, plain) if _is_denoised_first(self.noise) else values
        )
        sigma_of = self.sigma_of(block, sharpening.sigma)
        scene, again = sharpening(data, plain, sigma_of, workers.progress)
        allowed = np.maximum(self.sigmas(block, again), sharpening.least_sigma)
        allowed = np.maximum(allowed, self.noise.sigma / 2)
        if sharpening.is_bounded or sharpening.bright is not None:
            nearby = ndimage.maximum_filter(again, 7, axes=tuple(range(1, again.ndim)))
            allowed = np.hypot(allowed, _FAIR_PSF * (nearby - sharpening.ground).clip(0))
        for channel, law in zip(scene, self.noise.laws, strict=False):
            if isinstance(law, RicianLaw):
                channel[...] = law.restore(law.stabilise(channel))
        # Without a blur, `denoise` has better ways with photons and with correlated noise.
        kept = sharpening.kernels[0, *(side // 2 for side in sharpening.kernels.shape[1:])]
        if _HARDLY_BLURRED < kept <= 1:
            scene += (kept - _HARDLY_BLURRED) / (1 - _HARDLY_BLURRED) * (plain - scene)
        np.maximum(scene, block.values, out=scene, where=suspects.clipped)
        np.copyto(scene, block.values, where=suspects.padding)
        return scene, (values - again) / allowed, suspects

    def clipped(self, scene: Array) -> Array:
        floor = self.sharpening.floor
        return (scene if floor is None else scene.clip(floor)).astype(self.plan.dtype)


def deblur_channels(
    picture: Picture,
    noise: Noise,
    kernels: Array,
    floor: float | str | None,
    settings: Settings,
    progress: Progress,
    check: bool,
) -> Report:
    """Of one channel, or of RGB together."""
    channels, model = picture.channels, NoiseModel((noise,))
    lowest, highest = np.nanmin(channels), np.nanmax(channels)
    if not lowest < highest:
        return Report(channels.astype(picture.dtype), model)
    if floor == "auto":
        floor = 0 if lowest >= 0 else None
    probe = _probe(picture)
    scene_shape = np.add(probe.values.shape[1:], kernels.shape[1:])
    require_memory(len(channels) * int(scene_shape.prod()), "deblurring")
    recipe = _recipe(picture, noise, kernels, floor, settings, probe)

    workers = Workers(thread_count(), progress)
    scene, misfit, suspects = recipe.unclipped(probe, workers.part(0.5))
    if _floor_binds(scene, recipe.sharpening.floor):
        recipe = replace(recipe, sharpening=replace(recipe.sharpening, is_bounded=True))
        scene, misfit, suspects = recipe.unclipped(probe, workers.part(0.5))
    else:
        progress(0.5)
    doubt = _doubt(misfit, probe.values, recipe) if check and settings.strength == 1 else None
    if not is_dask(channels):
        return Report(recipe.clipped(scene)[:, None], model, doubt, _counts(vars(suspects)))
    result, marks = _lazily(picture, recipe)
    return Report(result, model, doubt, _counts(marks))


def _probe(picture: Picture) -> _Block:
    """The whole picture; or of a lazy one, the block around its brightest pixel."""
    channels, region = picture.channels[:, 0], [slice(0, None)] * len(picture.spacing)
    if is_dask(channels):
        side = BLOCK_SIDE[len(region)]
        _, *peak = np.unravel_index(int(np.nanargmax(channels)), channels.shape)
        starts = np.minimum(np.subtract(peak, side // 2), np.subtract(channels.shape[1:], side))
        region = [slice(start, start + side) for start in starts.clip(0).tolist()]
    sigmas = None if picture.sigmas is None else np.asarray(picture.sigmas[:, 0, *region])
    origin = (0, *(part.start for part in region))
    return _Block(np.asarray(channels[:, *region], float), sigmas, origin)


def _recipe(
    picture: Picture, noise: Noise, kernels: Array, floor: Any, settings: Settings, probe: _Block
) -> _Recipe:
    windows = take_sample(picture.channels[:, 0]).windows
    sample, top = windows[~np.isnan(windows)].astype(float), float(np.nanmax(probe.values))
    ground, upper = np.quantile(sample[:: 1 + sample.size // 65521], (0.5, 0.9)).tolist()
    bright = ground + 4 * max(upper - ground, noise.sigma)
    has_points = np.mean(sample > bright + 3 * noise.sigma) > _FEWEST_BRIGHT

    sigma = settings.strength * noise.sigma
    if noise.spectra:
        sigma *= noise.spectrum.level_between(1 / 16, 1 / 4)
    if _is_denoised_first(noise):
        sigma *= _LEFT_BY_DENOISING
    method = settings.method
    if method is None and (has_points or _is_denoised_first(noise)):
        method = _calm_method(picture)
    sharpening = Sharpening(
        kernels,
        Prior(method, picture.spacing, picture.is_rgb),
        sigma,
        contrast(sample) or top - ground,
        ground,
        bright if has_points else None,
        None if floor is None else float(floor),
    )
    plan = make_plan(replace(picture, has_holes=True), (noise,), settings)
    return _Recipe(
        sharpening,
        noise,
        plan,
        find_padding(windows) if noise.sigma else (),
        top if is_clipped_at(probe.values, top, noise.sigma) else None,
    )


def _is_denoised_first(noise: Noise) -> bool:
    """The prior knows white noise alone. It would take any other for structure, and feed on it."""
    return noise.is_correlated or any(noise.stripes) or any(noise.tails)


def _calm_method(picture: Picture) -> str:
    """The learned prior knows photographs, and draws their strokes around stars and soft glows."""
    is_square = len(picture.spacing) == 2 and math.isclose(*picture.spacing, rel_tol=1e-3)
    return "steered" if is_square else "richardson"


def _floor_binds(scene: Array, floor: float | None) -> bool:
    if floor is None:
        return False
    return bool((floor - scene).clip(0).sum() > _BELOW_THE_FLOOR * (scene - floor).clip(0).sum())


def _doubt(misfit: Array, values: Array, recipe: _Recipe) -> Doubt | None:
    """Judged where the picture has something in it, since an empty ground fits any blur."""
    has_content = values > np.nanquantile(values.ravel()[:: 1 + values.size // 65521], 0.95)
    sizes = [np.square(one[~np.isnan(one)]) for one in (misfit, misfit[has_content])]
    if all(not one.size or one.mean() <= _LARGEST_MISFIT**2 for one in sizes):
        return None
    floor = recipe.sharpening.floor
    if floor is not None and np.mean(values < floor - 3 * recipe.noise.sigma) > 0.01:
        return Doubt.HIGH_FLOOR
    return Doubt.MISFIT


def _counts(marks: dict[str, Pixels]) -> dict[str, Any]:
    words = {"padding": "values of padding", "clipped": "clipped values", "spikes": "spikes"}
    return {f"{words[kind]} left out": own.sum() for kind, own in marks.items()}


def _lazily(picture: Picture, recipe: _Recipe) -> tuple[Pixels, dict[str, Pixels]]:
    from tvs_numba.denoising.chunked import in_blocks

    shape, side = picture.channels.shape[2:], BLOCK_SIDE[len(picture.spacing)]
    # Ringing from a block's border has died away at about twice the kernel's reach.
    halos = (0, *(min(one + 15, side // 2) // 8 * 8 for one in recipe.sharpening.kernels.shape[1:]))
    sizes: list[tuple[int, ...]] = [(1,)]
    for size, halo in zip(shape, halos[1:], strict=True):
        count = max(1, math.ceil((size - 2 * halo) / side))
        sizes.append(tuple(np.diff(cuts(size, count, 8)).tolist()))

    def block_of(values: Array, sigmas: Array | None, origin: tuple[int, ...]) -> _Block:
        return _Block(values[:, 0].astype(float), None if sigmas is None else sigmas[:, 0], origin)

    def deblurred(values: Array, sigmas: Array | None, _: int, origin: tuple[int, ...]) -> Array:
        scene, *_rest = recipe.unclipped(block_of(values, sigmas, origin), Workers())
        return recipe.clipped(scene)[:, None]

    def marked(values: Array, sigmas: Array | None, _: int, origin: tuple[int, ...]) -> Array:
        found = recipe.suspects(block_of(values, sigmas, origin))
        return np.select(list(vars(found).values()), [1, 2, 3]).astype(picture.dtype)[:, None]

    result, kinds = (in_blocks(work, picture, sizes, halos, True) for work in (deblurred, marked))
    return result, {"padding": kinds == 1, "clipped": kinds == 2, "spikes": kinds == 3}
