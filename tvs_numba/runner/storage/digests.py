"""Digests of values and of files, by which a stored result is known again."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from stat import S_ISREG

import numpy as np

from tvs_numba.runner.methods.scores import versions
from tvs_numba.runner.parts.own_code import PACKAGE
from tvs_numba.runner.storage.folders import STORE_FOLDER

Stamp = tuple[int, ...]  # changes whenever a file is written
CHANGED = "changed"  # in place of the digest of what a file no longer holds
_LENGTH = 32  # hexadecimal digits; paths on Windows must be short
_MOST_READ = 2**30  # bytes; the files of a larger folder are known by their sizes and times
_known: dict[tuple[str, Stamp], str] = {}


def digest(*values: object) -> str:
    """Of arrays, and of plain values by how they print."""
    summed = hashlib.sha256()
    for value in values:
        if isinstance(value, np.ndarray):
            summed.update(np.ascontiguousarray(value).data)
            value = (value.shape, value.dtype.str)
        summed.update(f"{value!a}\n".encode())
    return summed.hexdigest()[:_LENGTH]


def stamp_of(path: str) -> Stamp:
    """Empty for anything but a plain file."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return ()
    times = status.st_mtime_ns, status.st_ctime_ns
    return (status.st_size, *times, status.st_ino) if S_ISREG(status.st_mode) else ()


def file_digest(path: str, when: Stamp | None = None) -> str:
    """Of what it holds now, or held `when` it had that stamp."""
    now = stamp_of(path)
    if now and (path, now) not in _known:
        _known[path, now] = read_digest(Path(path))
    return _known.get((path, now if when is None else when), CHANGED if when else "")


def read_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]
    except OSError:
        return ""


def path_digest(path: str) -> str:
    """Of a file, or of all that a folder holds."""
    if not os.path.isdir(path):
        return file_digest(path)
    stamps = {name: stamp for name in _files_under(path) if (stamp := stamp_of(name))}
    is_small = sum(stamp[0] for stamp in stamps.values()) <= _MOST_READ
    return digest(
        *(
            (os.path.relpath(name, path), file_digest(name) if is_small else stamps[name][:2])
            for name in sorted(stamps)
        )
    )


@cache
def release_digest() -> str:
    """Of this package, and the versions of what it computes with."""
    files = sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.npz")])
    return digest(*map(read_digest, files), versions())


def _files_under(folder: str) -> Iterator[str]:
    """Without runs and Python's caches, which change as the folder is used."""
    visited = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if STORE_FOLDER in folders or real in visited or parent.endswith("__pycache__"):
            folders.clear()
        else:
            visited.add(real)
            yield from (os.path.join(parent, name) for name in names)
