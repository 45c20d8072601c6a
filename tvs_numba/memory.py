"""How much memory this process may still take."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_CGROUP_FILES = {  # by controller: the limit, the use, and the cache that could be given back
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available_memory(root: Path = Path("/")) -> int:
    """The least that the machine, this process's limits and its control groups have left."""
    return max(
        0, min([psutil.virtual_memory().available, *_left_by_ulimit(), *_left_by_cgroups(root)])
    )


class _Budget:
    """Shares the memory among threads, whose number says nothing of how much there is."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._total = self._taken = 0

    @contextmanager
    def room_for(self, needed: int) -> Iterator[None]:
        """Waits until this many bytes fit beside the other threads' work, or there is none."""
        with self._changed:
            self._changed.wait_for(lambda: not self._taken or self._taken + needed <= self._total)
            if not self._taken:
                self._total = available_memory() // 2  # the rest is for chunks, and for others
            self._taken += needed
        try:
            yield
        finally:
            with self._changed:
                self._taken -= needed
                self._changed.notify_all()


room_for = _Budget().room_for


def _left_by_ulimit() -> Iterator[int]:
    with suppress(ImportError):  # Windows has none
        import resource

        used = psutil.Process().memory_info()
        for kind, size in (("RLIMIT_AS", used.vms), ("RLIMIT_DATA", getattr(used, "data", 0))):
            limit = resource.getrlimit(getattr(resource, kind))[0]
            if limit != resource.RLIM_INFINITY:
                yield limit - size


def _left_by_cgroups(root: Path) -> Iterator[int]:
    membership = root / "proc/self/cgroup"
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controller, group = line.split(":", 2)
        if controller not in _CGROUP_FILES:
            continue
        limit, usage, cache = _CGROUP_FILES[controller]
        own = Path(group.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / controller / part for part in (own, *own.parents)):
            with suppress(OSError, ValueError):  # not mounted here, or "max"
                left = int((folder / limit).read_text()) - int((folder / usage).read_text())
                words = (folder / "memory.stat").read_text().split()
                yield left + int(dict(zip(words[::2], words[1::2], strict=True)).get(cache, 0))
