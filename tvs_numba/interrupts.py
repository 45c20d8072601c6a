"""Ends a command at once on Ctrl-C, in one line and with no half-written output."""

import os
import signal
from contextlib import suppress
from typing import NoReturn

from tvs_numba.io.atomic import discard_unfinished


def end_on_interrupt(line: str) -> None:
    """Raising KeyboardInterrupt would not do: LLVM's callbacks swallow it while Numba compiles."""

    def end(*_: object) -> NoReturn:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            _stop_workers()
            discard_unfinished()
            os.write(2, f"{line}\n".encode())
        finally:
            os._exit(130)

    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:  # as it is for a job in the background
            signal.signal(number, end)


def _stop_workers() -> None:
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.kill()
