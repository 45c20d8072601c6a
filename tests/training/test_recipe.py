import numpy as np
import pytest
from PIL import Image

from tests.support import camera, noisy, psnr, python
from tvs_numba import denoise
from tvs_numba.cli import main


@pytest.mark.slow
def test_a_user_trains_on_their_own_pictures_and_passes_the_result_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "clean").mkdir()
    Image.fromarray(camera(128, 128).astype("u1")).save("clean/a.png")
    python(
        "-m", "experiments.train.denoiser", "clean", "--steps", 60, "-o", "mine.npz", cwd=tmp_path
    )
    f = noisy(camera())
    result = denoise(f, weights="mine.npz")
    assert psnr(denoise(f), camera()) > psnr(result, camera()) > psnr(f, camera()) + 6
    np.save("in.npy", f)
    assert main(["denoise", "in.npy", "-o", "out.npy", "--weights", "mine.npz"]) == 0
    np.testing.assert_array_equal(np.load("out.npy"), result)
