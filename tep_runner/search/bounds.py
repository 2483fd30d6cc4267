"""The lower bound of a search, and its trace: how the bound and the leading cost have moved."""

import logging
from math import inf
from typing import NamedTuple

from tep_runner.models.effort import Effort
from tep_runner.search.budget import reaches
from tep_runner.search.clock import Clock
from tep_runner.search.incumbents import Change, Incumbents

log = logging.getLogger(__name__)


class TracePoint(NamedTuple):
    lp_count: int
    seconds: float
    cost: float | None
    lower_bound: float | None
    steps: int = 0


class Bounds:
    def __init__(self, incumbents: Incumbents, effort: Effort, clock: Clock) -> None:
        self._incumbents, self._effort, self._clock = incumbents, effort, clock
        self.lower: float | None = None  # inf once no plan can be feasible
        self._history: list[Change] = []

    def raise_to(self, bound: float) -> None:
        if bound > (-inf if self.lower is None else self.lower):
            self.lower = bound
            # Branch and bound raises it thousands of times; the curve needs only the visible steps.
            last = self._history[-1].value if self._history else 0.0
            if min(last + 0.001 * abs(last), self._incumbents.leading_cost) <= bound < inf:
                self._history.append(
                    Change(self._clock.seconds, self._effort.lp_count, self._effort.steps, bound)
                )

    def is_refuted(self) -> bool:
        """Whether a verified plan costs less than the bound, which is then withdrawn."""
        if self.lower is None or reaches(self.lower, self._incumbents.leading_cost):
            return False
        if (best := self._incumbents.settle()) is None or reaches(self.lower, best.cost):
            return False
        log.warning("The bound %g is withdrawn: a verified plan costs %g", self.lower, best.cost)
        self.withdraw()
        return True

    def is_settled(self) -> bool:
        """Whether the bound meets a verified plan, or shows that there is none."""
        if self.is_refuted() or self.lower is None:
            return False
        return self.lower == inf or self._incumbents.has_reached(self.lower)

    def withdraw(self) -> None:
        self.lower, self._history = None, []

    def trace(self) -> list[TracePoint]:
        """The leading cost and the bound, at each change of either."""
        costs, bounds = set(self._incumbents.history), set(self._history)
        points, cost, bound = [], None, None
        for change in sorted(costs | bounds):
            cost = change.value if change in costs else cost
            bound = change.value if change in bounds else bound
            points.append(TracePoint(change.lp_count, change.seconds, cost, bound, change.steps))
        return points
