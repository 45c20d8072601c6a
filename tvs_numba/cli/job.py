"""One input, from its file to its result."""

import warnings
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
from tqdm import tqdm

from tvs_numba.arrays import is_dask
from tvs_numba.cli import report
from tvs_numba.cli.comparison import draw_comparison
from tvs_numba.cli.request import Request
from tvs_numba.cli.terminal import bar_options
from tvs_numba.denoising.frames import denoise_frames
from tvs_numba.io.atomic import new_file, require_disk_space, require_writable
from tvs_numba.io.conversion import fitted, output_format
from tvs_numba.io.files import read_document, sidecars, write_document
from tvs_numba.io.formats import BMP, MRC, NETPBM, NPY, ZARR, format_by_name
from tvs_numba.io.picture import Document, Picture
from tvs_numba.io.recognition import is_group, is_named_ome_zarr, is_store
from tvs_numba.io.units import in_one_unit
from tvs_numba.noise.model import NoiseModel
from tvs_numba.threads import Progress


def denoise_file(source: Path, target: Path, request: Request) -> str:
    """Write the result, and return a word on the noise."""
    streamed = format_by_name(target) is ZARR
    _check_outputs(source, target, request, streamed)
    with _streaming().scheduler(request.scheduler) if streamed else nullcontext():
        document = read_document(source, request.max_pixels, lazy=streamed)
        left_out = _check_fit(document, target, request)
        pictures, models = [], []
        with tqdm(
            total=len(document.pictures), **bar_options(source.name, request.quiet or streamed)
        ) as bar:
            for picture in document.pictures:
                result, found = _denoise(picture, request, bar.update)
                pictures.append(result)
                models += found
        # Drawn first, because a lazy picture's store may be about to be replaced.
        comparison = request.compare and draw_comparison(document.pictures[0], pictures[0])
        document = replace(document, pictures=tuple(pictures))
        if streamed:
            _streaming().write(target, fitted(document, target)[0], request)
        else:
            write_document(target, document, request.overwrite)
        if request.compare and comparison:
            write_document(request.compare, Document((comparison,)), request.overwrite)

    left_out += _hand_on_companions(source, target, document)
    if left_out:
        warnings.warn(f"left out of {target.name}: {', '.join(left_out)}", stacklevel=1)
    return report.describe_noise(models, request.settings)


def _denoise(
    picture: Picture, request: Request, progress: Progress
) -> tuple[Picture, list[NoiseModel]]:
    if request.settings.changes_nothing:  # even in 64-bit integers, which floats would round
        return _retyped(picture, request.dtype), []
    values, models = denoise_frames(
        picture.without_alpha(),
        picture.axes,
        request.settings,
        spacing=in_one_unit(picture.spacing, "".join(a for a in picture.axes if a in "ZYX")),
        missing=picture.missing(),
        colour=picture.model == "rgb",
        progress=progress,
    )
    result = picture.with_values(values, request.dtype)
    if result.pixels.dtype.kind != "f" and not is_dask(values):
        report.warn_of_rounding(picture.without_alpha(), values, result.without_alpha())
    elif result.pixels.dtype.kind != "f":
        report.warn_of_few_counts(models)
    return result, models


def _retyped(picture: Picture, dtype: str | None) -> Picture:
    return picture.with_values(picture.without_alpha(), dtype) if dtype else picture


def _retyped_blank(picture: Picture, dtype: str | None) -> Picture:
    """The result's description, without the cost of its values."""
    if not dtype or is_dask(picture.pixels):  # a lazy picture costs nothing, and must stay lazy
        return _retyped(picture, dtype)
    blank = np.broadcast_to(np.zeros((), dtype), picture.pixels.shape)
    return picture.with_pixels(blank)


def _streaming() -> ModuleType:
    from tvs_numba.cli import streaming  # needs the extra that `output_format` has checked for

    return streaming


def _check_outputs(source: Path, target: Path, request: Request, streamed: bool) -> None:
    """Refuse what would fail later, before the work is done."""
    output_format(target)
    require_writable(target, request.overwrite)
    gives_a_group = is_group(source) or is_named_ome_zarr(target)
    if target.is_dir() and not (streamed and is_store(target, arrays_only=not gives_a_group)):
        raise ValueError(f"{target} is a folder and not a Zarr array, so it will not be replaced")
    if request.scheduler and not streamed:
        raise ValueError("--scheduler needs an output that ends in .zarr")
    if request.compare:
        require_writable(request.compare, request.overwrite)
        if request.compare.resolve() == target.resolve():
            raise ValueError("--compare needs a name of its own")
        if format_by_name(request.compare) in (None, ZARR, MRC):
            raise ValueError(
                f"--compare needs a picture's name such as .png, not {request.compare}"
            )


def _check_fit(document: Document, target: Path, request: Request) -> list[str]:
    """The same, once the picture is known. Returns what the output will lack."""
    pictures = tuple(_retyped_blank(picture, request.dtype) for picture in document.pictures)
    left_out = fitted(replace(document, pictures=pictures), target)[1]
    if format_by_name(target) in (BMP, MRC, NETPBM, NPY):  # the others may compress
        require_disk_space(target, sum(picture.pixels.nbytes for picture in pictures))
    if request.dtype and any(np.any(picture.tint) for picture in document.pictures):
        left_out.append("colour table")
    return left_out


def _hand_on_companions(source: Path, target: Path, document: Document) -> list[str]:
    """Copy the files that the result needs beside it, and name those that stay behind."""
    if source.resolve() == target.resolve():
        return []
    behind = sidecars(source)
    for companion in filter(Path.is_file, document.companions):
        copy = target.with_name(companion.name)
        if source.name != target.name:  # it lists the set's files by their names
            behind.append(companion)
        elif not copy.exists():
            with new_file(copy) as file:
                file.write(companion.read_bytes())
    return [f"the file {path.name} beside it" for path in behind]
