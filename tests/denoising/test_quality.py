"""The figures that users are promised."""

import numpy as np
import pytest
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from experiments.pictures import add_noise, best_weight, read_folder, shaded_volume
from tests.support import noisy, psnr, third_party_folder
from tvs_numba import denoise, estimate_sigma


def set12_mean(level, **options):
    images = enumerate(read_folder(third_party_folder("set12")))
    return np.mean([psnr(denoise(add_noise(g, level, seed), **options), g) for seed, g in images])


@pytest.mark.parametrize(
    ("sigma", "default", "richardson"), [(15, 31.95, 30.95), (25, 29.5, 28.45), (50, 26.25, 25.25)]
)
@pytest.mark.slow
def test_set12(sigma, default, richardson):
    assert set12_mean(sigma) >= default
    assert set12_mean(sigma, method="richardson") >= richardson


@pytest.mark.parametrize("sigma", [5, 15, 25, 50])
@pytest.mark.slow
def test_knowing_sigma_hardly_matters_on_set12(sigma):
    known = set12_mean(sigma, sigma=sigma)
    assert set12_mean(sigma) > known - 0.05


def test_each_method_improves_on_the_last():
    clean = data.camera()[50:306, 100:356]
    f = noisy(clean, 25)
    scores = [psnr(denoise(f, method=method), clean) for method in ("rof", "richardson", None)]
    assert min(np.diff(scores)) > 0.25


@pytest.mark.parametrize(("method", "least"), [(None, 31.4), ("richardson", 30.5)])
def test_colour_beats_channel_by_channel(method, least):
    together, apart = [], []
    for clean in (data.astronaut(), data.coffee(), data.chelsea()):
        f = noisy(clean, 25)
        together.append(psnr(denoise(f, method=method, channel_axis=-1), clean))
        apart.append(psnr(np.dstack([denoise(f[..., c], method=method) for c in range(3)]), clean))
    assert np.mean(together) >= max(least, np.mean(apart) + 1.2)


@pytest.mark.slow
def test_a_volume_beats_its_slices_and_scikit_image():
    clean = shaded_volume(64)
    f = add_noise(clean, 25, 0)
    ours = psnr(denoise(f), clean)
    assert ours > psnr(np.stack([denoise(plane) for plane in f]), clean) + 1
    weight = best_weight(lambda weight: denoise_tv_chambolle(f, weight), clean, 25, 6)
    assert ours > psnr(denoise_tv_chambolle(f, weight), clean)


@pytest.mark.parametrize(
    ("name", "sigma", "tolerance"),
    [
        ("camera", 5, 0.05),
        ("camera", 50, 0.03),
        ("brick", 5, 0.05),
        ("grass", 25, 0.12),
        ("text", 15, 0.05),
    ],
)
def test_sigma_is_estimated_on_textures_and_at_low_noise(name, sigma, tolerance):
    assert estimate_sigma(noisy(getattr(data, name)(), sigma)) == pytest.approx(
        sigma, rel=tolerance
    )


def test_sigma_ignores_saturation():
    overexposed = noisy(1.4 * data.camera(), 10).clip(0, 255).round().astype(np.uint8)
    assert estimate_sigma(overexposed) == pytest.approx(10, rel=0.08)
