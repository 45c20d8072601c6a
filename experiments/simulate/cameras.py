"""Random scenes through random cameras, for all that is fitted to correlated noise."""

import io

import numpy as np
from PIL import Image
from scipy import fft, ndimage

from tvs_numba.arrays import Array
from tvs_numba.noise.channels import UNIT_OPPONENTS
from tvs_numba.noise.simulate import Camera, camera_noise

Generator = np.random.Generator
TEXTURE_SHARE = 0.15
LARGEST_SIDE = 320


def scene(picture: Array, generator: Generator) -> Array:
    """A crop on [0, 1], at a random zoom and exposure. Photographs at full size are soft."""
    side = round(min(picture.shape[:2]) * generator.uniform(0.3, 1))
    top, left = (generator.integers(size - side + 1) for size in picture.shape[:2])
    crop = picture[top : top + side, left : left + side] / 255
    if generator.random() < TEXTURE_SHARE:
        return texture(crop, generator)
    if generator.random() < 0.7 or side < 72:
        zoom = max(72 / side, 2 ** generator.uniform(-0.7, 2))
        side = min(side, round(LARGEST_SIDE / zoom))
        crop = crop[:side, :side]
        planes = (Image.fromarray(p) for p in np.atleast_3d(crop).astype("f4").transpose(2, 0, 1))
        size = (round(side * zoom),) * 2
        crop = np.dstack(
            [np.asarray(p.resize(size, Image.Resampling.LANCZOS)) for p in planes]
        ).squeeze()
    return crop[:LARGEST_SIDE, :LARGEST_SIDE].clip(0, 1) ** 2 ** generator.uniform(
        -0.5, 0.9
    ) * generator.uniform(0.6, 1)


def texture(crop: Array, generator: Generator) -> Array:
    """The crop's most evenly busy part, mirrored into a picture with no smooth place at all."""
    side = min(len(crop), int(generator.integers(40, 90)))
    corners = generator.integers(len(crop) - side + 1, size=(12, 2))
    parts = [crop[top : top + side, left : left + side] for top, left in corners]
    busiest = max(parts, key=lambda part: np.quantile(np.abs(np.diff(part, axis=0)), 0.3))
    return np.pad(busiest, [(0, 160 - side)] * 2 + [(0, 0)] * (crop.ndim - 2), "symmetric")


def random_noise(clean: Array, generator: Generator) -> Array:
    kind, uniform = generator.random(), generator.uniform
    if kind < (0.7 if clean.ndim == 3 else 0.4):
        camera = Camera(
            read_noise=2 ** uniform(-1, 2),
            white_balance=(uniform(1.2, 2.5), 1, uniform(1.2, 2.8)),
            saturation=uniform(0.7, 2.2),
            softening=uniform(0, 1),
            colour_softening=2 ** uniform(-0.5, 1.8),
            sharpening=uniform(0, 1.2),
        )
        noise = camera_noise(clean, camera, generator)
        # A camera's own noise reduction works best in flat areas, and its tone curve is its own.
        grey = np.atleast_3d(clean).mean(axis=-1)
        busy = ndimage.gaussian_filter(ndimage.gaussian_gradient_magnitude(grey, 1.5), 2)
        gain = (1 + uniform(0, 1.5) * busy / (busy + 0.01)) * (1.05 - grey) ** uniform(-0.1, 0.9)
        gain *= (grey + 0.03) ** uniform(0, 0.7)
        noise *= gain if clean.ndim == 2 else gain[..., None]
    else:
        noise = generator.standard_normal(clean.shape)
        if clean.ndim == 3 and generator.random() < 0.4:
            noise += uniform(0, 3) * noise.mean(axis=-1, keepdims=True)
        if kind < 0.87:
            soft = ndimage.gaussian_filter(noise, uniform(0.35, 1.6), axes=(0, 1))
            noise = soft / soft.std() + uniform(0, 0.4) * (generator.random() < 0.4) * noise
    return noise * 2 ** uniform(0.3, 4.7 if kind > 0.7 else 4) / 255 / noise.std()


def saved(picture: Array, generator: Generator) -> Array:
    """As it comes back from a PNG or a JPEG."""
    image = Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8))
    if generator.random() < 0.5:
        file, quality = io.BytesIO(), int(generator.integers(70, 100))
        image.save(file, "JPEG", quality=quality, subsampling=int(generator.integers(3)))
        image = Image.open(file)
    return np.asarray(image) / 255


def planes_of(picture: Array) -> Array:
    return picture[None] if picture.ndim == 2 else np.einsum("pc,yxc->pyx", UNIT_OPPONENTS, picture)


def true_levels(noise: Array) -> tuple[float, float]:
    """Luminance's level in the third octave, and chrominance's in the third and fourth."""
    power = fft.dctn(planes_of(noise), axes=(1, 2), norm="ortho") ** 2
    frequency = np.maximum.outer(*(np.arange(size) / size for size in power.shape[1:]))
    third, fourth = (power[:, (top / 2 <= frequency) & (frequency < top)] for top in (1 / 4, 1 / 8))
    chrominance = (third[1:].mean() * fourth[1:].mean()) ** 0.25 if len(power) > 1 else np.nan
    return np.sqrt(third[0].mean()), chrominance
