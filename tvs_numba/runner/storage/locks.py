"""Lets one process at a time work in a folder. The system frees a lock when its holder dies."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

log = logging.getLogger("tvs")


@contextmanager
def locked(folder: Path, title: str = "") -> Iterator[None]:
    """With a `title`, it says when it must wait, or when the disk has no locks."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "lock", fallback_to_soft=False)  # a soft lock would outlive a kill
    with ExitStack() as held:
        try:
            held.enter_context(lock.acquire(blocking=False))
        except Timeout:
            if title:
                log.warning(f"Another run is using {title}. This one waits for it to end.")
            held.enter_context(lock.acquire())
        except OSError:
            if title:
                log.warning(f"warning: {title} cannot be locked, so let no other run use it now")
        yield
