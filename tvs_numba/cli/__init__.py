"""The `tvs` command. Nothing heavy is imported until the arguments are known to be good."""

import argparse
import io
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from tvs_numba import __version__
from tvs_numba.denoising import METHODS
from tvs_numba.interrupts import end_on_interrupt
from tvs_numba.io import MAX_PIXELS
from tvs_numba.noise import KINDS


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(argv)
    from tvs_numba.cli.batch import run_batch
    from tvs_numba.cli.request import Request
    from tvs_numba.denoising.settings import Settings

    try:
        settings = Settings(given.sigma, given.noise, given.method, given.strength, given.weights)
    except ValueError as error:
        parser.error(str(error))
    request = Request(
        inputs=tuple(given.inputs),
        output=given.output,
        settings=settings,
        dtype=given.dtype,
        compare=given.compare,
        overwrite=given.overwrite,
        quiet=given.quiet,
        scheduler=given.scheduler,
        max_pixels=given.max_pixels,
    )
    return run_batch(request)


def run() -> None:
    """The entry point, which owns the process."""
    end_on_interrupt("tvs: interrupted")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    sys.exit(main())


def _non_negative(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number, zero or more, not {text!r}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="tvs", description="TV-Stokes image denoising.")
    parser.add_argument("--version", action="version", version=f"tvs-numba {__version__}")
    summary = (
        "Denoise PNG, TIFF, JPEG, WebP, BMP, PGM/PPM, NPY, NIfTI and MRC files, and Zarr stores."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    # An abbreviation that works today would break when a later flag shares it.
    command = commands.add_parser("denoise", help=summary, description=summary, allow_abbrev=False)
    add = command.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="files, or folders of them")
    add("-o", "--output", required=True, help="a file name for one input; otherwise a folder")
    add("--noise", choices=KINDS, default="auto", help="the kind to measure (default: auto)")
    add(
        "--sigma",
        type=_non_negative,
        help="the level of white noise, in the file's units, if known",
    )
    add("--strength", type=_non_negative, default=1.0, help="above 1 smooths more (default: 1)")
    add("--method", choices=METHODS, help="default: the best that the input supports")
    add("--weights", type=Path, metavar="FILE", help="your own, from `make train`")
    add("--dtype", choices=["float32"], help="write floats, and not the input's type")
    add("--compare", type=Path, metavar="FILE", help="also draw before, after and what was removed")
    add("--overwrite", action="store_true", help="replace existing files")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    add("--scheduler", metavar="ADDRESS", help="a running Dask cluster, for a .zarr output")
    add(
        "--max-pixels",
        type=_non_negative,
        default=MAX_PIXELS,
        metavar="N",
        help=f"the largest file to read whole (default: {MAX_PIXELS:,})",
    )
    return parser
