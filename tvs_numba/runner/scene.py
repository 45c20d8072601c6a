"""The clean picture of a run, and its noisy copy."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tvs_numba.algorithms.loops import norm
from tvs_numba.arrays import Array, require_finite
from tvs_numba.io import paper_images
from tvs_numba.io.files import read_picture
from tvs_numba.io.paper_images import CENTRE_BOX, PAPER_IMAGES, Box
from tvs_numba.runner.config import Config, ImageConfig

log = logging.getLogger("tvs")
SMALLEST_SIDE = 7  # SSIM's window


@dataclass(frozen=True)
class Source:
    pixels: Array  # on [0, 1]
    name: str
    boxes: tuple[Box, ...] = CENTRE_BOX
    stands_in_for: str | None = None


@dataclass(frozen=True)
class Scene:
    source: Source
    noisy: Array
    level: float  # ‖noisy − clean‖₂

    @property
    def clean(self) -> Array:
        return self.source.pixels

    @property
    def sigma(self) -> float:
        return self.level / math.sqrt(self.clean.size)

    def psnr(self, image: Array) -> float:
        return 20 * math.log10(math.sqrt(image.size) / max(norm(image - self.clean), 1e-300))


def make_scene(config: Config) -> Scene:
    """Gaussian noise scaled to its level exactly, and neither clipped nor rounded."""
    source = _load(config.image)
    level = (config.noise.sigma or 0) * math.sqrt(source.pixels.size) or config.noise.level
    assert level is not None
    noise = np.random.default_rng(config.seed).standard_normal(source.pixels.shape)
    return Scene(source, source.pixels + level / norm(noise) * noise, level)


def _load(config: ImageConfig) -> Source:
    if config.path is not None:
        return _load_own(Path(config.path).expanduser())
    if config.name not in PAPER_IMAGES:
        return Source(paper_images.read_bundled(config.name), config.name)
    image = PAPER_IMAGES[config.name]
    try:
        whole = read_picture(paper_images.locate(image)).unit_grey()
    except paper_images.UnavailableError as reason:
        log.warning(
            f"{image.file_name} is not available ({reason}), so scikit-image's {image.stand_in} is "
            f"its stand-in and nothing is compared with the paper. For the real one, save "
            f"{image.url} in a folder and set TVS_DATA_DIR to that folder."
        )
        pixels = image.crop(paper_images.read_bundled(image.stand_in), image.stand_in_corner)
        return Source(pixels, image.stand_in, stands_in_for=config.name)
    return Source(image.crop(whole, image.corner), config.name, image.boxes)


def _load_own(path: Path) -> Source:
    try:
        pixels = read_picture(path).unit_grey()
        require_finite("it", pixels)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"image.path: {path}: {getattr(error, 'strerror', None) or error}"
        ) from error
    if min(pixels.shape) < SMALLEST_SIDE:
        raise ValueError(f"image.path: {path}: it needs at least {SMALLEST_SIDE} pixels each way")
    return Source(pixels, f"file {path.name}")
