"""Runs a lazy result into a Zarr store, on this machine's threads or on a cluster."""

import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import dask.array as da
from tqdm import tqdm

from tvs_numba.arrays import Array
from tvs_numba.cli.request import Request
from tvs_numba.cli.terminal import bar_options
from tvs_numba.extras import require_extra
from tvs_numba.io.picture import Document
from tvs_numba.io.stores.writing import write_store
from tvs_numba.threads import thread_count

_BLOCKS_PER_THREAD, _VALUES_PER_THREAD = 18, 2**25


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


def write(target: Path, document: Document, request: Request) -> None:
    def fill(pixels: da.Array, array: Any) -> None:
        if request.scheduler:
            _store_from_cluster(pixels, array, request.quiet)
        else:
            with tqdm(total=pixels.size, **bar_options(target.name, request.quiet)) as bar:
                _store_from_threads(pixels, array, bar.update)

    write_store(target, document, request.overwrite, fill)


def _store_from_cluster(pixels: da.Array, array: Any, quiet: bool) -> None:
    from distributed import progress

    (job,) = dask.persist(da.store(pixels, array, lock=False, compute=False))
    if not quiet:
        progress(job, notebook=False)
    dask.compute(job)


def _store_from_threads(pixels: da.Array, array: Any, advance: Callable[[int], object]) -> None:
    """A region at a time. Given everything, Dask holds whole rows of chunks for their halos."""

    def counted(block: Array) -> Array:
        advance(block.size)
        return block

    pixels = pixels.map_blocks(counted, name=f"counted-{pixels.name}", meta=pixels._meta)
    # After a failure, leaving the pool waits for writes that would otherwise outlive the clean-up.
    with ThreadPoolExecutor(thread_count()) as pool:
        each = min(_BLOCKS_PER_THREAD, max(1, _VALUES_PER_THREAD // math.prod(pixels.chunksize)))
        for region in _regions(pixels.chunks, each * thread_count()):
            da.store(pixels[region], array, regions=region, lock=False, pool=pool)


def _regions(chunks: tuple[tuple[int, ...], ...], blocks: int) -> Iterator[tuple[slice, ...]]:
    """Cover an array with boxes of about this many blocks."""
    side = max(1, round(blocks ** (1 / max(1, sum(len(sizes) > 1 for sizes in chunks)))))
    edges = ([0, *itertools.accumulate(sizes)] for sizes in chunks)
    cuts = ([*edge[:-1:side], edge[-1]] for edge in edges)
    return itertools.product(*(itertools.starmap(slice, itertools.pairwise(cut)) for cut in cuts))
