"""Random instruments. Each takes a clean scene, and gives its truth and a noisy record of it."""

import math

import numpy as np
from scipy import fft, ndimage

from experiments.simulate.cameras import Generator, random_noise, saved
from experiments.simulate.scenes import smooth_field
from tvs_numba.arrays import Array
from tvs_numba.noise.simulate import Camera, camera_noise


def camera(clean: Array, generator: Generator) -> tuple[Array, Array]:
    """A large sensor or a phone's, perhaps overexposed, saved as a PNG or a JPEG."""
    uniform = generator.uniform
    if generator.random() < 0.3:
        sensor = Camera(
            photons=2 ** uniform(4, 10),
            read_noise=2 ** uniform(-2, 1.5),
            white_balance=(uniform(1.2, 2.5), 1, uniform(1.2, 2.8)),
            saturation=uniform(0.8, 2),
            softening=uniform(0, 0.6),
            colour_softening=uniform(0, 1),
            sharpening=uniform(0, 0.5),
        )
        clean = clean * uniform(0.3, 1)
        noise = camera_noise(clean, sensor, generator)
        if generator.random() < 0.3:  # a strong colour cast leaves one channel far noisier
            noise *= 2 ** uniform(-0.7, 0.7, clean.shape[2:])
    else:
        noise = random_noise(clean, generator)
    noisy = clean + noise
    if generator.random() < 0.2:  # a shoulder in the tone curve, which squeezes the noise too
        knee, squeeze = np.quantile(clean, uniform(0.5, 0.97)), uniform(0, 0.4) ** 2
        clean, noisy = (np.minimum(x, knee + squeeze * (x - knee)) for x in (clean, noisy))
    return clean.clip(0, 1), saved(noisy, generator)


def detector(clean: Array, generator: Generator, grain: float = 0) -> tuple[Array, Array]:
    """A scientific instrument: a law, a map, a distribution and a spectrum, each drawn freely.

    `grain` is the width of its noise in pixels, if it oversamples.
    """
    uniform, chance, side = generator.uniform, generator.random, len(clean)
    level = np.ones(clean.shape)
    if chance() < 0.5:
        power = 0.5 if chance() < 0.6 else uniform(0.2, 1.15)
        level = (clean.clip(0) + 10 ** uniform(-2.5, -0.3)) ** min(power, 1)
    if chance() < 0.3:
        field = smooth_field(side, side / uniform(2, 4.5), generator)
        level *= _like(np.exp(uniform(0.1, 0.7) * field), clean)
    level *= (clean.std() + 0.02) * 2 ** uniform(-5.5, 1.8) / np.sqrt(np.mean(level**2))
    if chance() < 0.15:  # air around a body, which is quieter, and far from it in value
        air = (smooth_field(side, side / 3, generator) > uniform(-0.7, 1)) * 1.0
        air = _like(ndimage.gaussian_filter(air, 0.8), clean)
        clean = clean + air * (-uniform(0, 4) - clean)
        level = level * (1 - air * (1 - 2 ** uniform(-6, 0)))

    draws = generator.standard_normal(clean.shape)
    if chance() < 0.3:  # few photons, or speckle, or the logarithm of speckle
        looks = 2 ** uniform(-1, 3.5)
        draws = generator.gamma(looks, size=clean.shape)
        draws = np.log(draws) if looks > 1 and chance() < 0.3 else draws
        draws = (draws - draws.mean()) / draws.std()
    if chance() < 0.08:  # each pixel has an amplifier of its own, as in an sCMOS sensor
        draws *= generator.lognormal(0, uniform(0.1, 0.6), clean.shape)
    if clean.ndim == 3 and chance() < 0.4:
        draws += uniform(0, 4) * draws.mean(axis=-1, keepdims=True)
    if grain or chance() < 0.55:
        response = _coarse_response(side, grain, generator) if grain else _response(side, generator)
        response = _like(response, clean)
        draws = fft.idctn(fft.dctn(draws.astype("f4"), axes=(0, 1)) * response, axes=(0, 1))
        floor = uniform(0, 0.5) * (chance() < 0.3)
        draws = draws / draws.std() + floor * generator.standard_normal(clean.shape)
    noise = level * draws / draws.std()
    noisy = clean + noise
    if chance() < 0.2:  # clipping moves the mean, which is no noise
        low = np.quantile(noisy, uniform(0, 0.55) ** 2)
        excess = (clean - low) / (level + 1e-9)
        noisy, clean = noisy.clip(low), low + level * np.logaddexp(0, 1.7 * excess) / 1.7
    if chance() < 0.3:
        step = np.std(noise) * 2 ** uniform(-4, 0.3)
        noisy = np.rint(noisy / step) * step
    return clean, noisy


def counter(clean: Array, generator: Generator) -> tuple[Array, Array]:
    """Counts photons, perhaps through a noisy amplifier, and perhaps along a scan line."""
    uniform, chance = generator.uniform, generator.random
    light = clean.clip(0) * 2 ** uniform(-1, 8) / (clean.clip(0).mean() + 0.05)
    counts = generator.poisson(light) * 1.0
    if chance() < 0.4:
        stages = 2 ** uniform(0, 2)
        counts = generator.gamma(stages * counts, 1 / stages)
    noise = (
        counts - light + (chance() < 0.6) * generator.normal(0, 2 ** uniform(-3, 2), light.shape)
    )
    if chance() < 0.35:
        noise = ndimage.gaussian_filter1d(noise, uniform(0.3, 1), int(generator.integers(2)))
    return light, light + noise


def radar(clean: Array, generator: Generator) -> tuple[Array, Array]:
    """Speckle that is wider than a pixel: one look's amplitude, or the mean of nearby looks."""
    uniform = generator.uniform
    widths = uniform(0.5, 1.5) * generator.uniform(0.85, 1.15, 2)
    clean = clean.clip(0) + uniform(0, 0.3) ** 2
    if generator.random() < 0.5:
        waves = generator.standard_normal((2, *clean.shape))
        amplitude = np.hypot(*ndimage.gaussian_filter(waves, widths, axes=(1, 2)))
        return clean, clean * amplitude / amplitude.mean()
    looks = 2 ** uniform(0, 3.5)
    speckled = clean * generator.gamma(looks, 1 / looks, clean.shape)
    blurred = ndimage.gaussian_filter(np.stack([clean, speckled]), widths, axes=(1, 2))
    return blurred[0], blurred[1]


def tomograph(clean: Array, generator: Generator) -> tuple[Array, Array]:
    """Filtered back-projection. Rays through more tissue are noisier, which leaves streaks."""
    uniform, side = generator.uniform, len(clean)
    y, x = np.indices(clean.shape, np.float32) - side / 2
    frequency, density = fft.rfftfreq(8 * side, 1 / 4), uniform(1, 7) / side
    window = np.exp(-20 * (uniform(0, 0.9) * frequency) ** 2) / (
        1 + (frequency / uniform(0.35, 0.7)) ** 10
    )
    noise, ramp = np.zeros(clean.shape, np.float32), frequency ** uniform(0.7, 1) * window
    for angle in np.linspace(0, np.pi, side, endpoint=False).tolist():
        rays = (4 * (x * math.cos(angle) + y * math.sin(angle) + side)).astype(int)  # in quarters
        depth = np.bincount(rays[::2, ::2].ravel() // 16, clean[::2, ::2].ravel(), side // 2)
        errors = np.exp(density * depth.repeat(16) / 2) * generator.standard_normal(8 * side)
        noise += fft.irfft(ramp * fft.rfft(errors)).astype(np.float32).take(rays)
    noise *= 2 ** uniform(-7.5, -3.3) / noise.std()
    lowest = -0.024 if generator.random() < 0.6 else -1  # scanners store nothing below -1024 HU
    return clean, (clean + noise).clip(lowest)


def _response(side: int, generator: Generator) -> Array:
    """A filter's gain at each frequency of the DCT."""
    uniform, kind = generator.uniform, generator.random()
    down, across = np.indices((side, side), np.float32) / (2 * side)
    radius, width = np.hypot(down, across), uniform(0.3, 1.2)

    def blur(one: float, other: float) -> Array:
        return np.exp(-20 * ((one * down) ** 2 + (other * across) ** 2))

    if kind < 0.25:
        response = blur(width, width * uniform(0.7, 1.4))
    elif kind < 0.37:  # only slightly correlated
        response = blur(*uniform(0.2, 0.5, 2))
    elif kind < 0.57:  # scan lines
        response = blur(2 ** uniform(-1.5, 1.7), uniform(0, 0.5) * (generator.random() < 0.5))
    elif kind < 0.64:  # grain of two sizes
        response = blur(width, width) + uniform(0.3, 2) * blur(*[uniform(1.2, 3)] * 2)
    elif kind < 0.8:  # filtered back-projection
        response = (radius + 0.01) ** uniform(0.1, 0.6) * blur(width, width * uniform(0.7, 1.4))
    elif kind < 0.9:  # resampled, or filled with zeros in k-space
        reach = radius if generator.random() < 0.5 else np.maximum(down, across * uniform(0, 1.3))
        response = 1 / (1 + (reach / uniform(0.17, 0.45)) ** uniform(3, 16))
    else:
        response = (radius + 0.01) ** -uniform(0.1, 0.6)
    return response.T if generator.random() < 0.5 else response


def _coarse_response(side: int, grain: float, generator: Generator) -> Array:
    """The gain of a lens, whose spot is Gaussian, or of a scintillator, whose glow has wings."""
    radius = grain * np.hypot(*np.indices((side, side), np.float32)) / (2 * side)
    if generator.random() < 0.5:
        return np.exp(-20 * radius**2) + 10 ** generator.uniform(-2.5, -0.5)
    return (1 + 60 * radius**2) ** -generator.uniform(0.4, 1.5)


def _like(plane: Array, picture: Array) -> Array:
    return plane[..., None] if picture.ndim == 3 else plane
