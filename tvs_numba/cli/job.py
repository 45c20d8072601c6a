"""One input, from its file to its result."""

import warnings
from argparse import Namespace
from contextlib import nullcontext
from pathlib import Path
from types import ModuleType

from tqdm import tqdm

from tvs_numba.cli.comparison import draw_comparison
from tvs_numba.cli.frames import denoise_picture
from tvs_numba.cli.terminal import bar_options
from tvs_numba.denoising.noise import NoiseEstimate
from tvs_numba.extras import require_extra
from tvs_numba.io.atomic import require_writable
from tvs_numba.io.files import format_by_name, is_store, read_picture, require_fit, write_picture
from tvs_numba.io.picture import Picture


def denoise_file(source: Path, target: Path, options: Namespace) -> str:
    """Write the result, and return a word on the σ that it used."""
    streamed = target.suffix.lower() == ".zarr"
    _check_outputs(source, target, options, streamed)
    with _streaming().scheduler(options.scheduler) if streamed else nullcontext():
        picture = _read(source, target, options, streamed)
        with tqdm(total=1, **bar_options(source.name, options.quiet or streamed)) as bar:
            result, noise = denoise_picture(picture, options, bar.update)
        if options.sigma is None:
            _warn_if_doubtful(picture, noise)
        # Drawn first, because a lazy picture's store may be about to be replaced.
        comparison = options.compare and draw_comparison(picture, result)
        if streamed:
            _streaming().write(target, result, options)
        else:
            write_picture(target, result, options.overwrite)
        if comparison:
            write_picture(options.compare, comparison, options.overwrite)
    return _describe(noise, options)


def _streaming() -> ModuleType:
    require_extra("dask", "Zarr", "dask", "zarr")
    from tvs_numba.cli import streaming

    return streaming


def _read(source: Path, target: Path, options: Namespace, streamed: bool) -> Picture:
    if streamed:
        return _streaming().open_lazily(source, options.max_pixels)
    reader = _streaming().read_store if is_store(source) else read_picture
    picture = reader(source, options.max_pixels)
    require_fit(picture, target)
    return picture


def _check_outputs(source: Path, target: Path, options: Namespace, streamed: bool) -> None:
    """Refuse what would fail later, before the work is done."""
    require_writable(target, options.overwrite)
    if target.is_dir() and not (streamed and is_store(target, arrays_only=True)):
        raise ValueError(f"{target} is a folder and not a Zarr array, so it will not be replaced")
    if options.scheduler and not streamed:
        raise ValueError("--scheduler needs an output that ends in .zarr")
    if options.compare:
        require_writable(options.compare, options.overwrite)
        if options.compare.resolve() in (source.resolve(), target.resolve()):
            raise ValueError("--compare needs a name of its own")
        if not format_by_name(options.compare):
            raise ValueError(
                f"--compare needs a picture's name such as .png, not {options.compare}"
            )


def _warn_if_doubtful(picture: Picture, noise: list[NoiseEstimate]) -> None:
    if not any(estimate.sigma for estimate in noise):
        doubt = "no noise was found, so nothing was changed"
    elif picture.lossy:
        doubt = "compression hides noise from the estimate, which is likely too low"
    elif not all(estimate.white for estimate in noise):
        doubt = "the noise is not white or is hidden by texture, so the estimate may be wrong"
    else:
        return
    warnings.warn(f"{doubt}; set it with --sigma", stacklevel=1)


def _describe(noise: list[NoiseEstimate], options: Namespace) -> str:
    if options.sigma is not None:
        return f"sigma {options.sigma:g}"
    sigmas = [estimate.sigma for estimate in noise]
    if len(sigmas) > 6:
        return f"sigma {min(sigmas):.4g} to {max(sigmas):.4g} (estimated)"
    return f"sigma {', '.join(f'{sigma:.4g}' for sigma in sigmas)} (estimated)"
