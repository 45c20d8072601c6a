"""Real limits on a real process: file size, address space, and signals."""

import numpy as np
import pytest
from PIL import Image

from tests.cli.pictures import GREY
from tests.support import python
from tvs_numba.io.atomic import new_file

pytest.importorskip("resource")
LIMITED = """
import resource, sys
resource.setrlimit(getattr(resource, sys.argv.pop(1)), (int(sys.argv.pop(1)),) * 2)
from tvs_numba.cli import run
run()
"""


def limited(limit, size, *arguments, **options):
    return python("-c", LIMITED, limit, size, "denoise", *arguments, **options)[1]


@pytest.mark.parametrize("suffix", [".jpg", ".bmp", ".npy", ".tif", ".png", ".pgm"])
def test_a_write_that_falls_short_keeps_the_original(tvs, tmp_path, suffix):
    path = tmp_path / f"in{suffix}"
    np.save(path, GREY) if suffix == ".npy" else Image.fromarray(GREY).save(path)
    tvs(path, "-o", f"whole{suffix}", "--sigma", 0)
    original, size = path.read_bytes(), (tmp_path / f"whole{suffix}").stat().st_size
    error = limited(
        "RLIMIT_FSIZE", size - 1, path, "-o", path, "--overwrite", "--sigma", 0, status=1
    )
    assert "File too large" in error
    assert path.read_bytes() == original
    assert len(list(tmp_path.iterdir())) == 2


def test_an_interrupted_write_keeps_the_original(tmp_path):
    def write_half():
        with new_file(tmp_path / "file") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    (tmp_path / "file").write_text("whole")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]
