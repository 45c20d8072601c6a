"""Pairs inputs with outputs and works through them, going on after a failure."""

import os
from collections.abc import Iterator
from pathlib import Path

from tqdm import tqdm

from tvs_numba.cli.job import denoise_file
from tvs_numba.cli.outputs import Identity, Job, endangered_inputs, identity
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
    skipped: list[Path] = []
    for path in request.inputs:
        try:
            sources += _expand(path, skipped)
        except (OSError, ValueError) as error:
            fail(path, error)
    if request.compare and len(sources) > 1:
        fail(request.compare, ValueError(f"--compare takes one input, not {len(sources)}"))
        return 1

    jobs = []
    for source in dict.fromkeys(sources):
        try:
            jobs.append(Job(source, _target(source, request)))
        except (OSError, ValueError, ImportError) as error:
            fail(source, error)
    also_read = [*skipped, *([Path(request.settings.weights)] if request.settings.weights else [])]
    if dangers := dict(endangered_inputs(jobs, also_read, filter(None, [request.compare]))):
        for path, cause in dangers.items():
            fail(path, ValueError(f"{cause}. Nothing was written."))
        return 1

    written: dict[Identity | None, Path] = {}
    with announcing_compilation(request.quiet):
        # Files that replace themselves go last, since another input may be a link to one.
        for job in sorted(jobs, key=lambda job: job.is_in_place):
            source, target = job.source, job.target
            try:
                if earlier := written.get(identity(target)):
                    raise ValueError(f"{target} is already the output for {earlier}")
                with warnings_about(source):
                    summary = denoise_file(source, target, request)
                written[identity(target)] = source
            except Exception as error:  # codecs and clusters have kinds of their own
                fail(source, error)
            else:
                if not request.quiet:
                    tqdm.write(f"{source} -> {target}: {summary}")
    return int(failures > 0)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def _expand(path: Path, skipped: list[Path]) -> Iterator[Path]:
    if not _is_folder(path):
        yield path
        return
    readable, unreadable = pictures_in(path)
    for file, cause in unreadable.items():
        complain("warning", file, f"skipped: {cause}")
        skipped.append(file)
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
