"""Keeping a study within its time. What is left undone is said, never guessed."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from typing import TypeVar

from tep_runner.forks import in_parallel

Item = TypeVar("Item")
Found = TypeVar("Found")


class _OutOfTime(Exception):
    pass


class Deadline:
    def __init__(self, workers: int = 1) -> None:
        self._end, self._part_end, self._workers = inf, inf, workers

    def each(self, work: Callable[[Item], Found], items: Sequence[Item]) -> list[tuple[Item, Found]]:
        """What the workers find for as many of the items as there is time for, the first ones first."""

        def share(first: int) -> list[tuple[int, Found]]:
            found = []
            with suppress(_OutOfTime):
                for at in range(first, len(items), self._workers):
                    self.poll()
                    found.append((at, work(items[at])))
            return found

        shares = in_parallel([partial(share, first) for first in range(min(self._workers, len(items)))])
        return [(items[at], found) for each in shares for at, found in each]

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
