"""When a search ends."""

import sys
from typing import Annotated

from pydantic import Field

from tep_runner.models.effort import Effort
from tep_runner.problem.settings import PositiveAmount, PositiveCount, Settings

_MOST_REPEATS = 100_000


class SearchOver(Exception):
    """The search has ended, for the reason given. Algorithms let this pass through them."""


class StopRuleReached(SearchOver):
    """Unlike other endings, it ends only the phase whose budget has that rule."""


class SearchInterrupted(SearchOver):
    """The user asked the search to end."""


class Stop(Settings):
    """The `stop.*` keys. The first rule reached ends the search."""

    seconds: PositiveAmount | None = None
    lps: PositiveCount | None = None
    stall: PositiveCount | None = None  # iterations of the algorithm without a cheaper plan
    target: Annotated[float, Field(strict=True, allow_inf_nan=False)] | None = None

    def or_default(self, default: "Stop") -> "Stop":
        """An algorithm's own budget applies only when the user sets none, so it never cuts theirs short."""
        if self.seconds is None and self.lps is None and self.stall is None:
            return default.model_copy(update={"target": self.target})
        return self


class Budget:
    """The stop rules in force, and what has been used of them. Its methods raise `StopRuleReached`."""

    def __init__(self, stop: Stop, effort: Effort) -> None:
        self.stop, self._effort = stop, effort
        self.iterations = self.stalled = self._repeats = self._last_count = 0

    @property
    def lps_left(self) -> int:
        return sys.maxsize if self.stop.lps is None else self.stop.lps - self._effort.lp_count

    def check_lps(self) -> None:
        if self.stop.lps is not None and self._effort.lp_count >= self.stop.lps:
            raise StopRuleReached("lps")
        # Cached plans are free, so a search that has seen all that it can would never use up its LPs.
        self._repeats = self._repeats + 1 if self._effort.lp_count == self._last_count else 0
        self._last_count = self._effort.lp_count
        if self._repeats > _MOST_REPEATS and self.stop.lps is not None:
            raise StopRuleReached("no new plans")

    def count_iteration(self) -> None:
        self.iterations += 1
        self.stalled += 1
        if self.stop.stall is not None and self.stalled > self.stop.stall:
            raise StopRuleReached("stall")


def reaches(cost: float, target: float) -> bool:
    """Whether a cost meets a target that was written with about seven digits."""
    return cost <= target + 1e-6 * abs(target)
