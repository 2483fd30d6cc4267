"""Ctrl-C and SIGTERM, turned into a request that searches answer between steps.

The request is also a file, which reaches the jobs of a sweep in other processes and on other machines.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

_PATIENCE_SECONDS = 2.0  # a repeat sooner than this is a wrapper, such as make, passing the same signal on


class _Interrupts:
    def __init__(self) -> None:
        self.signal_number: int | None = None
        self.stop_file: Path | None = None
        self._leads_sweep = False
        self._at_once = False
        self._first_time = 0.0

    def install(self) -> None:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._handle)
            signal.signal(signal.SIGTERM, self._handle)

    @property
    def requested(self) -> bool:
        return self.signal_number is not None or (self.stop_file is not None and self.stop_file.exists())

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that has nothing to save: a signal raises KeyboardInterrupt on the spot."""
        self._at_once = True
        try:
            if self.requested:
                raise KeyboardInterrupt
            yield
        finally:
            self._at_once = False

    def tell_workers(self, stop_file: Path) -> None:
        """This process leads a sweep: pass its signals on through the file."""
        self.stop_file, self._leads_sweep = stop_file, True

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        if self.signal_number is None:
            self.signal_number, self._first_time = number, time.monotonic()
        if self._leads_sweep and self.stop_file is not None:
            with suppress(OSError):
                self.stop_file.touch()
        if self._at_once or time.monotonic() - self._first_time > _PATIENCE_SECONDS:
            self._at_once = False
            raise KeyboardInterrupt


interrupts = _Interrupts()
