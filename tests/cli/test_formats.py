"""PNG, JPEG, BMP, PGM/PPM and NPY, read back by other decoders where one keeps all the bits."""

from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, ImageCms, ImageOps

from tests.cli.pictures import ALPHA, GREY, GREY16, RGB, RGB16, STACK, expected, quantise
from tests.support import rms, third_party_folder

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def shown(path, mode="RGB"):
    with Image.open(path) as image:
        return np.asarray(ImageOps.exif_transpose(image).convert(mode)).astype(int)


def test_pngsuite_comes_back_with_the_same_values(tvs):
    folder = third_party_folder("pngsuite")
    tvs(folder, "-o", "out", "--sigma", 0)
    paths = sorted(folder.glob("*.png"))
    assert len(paths) > 100
    for path in paths:
        result = Path("out", path.name)
        assert_array_equal(imagecodecs.imread(result), imagecodecs.imread(path), path.name)
        if path.stem not in ("tbbn0g04", "tbwn0g16"):  # Pillow misreads their transparent grey
            assert_array_equal(shown(result, "RGBA"), shown(path, "RGBA"), path.name)


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".pnm", ".tif"])
@pytest.mark.parametrize("pixels", [GREY, RGB], ids=["grey", "colour"])
def test_eight_bits(tvs, pixels, suffix):
    Image.fromarray(pixels).save(f"in{suffix}")
    assert "(estimated)" in tvs(f"in{suffix}", "-o", f"out{suffix}").out
    axis = -1 if pixels.ndim == 3 else None
    assert_array_equal(Image.open(f"out{suffix}"), expected(pixels, channel_axis=axis))


@pytest.mark.parametrize("pixels", [GREY16, RGB16], ids=["grey", "colour"])
def test_sixteen_bit_png(tvs, pixels):
    imagecodecs.imwrite("in.png", pixels)
    tvs("in.png", "-o", "out.png")
    axis = -1 if pixels.ndim == 3 else None
    assert_array_equal(imagecodecs.imread("out.png"), expected(pixels, channel_axis=axis))


@pytest.mark.parametrize("maximum", [1023, 4095, 65535])
@pytest.mark.parametrize("plain", [False, True])
def test_deep_pgm(tvs, maximum, plain):
    pixels = quantise(GREY16 / 50_000 * maximum, np.uint16, maximum)
    body = " ".join(map(str, pixels.flat)).encode() if plain else pixels.astype(">u2").tobytes()
    Path("in.pgm").write_bytes(b"P%d\n# note\n80 64\n%d\n" % (2 if plain else 5, maximum) + body)
    tvs("in.pgm", "-o", "out.pgm")
    values = expected(pixels, maximum).astype(">u2").tobytes()
    assert Path("out.pgm").read_bytes() == b"P5\n# note\n80 64\n%d\n" % maximum + values


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
@pytest.mark.parametrize("colours", [2, 4, 16, 256])
def test_a_palette_is_expanded(tvs, colours, suffix):
    Image.fromarray(RGB).quantize(colours).save(f"in{suffix}")
    tvs(f"in{suffix}", "-o", "out.png", "--sigma", 10)
    colour = shown(f"in{suffix}").astype(np.uint8)
    assert_array_equal(shown("out.png"), expected(colour, sigma=10, channel_axis=-1))


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".pbm", ".tif"])
def test_one_bit(tvs, suffix):
    Image.fromarray(GREY > 128).save(f"in{suffix}")
    tvs(f"in{suffix}", "-o", "out.png", "--sigma", 0)
    assert_array_equal(shown("out.png", "L"), 255 * (GREY > 128))


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("pixels", [GREY[..., None], RGB], ids=["grey", "colour"])
def test_alpha_passes_through(tvs, pixels, suffix):
    Image.fromarray(np.dstack([pixels, ALPHA])).save(f"in{suffix}")
    for output in ("out.png", "out.tif"):
        tvs(f"in{suffix}", "-o", output)
        assert_array_equal(
            Image.open(output), np.dstack([expected(pixels, channel_axis=-1), ALPHA])
        )


@pytest.mark.parametrize(
    ("pixels", "output", "cause"),
    [
        (np.dstack([RGB, ALPHA]), "out.jpg", "alpha"),
        (np.dstack([RGB, ALPHA]), "out.ppm", "alpha"),
        (GREY16, "out.jpg", "uint16"),
        (RGB, "out.pgm", "colour"),
        (RGB, "out.gif", "cannot tell a format"),
    ],
)
def test_a_format_that_would_lose_something_is_refused(tvs, pixels, output, cause):
    imagecodecs.imwrite("in.png", pixels)
    (line,) = tvs("in.png", "-o", output, status=1).complaints
    assert cause in line
    assert not Path(output).exists()


def test_grey_saved_as_rgb_stays_grey(tvs):
    Image.fromarray(GREY).convert("RGB").save("in.png")
    tvs("in.png", "-o", "out.png")
    assert not np.ptp(shown("out.png"), axis=-1).any()
    assert abs(shown("out.png")[..., 0] - expected(GREY)).max() <= 1


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("source", "output"), [("in.jpg", "out.png"), ("in.jpg", "out.jpg"), ("in.png", "out.bmp")]
)
def test_orientation(tvs, orientation, source, output):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(RGB).save(source, exif=exif)
    tvs(source, "-o", output, "--sigma", 0)
    assert rms(shown(output) - shown(source)) < 3


@pytest.mark.parametrize("source", ["in.jpg", "in.png", "in.tif"])
@pytest.mark.parametrize("output", ["out.jpg", "out.png", "out.tif"])
def test_profile_and_dpi(tvs, source, output):
    Image.fromarray(RGB).save(source, icc_profile=PROFILE, dpi=(300, 150))
    tvs(source, "-o", output)
    with Image.open(output) as image:
        assert image.info["icc_profile"] == PROFILE
        assert tuple(map(float, image.info["dpi"])) == pytest.approx((300, 150), abs=0.05)


@pytest.mark.parametrize(
    ("output", "mode"), [("out.jpg", "CMYK"), ("out.tif", "CMYK"), ("out.png", "RGB")]
)
def test_cmyk_is_not_rgba(tvs, output, mode):
    Image.frombytes("CMYK", (80, 64), np.dstack([RGB, GREY // 2]).tobytes()).save("in.jpg")
    tvs("in.jpg", "-o", output, "--sigma", 1)
    with Image.open(output) as image:
        assert image.mode == mode
    assert rms(shown(output) - shown("in.jpg")) < 3


@pytest.mark.parametrize(
    ("pixels", "axis"),
    [(GREY / 7, None), (RGB.astype("f4"), -1), (STACK, None), (GREY16.astype(">u2"), None)],
)
def test_npy(tvs, pixels, axis):
    np.save("in.npy", pixels)
    tvs("in.npy", "-o", "out.npy")
    tvs("in.npy", "-o", "out.tif")
    assert np.load("out.npy").dtype == pixels.dtype
    assert_array_equal(np.load("out.npy"), expected(pixels, channel_axis=axis))
    assert_array_equal(tifffile.imread("out.tif"), np.load("out.npy"))


def test_pickles_are_never_loaded(tvs):
    np.save("in.npy", np.array([[{}, 1]], object))
    assert "pickle" in tvs("in.npy", "-o", "out.npy", status=1).err
