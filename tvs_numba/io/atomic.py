"""Outputs that appear whole or not at all."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def require_free(path: Path, overwrite: bool) -> None:
    if not overwrite and (path.exists() or path.is_symlink()):
        raise FileExistsError(f"{path} exists; pass --overwrite to replace it")


@contextmanager
def atomically(path: Path, overwrite: bool) -> Iterator[Path]:
    """A hidden name to write a file or folder under, which becomes `path` if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".tvs-{secrets.token_hex(6)}.partial")
    try:
        yield partial
        require_free(path, overwrite)
        if path.exists():
            shutil.copymode(path, partial)
        if partial.is_dir() and path.is_dir():  # a folder cannot be replaced in one move
            replaced = path.rename(partial.with_suffix(".replaced"))
            partial.rename(path)
            _remove(replaced)
        else:
            partial.replace(path)
    finally:
        _remove(partial)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
