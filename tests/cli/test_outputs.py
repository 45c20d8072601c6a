"""No arrangement of inputs, outputs and links loses an input."""

import os
from pathlib import Path

import numpy as np
import pytest
import zarr

from tvs_numba.cli import main

COPY = ("--sigma", "0", "--overwrite", "-q")  # a result is then known by its pixels


def mark_of(path):
    array = zarr.open_array(path, mode="r") if path.is_dir() else np.load(path)
    return int(array[0, 0])


def make(path, mark):
    path.parent.mkdir(parents=True, exist_ok=True)
    pixels = np.full((8, 8), mark, "u1")
    zarr.create_array(path, data=pixels) if path.suffix == ".zarr" else np.save(path, pixels)


def test_a_namesake_is_refused_before_any_work(tvs):
    for mark, name in enumerate(["day1/0.npy", "day1/a.npy", "day2/a.npy"]):
        make(Path(name), mark)
    (line,) = tvs("day1", "day2", "-o", "day2", *COPY, status=1).complaints
    assert "day2/a.npy: this input would be replaced by the result of day1/a.npy" in line
    assert (os.listdir("day2"), mark_of(Path("day2/a.npy"))) == (["a.npy"], 2)


def test_a_store_that_another_links_into_is_kept(tvs):
    make(Path("out/a.zarr"), 1)
    make(Path("a.zarr"), 2)
    make(Path("b.zarr"), 3)
    Path("b.zarr/extra").symlink_to(Path("out/a.zarr/c").absolute())
    assert "inside" in tvs("a.zarr", "b.zarr", "-o", "out", *COPY, status=1).err
    assert mark_of(Path("out/a.zarr")) == 1


@pytest.mark.parametrize("seed", range(60))
def test_random_arrangements(seed, tmp_path):
    generator = np.random.default_rng(seed)
    folders = [tmp_path / name for name in ("one", "two", "two/a.zarr", "alias")]
    folders[1].mkdir()
    folders[3].symlink_to(folders[1])
    pictures = []
    for mark in range(1, 8):
        path = generator.choice(folders) / generator.choice(["a.npy", "A.npy", "a.zarr", "b.zarr"])
        if os.path.lexists(path):
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        alike = [other for other in pictures if other.suffix == path.suffix]
        if alike and generator.random() < 0.4:
            other = generator.choice(alike)
            is_hard = other.is_file() and generator.random() < 0.4
            path.hardlink_to(other.resolve()) if is_hard else path.symlink_to(other)
        else:
            make(path, mark)
        pictures.append(path)
    named = list(generator.choice([*pictures, *folders[:2]], generator.integers(1, 5)))
    inputs = {path: mark_of(path) for path in pictures if {path, path.parent} & set(named)}
    inputs = {p: mark for p, mark in inputs.items() if p in named or p.parent.suffix != ".zarr"}
    main(["denoise", *map(str, named), "-o", str(generator.choice(folders + pictures)), *COPY])
    assert {path: mark_of(path) for path in inputs} == inputs


AIDS = [
    ("inpaint", "--mask", np.eye(16, dtype="u1"), ()),
    ("deblur", "--psf", np.ones((3, 3)), ("--sigma", 5)),
    ("denoise", "--sigma", np.linspace(4, 6, 256).reshape(16, 16), ()),
]


@pytest.mark.parametrize(("command", "flag", "values", "more"), AIDS)
def test_a_file_that_serves_the_work_is_no_picture(tvs, command, flag, values, more):
    Path("in").mkdir()
    np.save("in/a.npy", picture := np.random.default_rng(0).normal(100, 5, (16, 16)))
    np.save("in/aid.npy", values)
    Path("link.npy").symlink_to("in/aid.npy")
    options = (flag, "link.npy", "--overwrite", "--method", "rof", *more)

    said = tvs("in", "-o", "in", *options, command=command).err
    assert f"in/aid.npy: skipped: it is the file given to {flag}" in said
    assert not np.array_equal(np.load("in/a.npy"), picture)
    for source in ("in/a.npy", "in/aid.npy"):
        said = tvs(source, "-o", "in/aid.npy", *options, command=command, status=1).err
        assert "would be replaced" in said
    assert np.array_equal(np.load("in/aid.npy"), values)
