"""The `tvs` command. Nothing heavy is imported until the arguments are known to be good."""

import argparse
import io
import math
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from tvs_numba import __version__
from tvs_numba.denoising import METHODS
from tvs_numba.io import MAX_PIXELS


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    from tvs_numba.cli.batch import run_batch

    return run_batch(options)


def run() -> None:
    """The entry point, which owns the process."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so partial files are removed
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        print("tvs: interrupted", file=sys.stderr)
        sys.exit(130)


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
    summary = "Denoise PNG, TIFF, JPEG, BMP, PGM/PPM and NPY files, and Zarr stores."
    commands = parser.add_subparsers(dest="command", required=True)
    # An abbreviation that works today would break when a later flag shares it.
    command = commands.add_parser("denoise", help=summary, description=summary, allow_abbrev=False)
    add = command.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="files, or folders of them")
    add("-o", "--output", required=True, help="a file name for one input; otherwise a folder")
    add("--sigma", type=_non_negative, help="the noise, in the file's units (default: estimated)")
    add("--strength", type=_non_negative, default=1.0, help="above 1 smooths more (default: 1)")
    add("--method", choices=METHODS, help="default: the best that the input supports")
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
