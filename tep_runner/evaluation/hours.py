"""Judging a plan in every period, with a run of them active at a time."""

from collections.abc import Iterator

import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.network.analysis import Measure
from tep_runner.network.model import NetworkModel
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan

_CRITICAL_AT_ONCE = 4


class AllHours:
    """It counts no LPs, and of the `effort` takes only the poll."""

    def __init__(self, model: NetworkModel, effort: Effort, measure: Measure = "overload") -> None:
        self._problem, self._periods = model.problem, np.arange(model.problem.period_count)
        self.analysis = model.full_analysis(Effort(poll=lambda: effort.poll()), measure)
        self._has_failed = np.zeros(len(self._periods), dtype=bool)

    def cost(self, plan: Plan) -> float:
        """The objective; inf if there are prices, and some period has no dispatch that the rules allow."""
        cost = self._problem.cost(plan)
        for run in self._active_in_turn(self._periods) if self._problem.mode.counts_operation else ():
            for part in self.analysis.operating_costs(plan, len(run)):
                cost += part
        return cost

    def worst_states(self, plan: Plan) -> dict[int, tuple[State, float]]:
        """Of each stage that fails, with its MW."""
        worst: dict[int, tuple[State, float]] = {}
        for _ in self._active_in_turn(self._periods):
            for found in self.analysis.worst_states(plan).items():
                stage = int(self._problem.stage_of[found[0].period])
                worst[stage] = max(worst.get(stage, found), found, key=self.severity)
        return worst

    def severity(self, failure: tuple[State, float]) -> float:
        return round(failure[1] / self._problem.unit_mw, 6)

    def first_failing_state(self, plan: Plan, likely: Ints) -> State | None:
        """The `likely` periods go first."""
        is_one_run = len(self._periods) == len(self.analysis.periods)
        runs = self._active_in_turn(self._periods if is_one_run else np.append(likely, self._periods))
        return next(filter(None, (self.analysis.violation(plan, 0.0)[1] for _ in runs)), None)

    def critical_periods(self, plan: Plan) -> Ints:
        """The worst few that the plan fails, each for another outage; none if it is feasible.

        Those that an earlier plan failed are tried first, and mostly spare the rest.
        """
        for periods in (np.flatnonzero(self._has_failed), np.flatnonzero(~self._has_failed)):
            worst: dict[int, tuple[float, int]] = {}  # by outage
            for _ in self._active_in_turn(periods):
                for (period, outage), mw in self.analysis.worst_states(plan).items():
                    self._has_failed[period] = True
                    worst[outage] = max(worst.get(outage, (0.0, period)), (mw, period))
            if worst:
                return np.array([period for _, period in sorted(worst.values())[::-1][:_CRITICAL_AT_ONCE]])
        return np.zeros(0, dtype=np.int64)

    def _active_in_turn(self, periods: Ints) -> Iterator[Ints]:
        size = len(self.analysis.periods)
        for run in (periods[first : first + size] for first in range(0, len(periods), size)):
            if not np.array_equal(filled := np.resize(run, size), self.analysis.periods):
                self.analysis.activate(np.arange(size), filled)
            yield run
