"""Keeping a study within its time. What is left undone is said, never guessed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf


class _OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self) -> None:
        self._end = self._part_end = inf

    def start(self, seconds: float) -> None:
        self._end = time.perf_counter() + seconds

    def poll(self) -> None:
        if time.perf_counter() > self._part_end:
            raise _OutOfTime

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """The block is left at its first `poll` after this share of the remaining time."""
        now = time.perf_counter()
        self._part_end = now + share * (self._end - now)
        try:
            with suppress(_OutOfTime):
                yield
        finally:
            self._part_end = inf
