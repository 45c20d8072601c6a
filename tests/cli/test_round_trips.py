"""Seeded random files come back from `--sigma 0` whole, as their formats' own libraries see it."""

from pathlib import Path

import mrcfile
import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image, PngImagePlugin

from tvs_numba.io.files import read_document

PLACES = {273, 279, 324, 325, 278, 330}  # tags that only say where the bytes are


def random_pixels(generator, leading, types, samples=()):
    shape = (*leading, *generator.integers(5, 40, 2), *samples)
    return generator.uniform(0, 120, shape).astype(generator.choice(types))


def random_tiff(generator):
    flavour = generator.choice(["ome", "imagej", "shaped", "plain"])
    kind = {"ome": flavour == "ome", "imagej": flavour == "imagej"}
    types = ["u1", "u2", "f4"] + ["i1", "i2", "i4", "u4", "f8"] * (flavour != "imagej")
    big = flavour != "imagej" and generator.random() < 0.3
    with tifffile.TiffWriter(
        "in.tif", byteorder=generator.choice(["<", ">"]), bigtiff=big, **kind
    ) as writer:
        for index in range(1 if flavour == "imagej" else generator.integers(1, 4)):
            axes = "".join(axis for axis in "TZC" if generator.random() < 0.4)
            colour = generator.random() < 0.3
            leading = generator.integers(2, 4, len(axes))
            pixels = random_pixels(generator, leading, ["u1"] if colour else types, (3,) * colour)
            metadata = {"axes": axes + "YX" + "S" * colour, "Name": f"image {index}"}
            metadata |= {"PhysicalSizeX": generator.random(), "spacing": 2.5, "unit": "um"}
            tags = [
                (33432, "s", 0, "All mine"),
                (33550, "d", 3, tuple(generator.random(3))),
                (
                    int(generator.integers(65100, 65200)),
                    "H",
                    5,
                    tuple(generator.integers(0, 999, 5)),
                ),
            ]
            writer.write(
                pixels,
                photometric="rgb" if colour else "minisblack",
                compression=generator.choice([None, "lzw", "zlib", "zstd", "packbits"]),
                tile=(16, 16) if flavour != "imagej" and generator.random() < 0.3 else None,
                resolution=tuple(generator.integers(1, 600, 2)),
                metadata=None if flavour == "plain" else metadata,
                extratags=[tag for tag in tags if generator.random() < 0.6],
            )
    return "in.tif"


def tiff_contents(path):
    with tifffile.TiffFile(path) as tiff:
        tags = [
            {t.code: t.value for t in page.aspage().tags if t.code not in PLACES}
            for page in tiff.pages
        ]
        series = [(one.name, one.axes, one.asarray()) for one in tiff.series]
        return tiff.byteorder, tiff.is_bigtiff, tags, series


def random_photo(generator):
    name, exif, text = (
        generator.choice(["in.png", "in.webp"]),
        Image.Exif(),
        PngImagePlugin.PngInfo(),
    )
    exif[315] = "Somebody"
    text.add_text("Title", "größe", zip=generator.random() < 0.5)
    options = {
        "exif": exif,
        "pnginfo": text,
        "dpi": (254, 127),
        "icc_profile": generator.bytes(200),
        "xmp": b"<x/>",
    }
    options = {key: value for key, value in options.items() if generator.random() < 0.6}
    pixels = random_pixels(generator, (), ["u1"], (generator.integers(2, 5),))
    Image.fromarray(pixels).save(name, lossless=True, exact=True, **options)
    return name


def photo_contents(path):
    with Image.open(path) as image:
        return np.asarray(image), image.info


def random_nifti(generator):
    pixels = random_pixels(
        generator, generator.integers(2, 6, generator.integers(3)), ["u1", "i2", "f4", "f8"]
    )
    affine = np.vstack([generator.normal(size=(3, 4)), [0, 0, 0, 1]])
    image, name = nibabel.Nifti1Image(pixels.T, affine), generator.choice(["in.nii", "in.nii.gz"])
    image.header["descrip"] = b"a scan"
    nibabel.save(image, name)
    return name


def nifti_contents(path):
    image = nibabel.load(path)
    return image.header.binaryblock, image.get_fdata()


def random_mrc(generator):
    pixels = random_pixels(
        generator, generator.integers(2, 6, generator.integers(3)), ["i1", "i2", "u2", "f4"]
    )
    with mrcfile.new("in.mrc", pixels) as file:
        file.voxel_size = tuple(generator.uniform(1, 5, 3))
    return "in.mrc"


def random_npy(generator):
    np.save(
        "in.npy", random_pixels(generator, (5,) * generator.integers(2), ["?", ">u2", "i8", "f2"])
    )
    return "in.npy"


def random_netpbm(generator):
    pixels = random_pixels(generator, (), [">u2"], (3,))
    header = b"P6\n# a note\n%d %d\n%d\n" % (*pixels.shape[1::-1], generator.integers(256, 65536))
    Path("in.ppm").write_bytes(header + pixels.tobytes())
    return "in.ppm"


def file_contents(path):
    return Path(path).read_bytes()


KINDS = [(random_tiff, tiff_contents)] * 5 + [(random_photo, photo_contents)] * 2
KINDS += [(random_nifti, nifti_contents)]
KINDS += [(make, file_contents) for make in (random_mrc, random_npy, random_netpbm)]


@pytest.mark.parametrize("seed", range(132))
def test_a_file_comes_back_whole(tvs, seed):
    make, contents = KINDS[seed % len(KINDS)]
    name = make(np.random.default_rng(seed))
    assert not tvs(name, "-o", "out", "--sigma", 0).complaints
    np.testing.assert_equal(contents(f"out/{name}"), contents(name))


@pytest.mark.parametrize("seed", range(44))
def test_another_format_gets_the_pixels_and_a_line_for_the_rest(tvs, seed):
    name = KINDS[seed % len(KINDS)][0](np.random.default_rng(seed))
    output = "out.tif" if seed % len(KINDS) >= 5 else "out.ome.tif"
    source = read_document(Path(name))
    said = " ".join(tvs(name, "-o", output, "--sigma", 0).complaints)
    with tifffile.TiffFile(output) as tiff:
        for picture, series in zip(source.pictures, tiff.series, strict=True):
            assert_array_equal(series.asarray().squeeze(), picture.pixels.squeeze())
        copyright_is_kept, artist_is_kept = (tag in tiff.pages[0].tags for tag in (33432, 315))
    if name == "in.tif" and 33432 in tiff_contents(name)[2][0]:
        assert copyright_is_kept or "Copyright" in said
    if name in ("in.png", "in.webp"):
        assert ("exif" in photo_contents(name)[1]) == artist_is_kept
    assert ("NIfTI header" in said, "MRC header" in said) == (".nii" in name, ".mrc" in name)
