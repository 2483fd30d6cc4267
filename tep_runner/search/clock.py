"""A search's time: when progress is reported, and how much is left for verifying its plan."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchInterrupted, StopRuleReached

_REPORT_SECONDS = 0.1
_GRACE_SECONDS = 1.2  # after a time limit or an interruption, for a verification to end in
_SLOWER = 1.5  # than the last one, that the final verification may be


class Clock:
    def __init__(self, problem: Problem, limit_seconds: float | None, report: Callable[[], None]) -> None:
        # Verifying every hour, or a large SCOPF, may take longer than the search. Its time is then left out.
        self._verifies_apart = problem.timetable.is_sampled or (
            problem.is_large and problem.mode.limits_redispatch
        )
        self._started, self._end = time.perf_counter(), inf if self._verifies_apart else limit_seconds or inf
        self.report, self._next_report = report, 0.0
        self.verifying_seconds: float | None = None  # what the last verification took
        self.is_verifying = self.was_interrupted = False

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def needs_a_timing(self) -> bool:
        return self._end < inf and self.verifying_seconds is None

    @property
    def must_verify(self) -> bool:
        """Whether a verification that started any later might be overdue."""
        return self.seconds + _SLOWER * (self.verifying_seconds or 0.0) > self._end + 0.7 * _GRACE_SECONDS

    def report_if_due(self) -> None:
        if (seconds := self.seconds) >= self._next_report:
            self._next_report = seconds + _REPORT_SECONDS
            self.report()

    def poll_patiently(self) -> None:
        """For work that is worth finishing: a time limit or an interruption ends it only after a grace."""
        try:
            self.report_if_due()
        except SearchInterrupted:
            self.end_now()
            self.was_interrupted = True
        if self.seconds > self._end + _GRACE_SECONDS:
            raise SearchInterrupted if self.was_interrupted else StopRuleReached("seconds")

    @contextmanager
    def verifying(self) -> Iterator[None]:
        started, self.is_verifying = self.seconds, True
        try:
            yield
        finally:
            self.is_verifying = False
        self.verifying_seconds = self.seconds - started
        if self._verifies_apart:
            self._started += self.verifying_seconds * (self._end == inf)  # unless the search is ending
            self._next_report = 0.0

    def end_now(self) -> None:
        self._end = min(self._end, self.seconds)
