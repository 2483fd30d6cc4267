"""Ctrl-C and a scheduler's signals, turned into a request that searches answer between steps.

The request is also a file, which reaches the jobs of a sweep in other processes and on other machines.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

# Schedulers warn of a time limit with the last three; submitit uses SIGUSR2.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2", "SIGXCPU")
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
            for name in _SIGNALS:
                if hasattr(signal, name):
                    signal.signal(getattr(signal, name), self._handle)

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
        # Only a person's second Ctrl-C means "now". A scheduler repeats itself while the plan is being saved.
        insists = number == signal.SIGINT and time.monotonic() - self._first_time > _PATIENCE_SECONDS
        if self._at_once or insists:
            self._at_once = False
            raise KeyboardInterrupt


interrupts = _Interrupts()
