import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.cli.pictures import GREY, GREY16, RGB, RGB16, STACK, expected


def round_trip(tvs, pixels, *flags, **options):
    tifffile.imwrite("in.tif", pixels, **options)
    assert not tvs("in.tif", "-o", "out.tif", *flags).complaints
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        old, new = before.series[0], after.series[0]
        assert (new.shape, new.dtype) == (old.shape, old.dtype)
        assert new.axes == old.axes
        assert after.byteorder == before.byteorder
        for name in ("photometric", "planarconfig", "compression", "resolution", "bitspersample"):
            assert getattr(new.keyframe, name) == getattr(old.keyframe, name)
        return new.asarray()


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (GREY.astype("f4") / 1e6, {}),
        (GREY / 3, {"bigtiff": True}),
        (GREY.astype("i2") - 128, {}),
        (GREY16, {"compression": "lzw", "predictor": True}),
        (GREY16, {"byteorder": ">", "resolution": (1234.5, 600), "resolutionunit": "CENTIMETER"}),
        (GREY16, {"tile": (32, 32)}),
        (GREY, {"photometric": "miniswhite"}),
        (GREY16 >> 4, {"bitspersample": 12}),
    ],
)
def test_type_and_tags_are_kept(tvs, pixels, options):
    assert_array_equal(round_trip(tvs, pixels, **options), expected(pixels))


def test_white_is_zero_looks_the_same_as_a_png(tvs):
    tifffile.imwrite("in.tif", GREY, photometric="miniswhite")
    tvs("in.tif", "-o", "out.png")
    assert_array_equal(Image.open("out.png"), 255 - expected(GREY))


def test_planar_colour(tvs):
    result = round_trip(tvs, np.moveaxis(RGB16, -1, 0), photometric="rgb", planarconfig="separate")
    assert_array_equal(np.moveaxis(result, 0, -1), expected(RGB16, channel_axis=-1))


@pytest.mark.parametrize("metadata", [None, {}])
@pytest.mark.parametrize("pages", [3, 6])
def test_pages_are_a_volume_and_not_rgb(tvs, pages, metadata):
    result = round_trip(tvs, STACK[:pages], photometric="minisblack", metadata=metadata)
    assert_array_equal(result, expected(STACK[:pages]))


def test_pages_written_one_at_a_time(tvs):
    for page in STACK:
        tifffile.imwrite("in.tif", page, append=True)
    tvs("in.tif", "-o", "out.tif")
    assert_array_equal(tifffile.imread("out.tif"), expected(STACK))


@pytest.mark.parametrize("flavour", ["imagej", "ome"])
@pytest.mark.parametrize("axis", "TC")
def test_frames_and_channels_each_get_their_own_sigma(tvs, axis, flavour):
    pixels = np.stack([STACK[0], STACK[1] // 4, STACK[2] // 16])
    options = {flavour: True, "metadata": {"axes": axis + "YX"}, "photometric": "minisblack"}
    assert_array_equal(round_trip(tvs, pixels, **options), [expected(one) for one in pixels])


def test_an_imagej_hyperstack_keeps_and_uses_its_voxel_size(tvs):
    pixels = np.stack([np.stack([STACK, STACK // 9], axis=1)] * 2)
    metadata = {"axes": "TZCYX", "spacing": 1.5, "unit": "um", "finterval": 0.25}
    result = round_trip(tvs, pixels, imagej=True, resolution=(2, 2), metadata=metadata)
    assert_array_equal(result[1, :, 1], expected(STACK // 9, spacing=(3, 1, 1)))
    with tifffile.TiffFile("out.tif") as tiff:
        assert [tiff.imagej_metadata[key] for key in ("spacing", "unit", "finterval")] == [
            1.5,
            "um",
            0.25,
        ]


def test_ome_keeps_and_uses_its_voxel_size(tvs):
    sizes = {"PhysicalSizeX": 250, "PhysicalSizeY": 250, "PhysicalSizeZ": 0.5}
    units = {"PhysicalSizeXUnit": "nm", "PhysicalSizeYUnit": "nm"}
    metadata = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "GFP"]}, **sizes, **units}
    result = round_trip(tvs, np.stack([STACK, STACK // 9]), ome=True, metadata=metadata)
    assert_array_equal(result[0], expected(STACK, spacing=(2, 1, 1)))
    with tifffile.TiffFile("out.tif") as tiff:
        written = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (sizes | units).items() <= written.items()
    assert [channel["Name"] for channel in written["Channel"]] == ["DAPI", "GFP"]


def test_a_stack_of_colour_pages(tvs):
    pixels = np.stack([RGB, RGB[::-1]])
    result = round_trip(tvs, pixels, imagej=True, metadata={"axes": "TYXS"})
    assert_array_equal(result, [expected(frame, channel_axis=-1) for frame in pixels])


def test_orientation_is_applied(tvs):
    tifffile.imwrite("in.tif", GREY, extratags=[(274, "H", 1, 6)])
    tvs("in.tif", "-o", "out.png", "--sigma", 0)
    assert_array_equal(Image.open("out.png"), np.rot90(GREY, -1))


def test_pages_of_different_sizes_are_each_denoised(tvs):
    pages = (GREY, GREY[:40], GREY[::2, ::2])
    for page in pages:
        tifffile.imwrite("in.tif", page, append=True, metadata=None)
    tvs("in.tif", "-o", "out.tif")
    for index, page in enumerate(pages):
        assert_array_equal(tifffile.imread("out.tif", key=index), expected(page))
    assert "3 images" in tvs("in.tif", "-o", "out.png", status=1).err


def test_a_stack_does_not_fit_a_png(tvs):
    tifffile.imwrite("in.tif", STACK)
    assert "axes ZYX" in tvs("in.tif", "-o", "out.png", status=1).err
