"""The clean picture of a run, and its noisy copy."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvs_numba.arrays import Array, norm, require_finite
from tvs_numba.io.files import read_picture
from tvs_numba.io.look import shown_values
from tvs_numba.noise.simulate import FACTORS, Camera, camera_noise, photon_noise
from tvs_numba.runner.config.schema import Config, ImageConfig
from tvs_numba.runner.problems import damage, paper_images
from tvs_numba.runner.problems.paper_images import PAPER_IMAGES

_GREYED = "The picture was made grey; image.colour=true keeps its colour."
log = logging.getLogger("tvs")
SMALLEST_SIDE = 7  # SSIM's window
_USUAL_SIGMAS = (1e-3, 1)


@dataclass(frozen=True)
class Source:
    pixels: Array  # on [0, 1]
    name: str
    stands_in_for: str | None = None
    notes: tuple[str, ...] = ()  # what was done to the picture


@dataclass(frozen=True)
class Scene:
    source: Source
    noisy: Array
    level: float  # ‖noise‖₂
    task: str | None = None  # "deblurring" or "inpainting"; otherwise denoising
    psf: Array | None = None
    missing: Array | None = None

    @property
    def is_inverse(self) -> bool:
        return self.task is not None

    @property
    def clean(self) -> Array:
        return self.source.pixels

    @property
    def sigma(self) -> float:
        return self.level / math.sqrt(self.clean.size)

    def channel(self, index: int) -> "Scene":
        source, noisy = replace(self.source, pixels=self.clean[..., index]), self.noisy[..., index]
        return Scene(source, noisy, norm(noisy - source.pixels))

    def psnr(self, image: Array) -> float:
        return 20 * math.log10(math.sqrt(image.size) / max(norm(image - self.clean), 1e-300))


def make_scene(config: Config) -> Scene:
    """Noise is neither clipped nor rounded, and all but photon noise has its level exactly."""
    source, generator = _load(config.image), np.random.default_rng(config.seed)
    clean = source.pixels
    if config.image.colour and clean.ndim == 2:
        log.warning(f"warning: image.colour has no effect, since {source.name} is grey")
    psf, seen = damage.blur_kernel(config.blur, clean.shape), clean
    if psf is not None:
        seen, clean = damage.blurred(clean, psf)
    noise, level = _noise(config, seen, generator)
    missing, noisy = damage.holes(config.holes, seen.shape, generator), seen + noise
    if missing is not None:
        noisy[missing] = 0
    task = "deblurring" if psf is not None else None if missing is None else "inpainting"
    scene = Scene(replace(source, pixels=clean), noisy, level, task, psf, missing)
    if (
        config.noise.name not in ("photon", "none")
        and not _USUAL_SIGMAS[0] < scene.sigma < _USUAL_SIGMAS[1]
    ):
        log.warning(
            f"warning: σ is {scene.sigma:.3g}, and pictures are on [0, 1]. For 25 grey levels, set "
            "noise.sigma=0.098, which is 25 / 255. noise.level is the norm over the whole picture."
        )
    return scene


def _noise(config: Config, clean: Array, generator: np.random.Generator) -> tuple[Array, float]:
    if config.noise.name == "none":
        return np.zeros_like(clean), 0.0
    if config.noise.name == "photon":
        assert config.noise.peak is not None
        noise = photon_noise(clean, config.noise.peak, generator)
        return noise, norm(noise)
    level = (config.noise.sigma or 0) * math.sqrt(clean.size) or config.noise.level
    assert level is not None
    if config.noise.name == "camera":
        noise = camera_noise(clean, Camera(), generator)
    else:
        noise = FACTORS[config.noise.name](clean, generator.standard_normal(clean.shape))
    return level / norm(noise) * noise, level


def _load(config: ImageConfig) -> Source:
    if config.path is not None:
        return _load_own(Path(config.path).expanduser(), config.colour)
    if config.name not in PAPER_IMAGES:
        pixels = paper_images.read_bundled(config.name, config.colour)
        is_colour = paper_images.read_bundled(config.name, colour=True).ndim == 3
        return Source(pixels, config.name, notes=(_GREYED,) * (is_colour and not config.colour))
    image = PAPER_IMAGES[config.name]
    try:
        whole = shown_values(read_picture(paper_images.locate(image)), colour=False)
    except paper_images.UnavailableError as reason:
        log.warning(
            f"{image.file_name} is not available ({reason}), so scikit-image's {image.stand_in} is "
            f"its stand-in and nothing is compared with the paper. For the real one, save "
            f"{image.url} in a folder and set TVS_DATA_DIR to that folder."
        )
        pixels = image.crop(paper_images.read_bundled(image.stand_in), image.stand_in_corner)
        return Source(pixels, image.stand_in, stands_in_for=config.name)
    return Source(image.crop(whole, image.corner), config.name)


def _load_own(path: Path, colour: bool) -> Source:
    try:
        picture = read_picture(path)
        pixels = shown_values(picture, colour)
        require_finite("it", pixels)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"image.path: {path}: {getattr(error, 'strerror', None) or error}"
        ) from error
    if min(pixels.shape[:2]) < SMALLEST_SIDE:
        raise ValueError(f"image.path: {path}: it needs at least {SMALLEST_SIDE} pixels each way")
    notes = [_GREYED] if picture.model != "grey" and not colour else []
    if pixels.min() < 0 or pixels.max() > 1:
        notes.append(
            f"Its values were rescaled from [{pixels.min():g}, {pixels.max():g}] to [0, 1]."
        )
        log.warning(f"warning: {path.name}: {notes[-1]}")
        pixels = (pixels - pixels.min()) / (np.ptp(pixels) or 1)
    return Source(pixels, f"file {path.name}", notes=tuple(notes))
