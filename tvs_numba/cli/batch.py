"""Pairs inputs with outputs and works through them, going on after a failure."""

import os
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from tvs_numba.cli.job import denoise_file
from tvs_numba.cli.request import Request
from tvs_numba.cli.terminal import announcing_compilation, complain, warnings_about
from tvs_numba.io.files import format_by_content, pictures_in
from tvs_numba.io.formats import format_by_name
from tvs_numba.io.recognition import is_store


def run_batch(request: Request) -> int:
    """The exit status."""
    failures = 0

    def fail(subject: Path, error: Exception) -> None:
        nonlocal failures
        failures += 1
        complain("error", subject, _cause(error, subject))

    sources: list[Path] = []
    for path in request.inputs:
        try:
            sources += _expand(path)
        except (OSError, ValueError) as error:
            fail(path, error)
    if request.compare and len(sources) > 1:
        fail(request.compare, ValueError(f"--compare takes one input, not {len(sources)}"))
        return 1

    claimed: dict[Path, Path] = {}
    with announcing_compilation(request.quiet):
        for source in dict.fromkeys(sources):
            try:
                target = _target(source, request)
                if claimed.setdefault(target, source) != source:
                    raise ValueError(f"{target} is already the output for {claimed[target]}")
                with warnings_about(source):
                    summary = denoise_file(source, target, request)
            except Exception as error:  # codecs and clusters have kinds of their own
                fail(source, error)
            else:
                if not request.quiet:
                    tqdm.write(f"{source} -> {target}: {summary}")
    return int(failures > 0)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def _expand(path: Path) -> Iterator[Path]:
    if not _is_folder(path):
        yield path
        return
    readable, unreadable = pictures_in(path)
    for skipped, cause in unreadable.items():
        complain("warning", skipped, f"skipped: {cause}")
    if not readable:
        raise ValueError("the folder holds no pictures that can be read")
    yield from readable


def _target(source: Path, request: Request) -> Path:
    output = Path(request.output)
    one_file = len(request.inputs) == 1 and not _is_folder(request.inputs[0])
    ends_like_folder = request.output.endswith(("/", os.sep)) or output.is_dir()
    names_file = output.suffix.lower() == ".zarr" or (
        output.suffix[1:].isalpha() and not ends_like_folder
    )
    if one_file and names_file:
        return output
    if format_by_name(source):
        return output / source.name
    return output / (source.name + format_by_content(source).suffixes[0])


def _cause(error: Exception, subject: Path) -> str:
    if isinstance(error, OSError) and error.strerror:
        other = error.filename2 or error.filename
        return error.strerror if other in (None, str(subject)) else f"{error.strerror}: {other}"
    if isinstance(error, MemoryError):
        return "it ran into the memory limit; stream it, with an output that ends in .zarr"
    return str(error).replace("pass sigma", "pass --sigma") or type(error).__name__
