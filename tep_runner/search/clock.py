"""A search's time, and how much of it is left for verifying its plan."""

import time
from math import inf

_GRACE_SECONDS = 1.2  # after a time limit or an interruption, for a verification to end in
_SLOWER = 1.5  # than the last one, that the final verification may be


class Clock:
    def __init__(self, limit_seconds: float | None) -> None:
        self._started, self._end = time.perf_counter(), limit_seconds or inf
        self.verifying_seconds: float | None = None  # what the last verification took

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def is_overdue(self) -> bool:
        return self.seconds > self._end + _GRACE_SECONDS

    @property
    def needs_a_timing(self) -> bool:
        return self._end < inf and self.verifying_seconds is None

    @property
    def must_verify(self) -> bool:
        """Whether a verification that started any later might be overdue."""
        return self.seconds + _SLOWER * (self.verifying_seconds or 0.0) > self._end + 0.7 * _GRACE_SECONDS

    def leave_out(self, seconds: float) -> None:
        """Unless the search is ending already."""
        self._started += seconds * (self._end == inf)

    def end_now(self) -> None:
        self._end = min(self._end, self.seconds)
