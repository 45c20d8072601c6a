"""Names, folders, flags and failures."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from tests.cli.pictures import GREY, RGB, STACK, expected
from tests.support import python
from tvs_numba import __version__, estimate_sigma


def save(path, pixels=GREY, file_format=None):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, file_format)


def listing(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


@pytest.mark.parametrize(("flag", "answer"), [("--help", "denoise"), ("--version", __version__)])
def test_help_and_version_do_not_load_numba(flag, answer):
    out, imports = python("-X", "importtime", "-m", "tvs_numba", flag)
    assert answer in out
    assert "argparse" in imports
    assert " numba" not in imports


@pytest.mark.slow
def test_the_first_run_says_that_it_is_compiling(tmp_path):
    save(tmp_path / "in.png")
    command = ["-m", "tvs_numba", "denoise", "in.png", "-o", "out.png", "--overwrite"]
    options = {"cwd": tmp_path, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert "compiling" in python(*command, **options)[1]
    assert "compiling" not in python(*command, **options)[1]
    assert not list(tmp_path.rglob("rof.*"))


def test_it_prints_sigma_unless_quiet(tvs):
    save("in.png")
    assert f"white noise, sigma {estimate_sigma(GREY):.4g}" in tvs("in.png", "-o", "a.png").out
    quiet = tvs("in.png", "-o", "b.png", "--quiet")
    assert quiet.out == quiet.err == ""


def test_flags_reach_the_denoiser(tvs):
    save("in.png")
    tvs("in.png", "-o", "out.png", "--sigma", 7, "--strength", 1.5, "--method", "rof")
    assert_array_equal(Image.open("out.png"), expected(GREY, sigma=7, strength=1.5, method="rof"))


@pytest.mark.parametrize("flags", [("--sigma", "-1"), ("--strength", "nan"), ("--method", "x")])
def test_a_bad_flag_is_named(tvs, capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        tvs("in.png", "-o", "out.png", *flags)
    assert f"argument {flags[0]}" in capsys.readouterr().err


def test_files_and_folders_go_to_a_folder(tvs):
    for name in ("a.png", "shots/b.TIF", "shots/.hidden.png"):
        save(name)
    Path("shots/notes.txt").write_text("not a picture")
    tvs("a.png", "shots", "-o", "new/out")
    assert listing("new/out") == ["a.png", "b.TIF"]
    tvs("a.png", "-o", "single")
    assert listing("single") == ["a.png"]


@pytest.mark.parametrize("name", ["a b,c=d é 图.PNG", "really_a_png.jpg", "no_extension"])
def test_files_are_read_by_content(tvs, name):
    save(name, file_format="PNG")
    tvs(name, "-o", "ü, =/out.PNG")
    assert_array_equal(Image.open("ü, =/out.PNG"), expected(GREY))


def test_two_inputs_cannot_share_an_output(tvs):
    save("one/a.png")
    save("two/a.png", RGB)
    assert "already the output" in tvs("one", "two", "-o", "out", "--overwrite", status=1).err
    assert_array_equal(Image.open("out/a.png"), expected(GREY))


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".pgm", ".tif", ".npy"])
@pytest.mark.parametrize("share", [0.002, 0.6])
def test_a_truncated_file_is_one_line_and_the_batch_goes_on(tvs, suffix, share):
    bad = Path(f"bad{suffix}")
    np.save(bad, GREY) if suffix == ".npy" else save(bad)
    bad.write_bytes(bad.read_bytes()[: max(9, int(share * bad.stat().st_size))])
    save("good.png")
    (line,) = tvs(bad, "good.png", "-o", "out", status=1).complaints
    assert line.startswith(f"tvs: error: {bad}: ")
    assert "truncated" in line or "damaged" in line
    assert listing("out") == ["good.png"]


def test_a_tiff_that_lost_its_last_pages(tvs):
    tifffile.imwrite("in.tif", STACK, compression="zlib", metadata=None)
    Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:30_000])
    assert "truncated" in tvs("in.tif", "-o", "out.tif", status=1).err


def test_each_kind_of_bad_input_is_named(tvs):
    Path("empty.png").touch()
    Path("text.png").write_text("hello, world")
    Path("folder").mkdir()
    np.save("words.npy", np.full((9, 9), "a"))
    save("tiny.png", GREY[:3, :3])
    causes = {
        "folder": "no pictures",
        "empty.png": "it is empty",
        "text.png": "not an image",
        "missing.png": "No such file",
        "words.npy": "array of numbers",
        "tiny.png": "--sigma",
    }
    lines = tvs(*causes, "-o", "out", status=1).complaints
    for line, (name, cause) in zip(lines, causes.items(), strict=True):
        assert name in line
        assert cause in line


def test_a_header_that_claims_too_much_is_refused(tvs):
    save("in.png")
    assert "limit of 100;" in tvs("in.png", "-o", "out.png", "--max-pixels", 100, status=1).err
    data = bytearray(Path("in.png").read_bytes())
    data[16:24] = struct.pack(">II", 10**6, 10**6)
    Path("in.png").write_bytes(data)
    assert "--max-pixels" in tvs("in.png", "-o", "out.png", status=1).err
    error = tvs("in.png", "-o", "out.png", "--max-pixels", "1e13", status=1).err
    assert "memory limit" in error
    assert ".zarr" in error


@pytest.mark.parametrize("output", ["in.png", "other.png", "."])
def test_nothing_is_overwritten_unless_asked(tvs, output):
    save("in.png")
    save("other.png")
    target = "in.png" if output == "." else output
    assert "--overwrite" in tvs("in.png", "-o", output, status=1).err
    assert_array_equal(Image.open(target), GREY)
    tvs("in.png", "-o", output, "--overwrite")
    assert_array_equal(Image.open(target), expected(GREY))


def test_compare_shows_before_after_and_what_was_removed(tvs):
    save("in.png", RGB)
    tvs("in.png", "-o", "out.png", "--compare", "compare.png")
    after, sheet = np.asarray(Image.open("out.png")), np.asarray(Image.open("compare.png"))
    panels = [sheet[-64:, left : left + 80] for left in (0, 88, 176)]
    assert_array_equal(panels[:2], [RGB, after])
    assert np.corrcoef(panels[2].ravel(), (RGB - after.astype(int)).ravel())[0, 1] > 0.99
    assert "name of its own" in tvs("in.png", "-o", "x.png", "--compare", "x.png", status=1).err
