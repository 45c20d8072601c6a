import pytest
from PIL import Image

from tests.support import camera


@pytest.fixture
def own_image(tmp_path):
    """Overrides for a small picture of the user's, in `tmp_path`."""
    Image.fromarray(camera(48, 56).astype("u1")).save(tmp_path / "my picture, é=1.png")
    return ["image.path='my picture, é=1.png'", "noise.sigma=0.05"]
