"""Ctrl-C and a scheduler's signals, turned into a request that searches answer between steps.

The request is also a file, which reaches the jobs of a sweep in other processes and on other machines.
"""

import signal
import sys
import threading
import time
from _thread import interrupt_main
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

from tep_runner.signals import STOP_SIGNALS

_PATIENCE_SECONDS = 2.0  # a repeat sooner than this is a wrapper, such as make, passing the same signal on
_AGAIN_SECONDS = 0.02


class _Interrupts:
    def __init__(self) -> None:
        self.signal_number: int | None = None
        self.stop_file: Path | None = None
        self._leads_sweep = False
        self._at_once = self._has_raised = False
        self._first_time = 0.0

    def install(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                signal.signal(number, self._handle)
            sys.unraisablehook = self._raise_again

    @property
    def requested(self) -> bool:
        return self.signal_number is not None or (self.stop_file is not None and self.stop_file.exists())

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """For work that has nothing to save: a signal raises KeyboardInterrupt on the spot."""
        before, self._at_once, self._has_raised = self._at_once, True, False
        try:
            if self.requested:
                raise KeyboardInterrupt
            yield
        except Exception:
            if self._has_raised:  # some libraries turn a KeyboardInterrupt into an error of their own
                raise KeyboardInterrupt from None
            raise
        finally:
            self._at_once = before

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
        if (self._at_once and not self._has_raised) or insists:
            self._has_raised = True
            raise KeyboardInterrupt

    def _raise_again(self, unraisable: Any) -> None:
        """Python can only print an exception from a finaliser, or from a callback of Numba's compiler."""
        if not issubclass(unraisable.exc_type, KeyboardInterrupt):
            return sys.__unraisablehook__(unraisable)
        self._has_raised = False
        threading.Timer(_AGAIN_SECONDS, interrupt_main).start()


interrupts = _Interrupts()
