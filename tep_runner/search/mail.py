"""The messages between the workers of one search, each of which is a process.

They are read at counts of work, and not at times, so that one seed gives one plan however fast each runs.
A worker takes in what the others had sent when they were a little less far on than it is now, and so
seldom waits.
"""

import queue
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from typing import Any, NamedTuple

from tep_runner import forks
from tep_runner.problem.plan import Plan

# In the evaluator's units of work, which are about nanoseconds.
_LEAST_LAG, _SENDING_STEP = 6e7, 1e7
_LAG_IN_TURNS = 2.0  # times the longest of a worker's own iterations lately
_TURN_MEMORY = 0.95


class Message(NamedTuple):
    sender: int
    work: float  # inf: it is the sender's last
    plans: list[tuple[int, Plan]]  # each with the number of the population that it is for
    leader: tuple[float, Plan] | None  # with its cost, if it is new
    counts: tuple[int, int, int]  # so far: LPs, solves and steps
    error: Exception | None = None


class Mail:
    """Each process has its own copy, with its own `place`. The one that made it has place 0."""

    def __init__(self, size: int) -> None:
        self.size, self.place = size, 0
        self._inboxes = [forks.context().Queue() for _ in range(size)]
        self._is_called_off = forks.context().RawValue("b", 0)
        self._processes: list[Any] = []
        self._unread = [deque[Message]() for _ in range(size)]
        self.latest: dict[int, Message] = {}  # from each of the others
        self._work = self._sent = self._turn = 0.0

    @contextmanager
    def started(self, work: Callable[[], None]) -> Iterator[None]:
        """Every other worker does that `work`, until the end of the block at most."""
        try:
            with forks.forked(
                [partial(self._take_place, at, work) for at in range(1, self.size)]
            ) as processes:
                self._processes = processes
                yield
        finally:
            for inbox in self._inboxes:
                inbox.cancel_join_thread()
                inbox.close()

    def _take_place(self, place: int, work: Callable[[], None]) -> None:
        self.place, self._processes = place, []
        work()
        while True:  # the others must still be able to send
            self._inboxes[place].get()

    def call_off(self) -> None:
        self._is_called_off.value = 1

    @property
    def is_called_off(self) -> bool:
        return bool(self._is_called_off.value)

    def is_due(self, work: float) -> bool:
        """Call it after each iteration, with the work so far. Whether to send now."""
        self._turn, self._work = max(_TURN_MEMORY * self._turn, work - self._work), work
        return work >= self._sent + _SENDING_STEP

    def send(self, message: Message) -> None:
        self._sent = message.work
        for place, inbox in enumerate(self._inboxes):
            if place != self.place:
                inbox.put(message)

    def meet(self, poll: Callable[[], None]) -> list[Message]:
        return self.received(self._work - max(_LEAST_LAG, _LAG_IN_TURNS * self._turn), poll)

    def received(self, work: float, poll: Callable[[], None]) -> list[Message]:
        """The new messages from up to that much work. It waits until there can be no more of them."""
        others = [place for place in range(self.size) if place != self.place]
        while any((self.latest[each].work if each in self.latest else 0.0) < work for each in others):
            poll()
            self._listen()
        return self.unread(work)

    def unread(self, work: float = inf) -> list[Message]:
        found = []
        for waiting in self._unread:
            while waiting and waiting[0].work <= work:
                found.append(waiting.popleft())
        return found

    def _listen(self) -> None:
        with suppress(queue.Empty):
            message = self._inboxes[self.place].get(timeout=forks.WAIT_SECONDS)
            if message.error is not None and self.place == 0:
                raise message.error
            self._unread[message.sender].append(message)
            self.latest[message.sender] = message
            return
        for process in self._processes:
            if not process.is_alive():
                raise forks.WorkerDied(f"a worker ended with code {process.exitcode}")
