"""Counts a data set's pictures, and estimates the time that is left."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import TypeVar

from tqdm.contrib.logging import logging_redirect_tqdm

from tvs_numba.runner.methods.running import progress_bar

log = logging.getLogger("tvs")
Picture = TypeVar("Picture")


def with_progress(work: Mapping[Picture, int], label: str) -> Iterator[Picture]:
    """`work` is in any unit, and 0 for what is finished. A terminal also gets a bar."""
    total, done, started = sum(work.values()), 0, time.monotonic()
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    bar = progress_bar(label, total=total, bar_format=layout, smoothing=0)
    with bar, nullcontext() if bar.disable else logging_redirect_tqdm():
        for number, (picture, share) in enumerate(work.items(), 1):
            seconds = (time.monotonic() - started) * (total - done) / (done or 1)
            left = f", with about {_in_words(seconds)} left" if 0 < done < total else ""
            log.info(f"Picture {number} of {len(work)}{left}")
            yield picture
            done += share
            bar.update(share)


def _in_words(seconds: float) -> str:
    if seconds < 100:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
