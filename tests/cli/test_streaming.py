import signal
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from distributed import LocalCluster
from skimage import data

from tests.cli.pictures import GREY16, RGB, STACK, expected, quantise
from tests.support import noisy, start_python
from tvs_numba import extras
from tvs_numba.cli import streaming

IMAGE = quantise(noisy(np.tile(data.camera(), (3, 3))[:1100, :1300] + 100.0, 10), np.uint16)


def store(path, pixels, **options):
    zarr.create_array(path, shape=pixels.shape, dtype=pixels.dtype, **options)[...] = pixels


def assert_holds(path, pixels):
    result = zarr.open_array(path)[...]
    assert (result.shape, result.dtype) == (pixels.shape, pixels.dtype)
    assert abs(result.astype(int) - pixels).max() <= 1  # a value on the edge of rounding


@pytest.mark.parametrize(
    "options", [{"zarr_format": 2}, {"zarr_format": 3}, {"shards": (400, 600)}], ids=str
)
@pytest.mark.slow
def test_a_store_keeps_its_type_chunks_and_attributes(tvs, monkeypatch, options):
    monkeypatch.setattr(streaming, "_BLOCKS_PER_THREAD", 0.5)  # so that it takes several regions
    store("in.zarr", IMAGE, chunks=(200, 300), attributes={"stain": "H&E"}, **options)
    tvs("in.zarr", "-o", "out.zarr")
    assert zarr.open_array("out.zarr").metadata == zarr.open_array("in.zarr").metadata
    assert_holds("out.zarr", expected(IMAGE))


def test_colour_and_volumes(tvs):
    store("colour.zarr", RGB, chunks=(32, 32, 1))
    store("volume.zarr", STACK, chunks=(1, 32, 32))
    tvs("colour.zarr", "volume.zarr", "-o", "out")
    assert_holds("out/colour.zarr", expected(RGB, channel_axis=-1))
    assert_holds("out/volume.zarr", expected(STACK))


def test_ome_zarr_axes_and_voxel_size(tvs):
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 3, 1, 1]}]}
    image = {"axes": [{"name": name} for name in "czyx"], "datasets": [level]}
    zarr.create_group("in.zarr", attributes={"ome": {"multiscales": [image]}})
    store("in.zarr/0", np.stack([STACK, STACK // 9]))
    tvs("in.zarr/0", "-o", "out.zarr")
    assert_holds(
        "out.zarr", np.stack([expected(v, spacing=(3, 1, 1)) for v in (STACK, STACK // 9)])
    )


@pytest.mark.parametrize(
    ("pixels", "options", "axis"),
    [
        (IMAGE, {"tile": (256, 256), "compression": "zlib"}, None),
        (RGB, {"tile": (32, 32)}, -1),
        (STACK, {}, None),
    ],
    ids=["tiled", "colour", "stack"],
)
@pytest.mark.slow
def test_a_tiff_streams_past_the_size_limit(tvs, pixels, options, axis):
    tifffile.imwrite("in.tif", pixels, **options)
    tvs("in.tif", "-o", "out.zarr", "--max-pixels", 100)
    assert_holds("out.zarr", expected(pixels, channel_axis=axis))


def test_a_small_store_can_become_a_file(tvs):
    store("in.zarr", GREY16)
    tvs("in.zarr", "-o", "out.tif")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected(GREY16))


def test_only_a_store_is_replaced_and_only_when_asked(tvs):
    store("in.zarr", GREY16)
    Path("notes.zarr").mkdir()
    assert "not a Zarr array" in tvs("in.zarr", "-o", "notes.zarr", "--overwrite", status=1).err
    assert "--overwrite" in tvs("in.zarr", "-o", "in.zarr", status=1).err
    tvs("in.zarr", "-o", "in.zarr", "--overwrite", "--compare", "compare.png")
    assert_holds("in.zarr", expected(GREY16))


@pytest.mark.parametrize("source", ["in.tif", "in.npy", "in.zarr"])
def test_an_array_never_replaces_a_group(tvs, source):
    tifffile.imwrite("in.tif", GREY16)
    np.save("in.npy", GREY16)
    store("in.zarr", GREY16)
    zarr.open_group("study.zarr").create_array("raw", data=GREY16)
    assert "not a Zarr array" in tvs(source, "-o", "study.zarr", "--overwrite", status=1).err
    assert_holds("study.zarr/raw", GREY16)


@pytest.mark.parametrize("source", ["in.tif", "in.zarr", "in.ome.zarr"])
def test_a_group_replaces_a_group(tvs, source):
    tifffile.imwrite("in.tif", GREY16)
    store("in.zarr", GREY16)
    for name in ("in.ome.zarr", "out.ome.zarr"):
        tvs("in.tif", "-o", name, "--strength", "0")
    tvs(source, "-o", "out.ome.zarr", "--overwrite")
    assert_holds("out.ome.zarr/0", expected(GREY16))


@pytest.mark.slow
def test_a_running_cluster(tvs, tmp_path):
    store("in.zarr", IMAGE, chunks=(256, 256))
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        tvs("in.zarr", "-o", "out.zarr", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 4
    assert_holds("out.zarr", expected(IMAGE))


def test_a_bad_chunk_leaves_nothing(tvs):
    store("in.zarr", IMAGE, chunks=(256, 256))
    Path("in.zarr/c/4/4").write_bytes(b"damaged")
    (line,) = tvs("in.zarr", "-o", "out.zarr", "--sigma", 10, status=1).complaints
    assert "in.zarr" in line
    assert [path.name for path in Path().iterdir()] == ["in.zarr"]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_an_interrupted_run_leaves_no_store(tmp_path, ending):
    store(tmp_path / "in.zarr", np.tile(IMAGE, (4, 4)), chunks=(512, 512), compressors=None)
    command = ["-m", "tvs_numba", "denoise", "in.zarr", "-o", "out.zarr", "--sigma", 10]
    with start_python(*command, cwd=tmp_path) as process:
        while not list(tmp_path.glob(".tvs-*/c/*/*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(ending)
        process.communicate()
    left = [path for path in tmp_path.iterdir() if path.name != "in.zarr"]
    assert len(left) == (ending == signal.SIGKILL)
    for path in left:
        with pytest.raises(FileNotFoundError):
            zarr.open_array(path, mode="r")


def test_a_missing_extra_is_one_line(tvs, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    (line,) = tvs("in.zarr", "-o", "out.zarr", status=1).complaints
    assert 'pip install ".[dask]"' in line
