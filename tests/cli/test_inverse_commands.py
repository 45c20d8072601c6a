"""What `tvs deblur` and `tvs inpaint` make of files as people bring them, and what they say."""

import re

import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

from tests.support import camera, noisy
from tvs_numba import deblur
from tvs_numba.inverse.psf import gaussian_kernel

PSF = gaussian_kernel([1.5, 1.5])
SEEN = noisy(ndimage.convolve(camera() + 20, PSF), 2)


@pytest.mark.parametrize("output", ["out.tif", "out.zarr", "in.zarr"])
def test_it_counts_what_it_left_out_and_what_it_clipped(tvs, output):
    f = np.rint(SEEN * 250 / SEEN.max()).astype("u1")
    f[50, 5], f[:2] = 255, 0
    zarr.create_array("in.zarr", data=f)
    flags = ["--gaussian", 1.5, "--floor", "none", "--overwrite"]
    said = tvs("in.zarr", "-o", output, *flags, command="deblur")
    exact = deblur(f, PSF, floor=None)
    beyond = np.count_nonzero((exact < -0.5) | (exact > 255.5))
    assert f"{beyond} values lay beyond" in said.err
    assert "--dtype" in said.err
    assert re.search("224 values of padding left out; [12] spikes left out", said.out)
    result = tifffile.imread(output) if output == "out.tif" else zarr.open_array(output)[...]
    assert_allclose(result, exact.clip(0, 255), atol=0.51)


def test_outliers_are_counted_before_their_store_is_replaced(tvs):
    f = SEEN.copy()
    f[10::20, 10::20] += 500
    zarr.create_array("in.zarr", data=f)
    said = tvs("in.zarr", "-o", "in.zarr", "--outliers", "remove", "--overwrite")
    assert f"{np.count_nonzero(f != SEEN)} outliers removed" in said.out


def test_a_psfs_channels_and_voxel_size_are_honoured(tvs):
    def write(name, values, size):
        options = {"resolution": (1 / size,) * 2, "metadata": {"axes": "CYX", "unit": "um"}}
        tifffile.imwrite(name, np.array(values, "f4"), imagej=True, **options)

    write("in.tif", [SEEN, SEEN], 0.2)
    write("psf.tif", [gaussian_kernel([3, 3]), np.pad(gaussian_kernel([2, 2]), 4)], 0.1)
    assert "resampled" in tvs("in.tif", "-o", "out.tif", "--psf", "psf.tif", command="deblur").err
    for result, width in zip(tifffile.imread("out.tif"), (1.5, 1), strict=True):
        assert np.std(result - deblur(SEEN, gaussian_kernel([width] * 2))) < 1.5


@pytest.mark.parametrize("kind", ["erased.png", "painted.png", "soft.png", "lossy.jpg"])
def test_the_holes_are_those_that_were_drawn(tvs, kind):
    holes = np.zeros(SEEN.shape, bool)
    holes[30:37, 10:90] = True
    masks = {
        "erased.png": np.dstack([np.full((*holes.shape, 3), 255), 255 * ~holes]),
        "painted.png": np.dstack([np.zeros((*holes.shape, 3)), 255 * holes]),
        "soft.png": ndimage.gaussian_filter(255.0 * holes, 0.8),
        "lossy.jpg": 255 * holes,
    }
    Image.fromarray(masks[kind].astype("u1")).save(kind)
    np.save("in.npy", np.where(holes, 999, SEEN))
    tvs("in.npy", "-o", "out.npy", "--mask", kind, "--method", "rof", command="inpaint")
    assert_array_equal(np.load("out.npy") != np.load("in.npy"), holes)
