"""When it is safe to use Numba's threads, and how many to use."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numba

# Numba's workqueue layer aborts on concurrent use, and GNU OpenMP aborts after a fork.
_parallel_region = threading.Lock()


def _pool_started() -> bool:
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return True


def _retire_inherited_pool() -> None:
    if _pool_started():
        _parallel_region.acquire(blocking=False)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_retire_inherited_pool)


def thread_count() -> int:
    """Numba's setting, read without starting its pool."""
    return int(numba.get_num_threads() if _pool_started() else numba.config.NUMBA_NUM_THREADS)


@contextmanager
def numba_threads() -> Iterator[int]:
    """The threads this caller may use in a parallel kernel: 1 when the pool is taken or unsafe."""
    if not _parallel_region.acquire(blocking=False):
        yield 1
        return
    try:
        yield thread_count()
    finally:
        _parallel_region.release()
