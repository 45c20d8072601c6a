"""OME-Zarr in and out, opened again by the OME consortium's own reader."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from ome_zarr_models import open_ome_zarr

from tests.cli.pictures import GREY16, RGB, STACK, expected

PIXELS = np.stack([STACK, STACK // 9])[None]
KINDS = ["time", "channel", "space", "space", "space"]


def write_image(path, version):
    image = {"name": "cells", "datasets": [{"path": "0"}, {"path": "1"}]}
    if version == "0.3":
        image["axes"] = list("tczyx")
    if version >= "0.4":
        units = [{}, {}, {"unit": "micrometer"}, {"unit": "nanometer"}, {"unit": "nanometer"}]
        image["axes"] = [
            {"name": n, "type": k, **u} for n, k, u in zip("tczyx", KINDS, units, strict=True)
        ]
        for factor, level in enumerate(image["datasets"], 1):
            scale = [1, 1, 0.3, 100 * factor, 100 * factor]
            level["coordinateTransformations"] = [{"type": "scale", "scale": scale}]
    if version == "0.5":
        attributes = {"ome": {"version": version, "multiscales": [image]}}
        layout = {"dimension_names": list("tczyx")}
    else:
        attributes = {"multiscales": [image | {"version": version}]}
        layout = {
            "chunk_key_encoding": {"name": "v2", "separator": "." if version == "0.1" else "/"}
        }
    group = zarr.create_group(path, zarr_format=2 + (version == "0.5"), attributes=attributes)
    for name, data in (("0", PIXELS), ("1", PIXELS[..., ::2, ::2])):
        group.create_array(name, data=data, chunks=(1, 1, 2, 32, 32), **layout)


@pytest.mark.parametrize("version", ["0.1", "0.2", "0.3", "0.4", "0.5"])
@pytest.mark.slow
def test_a_group_comes_out_with_its_axes_scales_and_levels(tvs, version):
    write_image("in.zarr", version)
    assert not tvs("in.zarr", "-o", "out.zarr", "--method", "richardson").complaints
    (before,), (after,) = (list(Reader(parse_url(name))()) for name in ("in.zarr", "out.zarr"))
    assert after.metadata == before.metadata
    options = {"spacing": (3, 1, 1) if version >= "0.4" else None, "method": "richardson"}
    full, half = (np.asarray(level) for level in after.data)
    assert_allclose(full[0], [expected(one, **options) for one in PIXELS[0]], atol=1)
    assert_allclose(half, full.reshape(1, 2, 6, 32, 2, 40, 2).mean(axis=(4, 6)), atol=0.5)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.slow
def test_a_plate_keeps_its_labels_and_other_files_and_can_become_floats(tvs, version):
    zarr.create_group("in.zarr", zarr_format=2 + (version == "0.5"))
    for name in ("A/1", "A/2", "A/1/labels/cells"):
        write_image(f"in.zarr/{name}", version)
    Path("in.zarr/METADATA.ome.xml").write_text("<OME/>")
    tvs("in.zarr", "-o", "out.zarr", "--dtype", "float32")
    assert Path("out.zarr/METADATA.ome.xml").read_text() == "<OME/>"
    assert_array_equal(zarr.open_array("out.zarr/A/1/labels/cells/0"), PIXELS)
    for name in ("A/1", "A/2"):
        open_ome_zarr(zarr.open_group(f"out.zarr/{name}", mode="r"), version=version)
        result = zarr.open_array(f"out.zarr/{name}/0")
        assert result.dtype == "float32"
        assert_allclose(result[0, 0], expected(STACK, spacing=(3, 1, 1)), atol=1)


@pytest.mark.parametrize("pixels", [np.tile(GREY16, (17, 1)), RGB], ids=["tall", "colour"])
def test_a_name_that_ends_in_ome_zarr_gets_a_valid_group(tvs, pixels):
    tifffile.imwrite("in.tif", pixels)
    tvs("in.tif", "-o", "out.ome.zarr", "--sigma", 0)
    open_ome_zarr(zarr.open_group("out.ome.zarr", mode="r"))
    (node,) = Reader(parse_url("out.ome.zarr"))()
    assert len(node.data) == 1 + (len(pixels) > 1024)
    assert_array_equal(node.data[0], pixels if pixels.ndim == 2 else np.moveaxis(pixels, -1, 0))
