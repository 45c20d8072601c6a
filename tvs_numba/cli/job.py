"""One input, from its file to its result."""

import warnings
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
from tqdm import tqdm

from tvs_numba.arrays import is_dask
from tvs_numba.atomic import require_disk_space, require_writable, write_files
from tvs_numba.cli.comparison import draw_comparison
from tvs_numba.cli.outputs import Job
from tvs_numba.cli.request import Request
from tvs_numba.cli.tasks import Outcome
from tvs_numba.cli.terminal import bar_options, naming_part
from tvs_numba.io.conversion import fitted, output_format
from tvs_numba.io.dicom.writing import encoded_files
from tvs_numba.io.files import in_blocks, read_document, sidecars, with_given_axes, write_document
from tvs_numba.io.formats import (
    BMP,
    DICOM,
    JPEG,
    MRC,
    NETPBM,
    NPY,
    WEBP,
    ZARR,
    format_by_name,
)
from tvs_numba.io.picture import Document, Picture
from tvs_numba.io.recognition import is_group, is_named_ome_zarr, is_store
from tvs_numba.io.tiff import ome
from tvs_numba.threads import Progress


def process_file(job: Job, request: Request) -> str:
    """Write the result, and return a word on what was done."""
    source, target = job.source, job.target
    if (
        job.slices and target.name == source.name
    ):  # DICOM files keep their names, whatever those are
        target = target.with_name("slices.dcm")
    streamed = format_by_name(target) is ZARR
    _check_outputs(job, target, request, streamed)
    with _streaming().scheduler(request.scheduler) if streamed else nullcontext():
        is_lazy = streamed and request.task.can_stream
        document = read_document(source, request.max_pixels, is_lazy, job.slices, request.hdus)
        named = [with_given_axes(picture, document, request.axes) for picture in document.pictures]
        # A file that keeps its format keeps its own account of its axes.
        keeps_axes = document.format_name == output_format(
            target
        ).name and document.original.can_go_to(target)
        document = document if keeps_axes else replace(document, pictures=tuple(named))
        left_out = _check_fit(document, target, request)
        results, reports = [], []
        with tqdm(total=len(named), **bar_options(source.name, request.quiet or is_lazy)) as bar:
            for number, picture in enumerate(named, 1):
                part = f"image {number} of {len(named)}" + f", {picture.name}" * bool(picture.name)
                with naming_part(part) if len(named) > 1 else nullcontext():
                    result, found = _processed(picture, request, bar.update)
                results.append(result)
                reports += found
        # Drawn first, because a lazy picture's store may be about to be replaced.
        comparison = request.compare and draw_comparison(named[0], results[0])
        pictures = tuple(map(_described_as, results, document.pictures))
        left_out += _write(job, target, document, replace(document, pictures=pictures), request)
        if request.compare and comparison:
            write_document(request.compare, Document((comparison,)), request.overwrite)

    left_out += _hand_on_companions(source, job.target, document, request)
    if left_out:
        words = ", ".join(dict.fromkeys(left_out))
        warnings.warn(f"left out of {job.target.name}: {words}", stacklevel=1)
    return "; ".join(filter(None, [request.task.summary(named, reports), document.note]))


def _described_as(result: Picture, old: Picture) -> Picture:
    changes = {
        name: getattr(old, name)
        for name in ("axes", "spacing", "affine", "model", "alpha", "premultiplied")
    }
    return replace(result, **changes)


def _processed(picture: Picture, request: Request, progress: Progress) -> Outcome:
    if request.dtype and picture.pixels.dtype.kind == "c":
        raise ValueError("its values are complex; leave out --dtype")
    if picture.is_labels:
        warnings.warn(
            "its header says that it holds labels, which were left as they are", stacklevel=1
        )
        return picture, []
    return request.task(picture, request.dtype, progress)


def _write(
    job: Job, target: Path, before: Document, after: Document, request: Request
) -> list[str]:
    """Returns what only now proves to be left out."""
    document, left_out = fitted(after, target)
    old, new = before.pictures[0], after.pictures[0]
    if format_by_name(target) is ZARR:
        _streaming().write(
            target, replace(document, pictures=tuple(map(in_blocks, document.pictures))), request
        )
    elif format_by_name(target) is DICOM:
        targets = [part.target for part in job.each_file()]
        write_files(targets, encoded_files(document), request.overwrite)
    elif not (
        old.lossy
        and format_by_name(target) in (JPEG, WEBP)
        and np.array_equal(old.pixels, new.pixels)
    ):
        write_document(target, after, request.overwrite)
    elif before.format_name == output_format(target).name:  # encoding it again would change it
        write_files([target], [job.source.read_bytes()], request.overwrite)
    else:
        write_document(
            target, replace(after, pictures=(replace(new, lossy=False),)), request.overwrite
        )
    return left_out


def _retyped_blank(picture: Picture, dtype: str | None) -> Picture:
    """The result's description, without the cost of its values."""
    if not dtype or is_dask(picture.pixels):  # a lazy picture costs nothing, and must stay lazy
        return picture.with_values(picture.without_alpha(), dtype) if dtype else picture
    blank = np.broadcast_to(np.zeros((), dtype), picture.pixels.shape)
    return replace(picture.with_pixels(blank), is_retyped=True)


def _streaming() -> ModuleType:
    from tvs_numba.cli import streaming  # needs the extra that `output_format` has checked for

    return streaming


def _check_outputs(job: Job, target: Path, request: Request, streamed: bool) -> None:
    """Refuse what would fail later, before the work is done."""
    source = job.source
    output_format(target)
    for part in job.each_file():
        if job.slices and part.is_in_place:
            raise ValueError("a DICOM result never replaces its source; choose another output")
        require_writable(part.target, request.overwrite)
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


def _hand_on_companions(
    source: Path, target: Path, document: Document, request: Request
) -> list[str]:
    """Copy the files that the result needs beside it, and name those that stay behind."""
    is_in_place = source.resolve() == target.resolve()
    behind = [] if is_in_place else sidecars(source)
    for companion in filter(Path.is_file, document.companions):
        copy = target.with_name(companion.name)
        # It lists the set's files by their names, and gives their type.
        if source.name != target.name or companion.parent != source.parent:
            behind += [] if is_in_place else [companion]
            continue
        xml = ome.updated(
            companion.read_bytes(), {}, np.dtype(request.dtype) if request.dtype else None
        )
        if not copy.exists() or copy.read_bytes() != xml:
            write_files([copy], [xml], request.overwrite)
    return [f"the file {path.name} beside it" for path in behind]
