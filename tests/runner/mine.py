"""Parts as a researcher would write them, with the public interface alone."""

import time

import numpy as np
from scipy.ndimage import gaussian_filter

from tvs_numba import osher_iteration, richardson_step2, rof, schedules, stops
from tvs_numba.operators import gradient


def osher(noisy, eta=1.0):
    data = noisy
    while True:
        image = rof(data, eta).image
        yield image
        data = data + noisy - image


def richardson(noisy, stop, callback, beta1=8.0, beta2=2.5, eps=0.02):
    first, second = schedules.Remark(beta1), schedules.Remark(beta2)
    options = {"schedule1": first, "schedule2": second, "eps": eps, "tol": 1e-4}
    return richardson_step2(noisy, stop=stop, callback=callback, **options)


def diffuse(noisy, steps=3):
    """It ends, and it writes into its input."""
    for _ in range(steps):
        noisy[...] = gaussian_filter(noisy, 0.4)
        yield noisy


def with_its_own_stop(noisy, stop=stops.Fixed(2)):  # noqa: B008
    return osher_iteration(noisy, 5.0, stop=stop)


def named_like_ours(noisy, alpha=0.5, eps=0.25, sigma=2.0, stop=4):
    return np.full(noisy.shape, alpha * eps * sigma * stop)


def echo(noisy, sigma=2.0):
    return np.full(noisy.shape, sigma)


def without_defaults(noisy, alpha, sigma):
    return np.full(noisy.shape, alpha * sigma)


def blur(noisy, width=2.0):
    return gaussian_filter(noisy, min(width, 8))


def slow_blur(noisy, width=2.0):
    time.sleep(0.01)
    return blur(noisy, width)


def around(noisy, inner, options):
    return blur(inner(noisy), options["widths"][0])


def with_more(noisy):
    return noisy, "converged"


def tgv(noisy):
    return noisy


def smoother(data, eta, knob=2.0):
    return gaussian_filter(data, min(knob, 8) / eta**0.5)


def normal(noisy, knob=2.0):
    return gradient(blur(noisy, knob))


def schedule(residual, previous, knob=2.0):
    return 5.0 if previous is None else knob * previous


class Counting:
    def __init__(self):
        self.count = 0

    def __call__(self, residual, previous):
        self.count += 1
        return 5.0 * self.count


class SecondOnce:
    """A stop that can serve one loop only."""

    def __init__(self):
        self.numbers = iter([1, 2])

    def choose(self, iterates, f, loop):
        return list(zip(self.numbers, iterates, strict=False))[-1]


class Nearest:
    def __init__(self, clean):
        self.choose = stops.Oracle(clean, patience=12).choose


def salt(clean, rng, share=0.1):
    clean[rng.random(clean.shape) < share] = 1
    return clean


def counts(clean, rng):
    return rng.poisson(30 * clean)


def mae(clean, image):
    return np.abs(image - clean).mean()


def error_map(clean, image):
    return image - clean


def not_finite(clean, image):
    return np.nan
