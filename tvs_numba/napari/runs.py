"""A request under way on a thread of its own. It never touches Qt, so the viewer may close."""

import threading
from typing import Any

from tvs_numba.napari.request import Request


class CancelledError(Exception):
    pass


class BackgroundRun(threading.Thread):
    """The widget reads `done`, and once the thread has ended, `result` or `error`."""

    def __init__(self, request: Request) -> None:
        super().__init__(name="tvs-numba")
        self.request, self.done = request, 0.0
        self.result: tuple[Any, str] | None = None
        self.error: Exception | None = None
        self.cancelled = threading.Event()
        self.start()

    def run(self) -> None:
        try:
            self.result = self.request.run(self._advance)
        except Exception as error:  # it is shown in the widget
            self.error = error

    def _advance(self, share: float) -> None:
        if self.cancelled.is_set() or not threading.main_thread().is_alive():
            raise CancelledError
        self.done += share
