"""On the sample files that pydicom and Astropy ship."""

import shutil
from pathlib import Path

import astropy
import nibabel
import numpy as np
import pydicom
import pytest
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_allclose, assert_array_equal
from pydicom.uid import generate_uid

from tests.support import camera, noisy
from tvs_numba import denoise

DICOM = Path(pydicom.__file__).parent / "data/test_files"
FITS = Path(astropy.__file__).parent / "io/fits/tests/data"
CHANGED = {"PixelData", "ImageType", "SeriesInstanceUID", "SOPInstanceUID", "SourceImageSequence"}
CHANGED |= {"DerivationDescription", "SmallestImagePixelValue", "LargestImagePixelValue"}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pydicom", "ignore:::astropy")


def differences(one, other):
    tags = {*one.keys(), *other.keys()}
    changed = (tag for tag in tags if tag.element and one.get(tag) != other.get(tag))
    return {pydicom.datadict.keyword_for_tag(tag) for tag in changed}


@pytest.fixture
def series(tvs):
    """Six slices 2.5 mm apart, named out of order, each with its own slope, and with padding."""
    Path("ct").mkdir()
    uid, slices = generate_uid(), []
    for index, name in enumerate(["c", "f", "a", "e", "b", "d"]):
        dataset = pydicom.dcmread(DICOM / "CT_small.dcm")
        dataset.SeriesInstanceUID, dataset.SOPInstanceUID = uid, generate_uid()
        dataset.ImagePositionPatient[2], dataset.RescaleSlope = 2.5 * index, 1 / (1 + index % 2)
        stored = (noisy(dataset.pixel_array, 30, index) / dataset.RescaleSlope).astype("i2")
        stored[:20, :20] = dataset.PixelPaddingValue
        dataset.PixelData = stored.tobytes()
        dataset.save_as(f"ct/{name}")
        slices.append((name, dataset))
    return slices


def hounsfield(dataset):
    return dataset.pixel_array * float(dataset.RescaleSlope) + float(dataset.RescaleIntercept)


def test_a_series_is_one_volume_and_differs_only_as_documented(tvs, series):
    assert not tvs("ct", "-o", "out", "--sigma", 30).complaints
    results = [pydicom.dcmread(f"out/{name}") for name, _ in series]
    volume = np.ma.masked_array([hounsfield(dataset) for _, dataset in series])
    volume[:, :20, :20] = np.ma.masked
    expected = denoise(volume, 30, spacing=(2.5, *series[0][1].PixelSpacing))
    assert_allclose([hounsfield(result) for result in results], expected.data, atol=0.51)
    for (_, source), result in zip(series, results, strict=True):
        assert {"SeriesInstanceUID", "SOPInstanceUID"} <= differences(source, result) <= CHANGED
        assert result.ImageType[0] == "DERIVED"
        assert result.file_meta.MediaStorageSOPInstanceUID == result.SOPInstanceUID
    assert len({result.SeriesInstanceUID for result in results}) == 1


def test_a_series_becomes_one_file_and_never_replaces_itself(tvs, series):
    assert "DICOM header" in tvs("ct", "-o", "ct.nii", "--sigma", 0).complaints[0]
    image = nibabel.load("ct.nii")
    assert image.header.get_zooms()[2] == 2.5
    assert_array_equal(image.get_fdata().T, [hounsfield(dataset) for _, dataset in series])
    before = Path("ct/a").read_bytes()
    assert "never replaces" in tvs("ct", "-o", "ct", "--overwrite", status=1).err
    assert Path("ct/a").read_bytes() == before
    assert "only DICOM" in tvs("ct.nii", "-o", "back.dcm", status=1).err


@pytest.mark.parametrize("path", sorted(DICOM.glob("*.dcm")), ids=lambda path: path.name)
def test_each_dicom_sample_comes_back_whole_or_is_refused_in_a_line(tvs, path):
    try:
        source = pydicom.dcmread(path)
        pixels = source.pixel_array
    except Exception:
        source = None
    if source is None or source.PhotometricInterpretation == "PALETTE COLOR":
        (line,) = tvs(path, "-o", "out.dcm", "--sigma", 0, status=1).complaints
        assert any(word in line for word in ("no image", "not supported", "damaged", "truncated"))
        return
    tvs(path, "-o", "out.dcm", "--sigma", 0)
    result = pydicom.dcmread("out.dcm")
    assert_array_equal(result.pixel_array, pixels)
    layout = {"PhotometricInterpretation", "PlanarConfiguration", "IconImageSequence"}
    assert differences(source, result) <= CHANGED | layout


@pytest.mark.parametrize(
    "name", ["o4sp040b0_raw", "test0", "scale", "blank", "checksum", "comp", "arange", "fixed-1890"]
)
def test_each_fits_sample_comes_back_whole(tvs, name):
    tvs(FITS / f"{name}.fits", "-o", "out.fits", "--sigma", 0)
    with fits.open(FITS / f"{name}.fits") as before, fits.open("out.fits", checksum=True) as after:
        free = ["CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX", "EXTNAME"]
        for key in ("PCOUNT", "GCOUNT"):  # forbidden in a primary header
            before[0].header.remove(key, ignore_missing=True)
        if name == "comp":
            assert_array_equal(before[1].data, after[1].data)
        else:
            for unit in (*before, *after):
                unit.header.remove("HISTORY", ignore_missing=True, remove_all=True)
            found = fits.FITSDiff(before, after, ignore_keywords=free, ignore_comments=["*"])
            assert found.identical, found.report()


@pytest.mark.parametrize("options", [(), ("--dtype", "float32")])
def test_fits_keeps_blanks_scaling_wcs_and_other_extensions(tvs, options):
    stored = noisy(10 * camera(), 100).astype("i2")
    stored[:9, :9] = -32768
    wcs = WCS(naxis=2)
    wcs.wcs.ctype, wcs.wcs.crval = ["RA---TAN", "DEC--TAN"], [250.4, 36.5]
    image = fits.PrimaryHDU(stored, wcs.to_header())
    image.header.update(BSCALE=0.5, BZERO=1000, BLANK=-32768)
    others = [fits.ImageHDU(noisy(camera()), name="ERR"), fits.open(FITS / "tb.fits")[1]]
    fits.HDUList([image, *others]).writeto("in.fits", checksum=True)
    tvs("in.fits", "-o", "out.fits.gz", *options)
    with fits.open("in.fits") as before, fits.open("out.fits.gz") as after:
        assert all(unit.verify_checksum() == 1 for unit in after)
        expected = denoise(np.ma.masked_invalid(before[0].data)).filled(np.nan)
        assert_allclose(after[0].data, expected, atol=0.26)
        assert WCS(after[0].header).wcs.compare(WCS(before[0].header).wcs)
        assert all(
            fits.HDUDiff(before[k], after[k], ["CHECKSUM", "DATASUM"]).identical for k in (1, 2)
        )
    assert "extension ERR" in tvs("in.fits", "-o", "out.tif").complaints[0]


def test_a_truncated_fits_file_is_named(tvs):
    shutil.copy(FITS / "test0.fits", "in.fits")
    Path("in.fits").write_bytes(Path("in.fits").read_bytes()[:-4000])
    assert "truncated" in tvs("in.fits", "-o", "out.fits", status=1).err
