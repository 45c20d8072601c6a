"""What a header says is honoured and stays true, and what is dropped is named."""

import base64
import os
import struct
from pathlib import Path
from xml.etree import ElementTree

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.cli.pictures import ALPHA, GREY, RGB, STACK, expected
from tests.cli.test_limits import limited
from tvs_numba import denoise
from tvs_numba.io.axes import letters_for_names
from tvs_numba.io.missing import Nodata

HOLES = np.random.default_rng(0).random(GREY.shape) < 0.1
LOWEST = float(np.finfo("f4").min)
FLOATS = ("--dtype", "float32")


@pytest.mark.parametrize(
    ("dtype", "spelling", "mark"),
    [
        ("f4", "-3.40282e+38", LOWEST),
        ("f4", "-3.4028234663852886e+038", LOWEST),
        ("f4", "-9999,9 \0", float(np.float32(-9999.9))),
        ("f8", "-1.#INF", -np.inf),
        ("f8", base64.b64encode(struct.pack("<d", -7)).decode(), -7),
        ("i4", "-2.14748e+09", -(2**31)),
        ("u8", "18446744073709551615", 2**64 - 1),
        ("i2", ["-1.0"], -1),
        ("u1", "-9999", None),
    ],
)
def test_spellings_of_nodata(dtype, spelling, mark):
    assert Nodata.parse(np.dtype(dtype), spelling).declared == mark


@pytest.mark.parametrize("options", [(), FLOATS])
@pytest.mark.parametrize(
    ("dtype", "mark"), [("i4", 2**31 - 1), ("f8", -1.7976931348623157e308), ("u1", 0)]
)
def test_the_same_pixels_are_missing_in_any_type_and_level(tvs, dtype, mark, options):
    pixels = np.where(HOLES, mark, GREY.clip(1).astype(dtype)).astype(dtype)
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(pixels, subifds=1, extratags=[(42113, "s", 0, str(mark), True)])
        writer.write(pixels[1::2, 1::2], subfiletype=1)
    tvs("in.tif", "-o", "out.tif", *options)
    with tifffile.TiffFile("out.tif") as tiff:
        declared = float(tiff.pages.first.tags[42113].value)
        for level, holes in zip(tiff.series[0].levels, (HOLES, HOLES[1::2, 1::2]), strict=True):
            values = level.asarray()
            assert_array_equal(np.isclose(values, declared, 0, 0, equal_nan=True), holes)
            assert values[~holes].max() < 300


@pytest.mark.parametrize("options", [(), FLOATS])
@pytest.mark.parametrize("version", [2, 3])
def test_xarray_finds_the_same_holes_and_frames(tvs, version, options):
    values = np.where(HOLES, np.nan, STACK)
    data = xr.DataArray(values, dims=("time", "lat", "lon"), name="v")
    encoding = {"v": {"_FillValue": -9999.0}}
    data.to_zarr("in.zarr", zarr_format=version, encoding=encoding, consolidated=False)
    tvs("in.zarr/v", "-o", "in.zarr/w.zarr", "--sigma", 900, *options)
    result = xr.open_zarr("in.zarr", consolidated=False)["w.zarr"].values
    assert_allclose(
        result[2], denoise(np.ma.masked_invalid(values[2]), 900).filled(np.nan), rtol=1e-5
    )


@pytest.mark.parametrize(
    ("names", "axes"),
    [
        ("time row col", "TYX"),
        ("band a b", "CYX"),
        ("lat lon Time", "YXT"),
        ("dim_0 dim_1", ""),
        ("a z y x", "CZYX"),
    ],
)
def test_names_of_axes(names, axes):
    assert letters_for_names(names.split()) == axes


def test_nodata_on_a_palette(tvs):
    colours = np.random.default_rng(0).integers(0, 256, (3, 256), "u2") * 257
    indices = np.where(HOLES, 200, GREY // 32).astype("u1")
    tifffile.imwrite("in.tif", indices, colormap=colours, extratags=[(42113, "s", 0, "200", True)])
    tvs("in.tif", "-o", "out.tif", "--sigma", 30)
    with tifffile.TiffFile("out.tif") as tiff:
        marked = tiff.asarray() == int(tiff.pages.first.tags[42113].value)
    assert_array_equal(marked, np.dstack([HOLES] * 3))


@pytest.mark.parametrize("stamp", [0, 1146047817])
def test_unsigned_bytes_in_mrc(tvs, stamp):
    mrcfile.write("in.mrc", GREY.view("i1"))
    data = bytearray(Path("in.mrc").read_bytes())
    struct.pack_into("<2f", data, 76, GREY.min(), GREY.max())
    struct.pack_into("<2i", data, 152, stamp, 0)
    Path("in.mrc").write_bytes(data)
    tvs("in.mrc", "-o", "out.mrc")
    assert_array_equal(mrcfile.read("out.mrc").view("u1"), expected(GREY))


def test_labels_are_left_alone(tvs):
    image = nibabel.Nifti1Image(STACK, np.eye(4))
    image.header.set_intent("label")
    image.to_filename("in.nii")
    assert "labels" in tvs("in.nii", "-o", "out.nii").complaints[0]
    assert_array_equal(nibabel.load("out.nii").dataobj, STACK)


def test_a_companion_is_read_as_xml_and_gets_the_new_type(tvs):
    top = "<o:OME xmlns:o='http://www.openmicroscopy.org/Schemas/OME/2016-06'>%s</o:OME>"
    Path("in").mkdir()
    pointer = top % "<o:BinaryOnly UUID='urn:uuid:1' MetadataFile = 'a&amp;b.companion.ome'/>"
    tifffile.imwrite("in/a.ome.tif", GREY, description=pointer, metadata=None, ome=False)
    pixels = "<o:Image><o:Pixels\nSignificantBits='8' Type='uint8'/></o:Image>"
    Path("in/a&b.companion.ome").write_text(top % pixels)
    tvs("in", "-o", "out", *FLOATS)
    found = ElementTree.parse("out/a&b.companion.ome").find(".//{*}Pixels").attrib
    assert found == {"SignificantBits": "32", "Type": "float"}


def test_cielab_and_a_bmp_with_alpha(tvs):
    tifffile.imwrite("in.tif", RGB ^ np.uint8([0, 128, 128]), photometric="cielab")
    tvs("in.tif", "-o", "out.tif")
    result = tifffile.imread("out.tif") ^ np.uint8([0, 128, 128])
    assert_array_equal(result, np.dstack([expected(RGB[..., k]) for k in range(3)]))
    Image.fromarray(np.dstack([RGB, ALPHA])).save("in.png")
    tvs("in.png", "-o", "out.bmp")
    assert_array_equal(Image.open("out.bmp"), np.dstack([expected(RGB, channel_axis=-1), ALPHA]))


def test_exif_and_xmp_go_from_jpeg_to_tiff(tvs):
    exif, xmp = Image.Exif(), b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>"
    exif[271], exif.get_ifd(0x8769)[34855], exif.get_ifd(0x8825)[1] = "Maker", 6400, "N"
    Image.fromarray(RGB).save("in.jpg", exif=exif, xmp=xmp)
    assert not tvs("in.jpg", "-o", "out.tif", "--sigma", 0).complaints
    with Image.open("out.tif") as result:
        found = result.getexif()
        assert (found[271], found.get_ifd(0x8769)[34855], found.get_ifd(0x8825)[1]) == (
            "Maker",
            6400,
            "N",
        )
        assert found[700] == xmp
        assert_array_equal(result, Image.open("in.jpg"))


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".webp", ".npy", ".nii", ".mrc"])
def test_data_after_the_picture_is_named(tvs, suffix):
    np.save("grey.npy", GREY)
    tvs("grey.npy", "-o", f"in{suffix}", "--sigma", 0)
    with open(f"in{suffix}", "ab") as file:
        file.write(b"more data")
    assert "data after" in tvs(f"in{suffix}", "-o", f"out{suffix}").complaints[0]


def test_a_later_pages_tag_is_named(tvs):
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(GREY, metadata=None)
        writer.write(GREY, metadata=None, extratags=[(65001, "s", 0, "note", True)])
    assert "65001 tag" in tvs("in.tif", "-o", "out.npy").complaints[0]


def test_an_unchanged_jpeg_is_not_encoded_again(tvs):
    Image.fromarray(RGB).save("in.jpg", quality=70)
    tvs("in.jpg", "-o", "out.jpg", "--sigma", 0)
    assert Path("out.jpg").read_bytes() == Path("in.jpg").read_bytes()


def test_a_folder_names_all_that_it_skips(tvs):
    Path("in").mkdir()
    np.save("in/a.npy", GREY)
    Path("in/gone.png").symlink_to("nowhere")
    Path("in/scan.xyz").write_bytes(b"\1\2\3")
    said = tvs("in", "-o", "out.png").complaints
    assert [line.split(": ")[2] for line in said] == ["in/gone.png", "in/scan.xyz", "out.png"]


def test_a_read_only_store_gives_a_writable_one_and_a_replaced_file_keeps_its_access(tvs):
    zarr.create_array("in.zarr", data=GREY, chunks=(16, 16))
    for path in (Path("in.zarr"), *Path("in.zarr").rglob("*")):
        path.chmod(0o555)
    tvs("in.zarr", "-o", "out.zarr")
    assert all(p.stat().st_mode & 0o200 for p in (Path("out.zarr"), *Path("out.zarr").rglob("*")))
    np.save("out.npy", GREY)
    owner = (12345, 12345) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown("out.npy", *owner)
    os.chmod("out.npy", 0o640)
    tvs("in.zarr", "-o", "out.npy", "--overwrite")
    status = os.stat("out.npy")
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (*owner, 0o640)


@pytest.mark.slow
def test_a_store_on_a_full_disk_is_one_line_and_leaves_nothing(tmp_path):
    zarr.create_array(
        tmp_path / "in.zarr", data=np.random.default_rng(0).random((256, 256)), chunks=(32, 32)
    )
    arguments = "in.zarr", "-o", "out.zarr", "--sigma", 0, "-q"
    assert limited("RLIMIT_FSIZE", 2000, *arguments, cwd=tmp_path, status=1).count("\n") == 1
    assert os.listdir(tmp_path) == ["in.zarr"]
