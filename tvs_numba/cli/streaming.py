"""Runs a lazy result into a Zarr store, on this machine's threads or on a cluster."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask
import dask.array as da
from tqdm.dask import TqdmCallback

from tvs_numba.cli.terminal import bar_options
from tvs_numba.extras import require_extra
from tvs_numba.io.picture import Picture
from tvs_numba.io.stores import new_store, open_lazily, read_store
from tvs_numba.threads import thread_count

__all__ = ["open_lazily", "read_store", "scheduler", "write"]


@contextmanager
def scheduler(address: str | None) -> Iterator[None]:
    if address is None:
        with dask.config.set(scheduler="threads", num_workers=thread_count()):
            yield
    else:
        require_extra("dask", "--scheduler", "distributed")
        from distributed import Client

        with Client(address):
            yield


def write(target: Path, picture: Picture, options: Namespace) -> None:
    with new_store(target, picture, options.overwrite) as (array, pixels):
        job = da.store(pixels, array, lock=False, compute=False)
        if options.scheduler:
            from distributed import progress

            (job,) = dask.persist(job)
            if not options.quiet:
                progress(job, notebook=False)
            dask.compute(job)
        else:
            with TqdmCallback(**bar_options(target.name, options.quiet)):
                dask.compute(job)
