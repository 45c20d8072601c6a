"""What the command says while it works."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numba.core import event
from tqdm import tqdm

from tvs_numba.atomic import OutputExistsError
from tvs_numba.denoising.frames import NoSeriesError
from tvs_numba.io.limits import NoRoomError, TooManyPixelsError

_STREAMING = "stream it: give a tiled TIFF or a Zarr store, and an output that ends in .zarr"


def complain(kind: str, subject: object, message: object) -> None:
    tqdm.write(f"tvs: {kind}: {subject}: {' '.join(str(message).split())}", file=sys.stderr)


def cause_of(error: Exception, subject: Path | None = None) -> str:
    if isinstance(error, OSError) and error.strerror:
        other = error.filename2 or error.filename
        return error.strerror if other in (None, str(subject)) else f"{error.strerror}: {other}"
    if isinstance(error, MemoryError) and "GB is free" not in str(error):
        return "it ran into the memory limit; stream it, with an output that ends in .zarr"
    cause = str(error).replace("pass sigma", "pass --sigma") or type(error).__name__
    return cause.replace("stream it with Dask", _STREAMING) + _advice(error)


def _advice(error: BaseException | None) -> str:
    """The flag that gets past a typed cause. The rooms below know nothing of flags."""
    match error:
        case None:
            return ""
        case OutputExistsError():
            return "; pass --overwrite to replace it"
        case TooManyPixelsError():
            return f"; raise the limit with --max-pixels, or {_STREAMING}"
        case NoRoomError():
            return f"; {_STREAMING}"
        case NoSeriesError():
            return f"; if one of them is time, name them, as in --axes {error.axes_with_time}"
    return _advice(error.__cause__)


@contextmanager
def warnings_about(subject: object) -> Iterator[None]:
    """Show every warning as one line that names the file."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", subject, message)
        yield


@contextmanager
def naming_part(part: str) -> Iterator[None]:
    """Warnings and errors from one part of a file are not true of the whole."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(f"{part}: {error}") from error
    for warning in caught:
        warnings.warn(f"{part}: {warning.message}", warning.category, stacklevel=1)


def bar_options(label: str, quiet: bool) -> dict[str, Any]:
    """For a bar that appears only once the work has proved long."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    hidden = quiet or None  # None hides it unless there is a terminal
    return {"desc": label, "disable": hidden, "delay": 1, "leave": False, "bar_format": layout}


class _CompileNotice(event.Listener):
    def __init__(self, quiet: bool) -> None:
        self._silent = quiet

    def on_start(self, _: event.Event) -> None:
        if not self._silent:
            self._silent = True
            tqdm.write("tvs: compiling for this machine; later runs start at once", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation(quiet: bool) -> Iterator[None]:
    with event.install_listener("numba:compile", _CompileNotice(quiet)):
        yield
