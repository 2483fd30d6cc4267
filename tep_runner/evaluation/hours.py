"""Judging a plan in every hour, by the kernels, a run of hours at a time."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.models.program import Effort
from tep_runner.network.ac.hours import AcHours
from tep_runner.network.dc.pricing import ActivePrices
from tep_runner.network.dc.states import StateSolver
from tep_runner.network.dc.workspace import Measure
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State

_CELLS_AT_ONCE = 50_000  # periods x corridors
_RUN_LENGTHS = 8, 240
_CRITICAL_AT_ONCE = 4


class AllHours:
    def __init__(self, problem: Problem, effort: Effort, measure: Measure = "overload") -> None:
        self._problem = problem
        self._size = min(
            int(np.clip(_CELLS_AT_ONCE // problem.corridor_count, *_RUN_LENGTHS)), problem.period_count
        )
        self.states = StateSolver(problem, Effort(poll=lambda: effort.poll()), measure, np.arange(self._size))
        self._judge = Evaluator(problem, states=self.states)
        self._has_failed = np.zeros(problem.period_count, dtype=bool)

    @cached_property
    def _prices(self) -> ActivePrices:
        return ActivePrices(self.states)

    @property
    def work(self) -> int:
        return self._judge.work

    def cost(self, plan: Plan) -> float:
        """The objective; inf if there are prices, and some period has no dispatch that the rules allow."""
        problem, cost, circuits = self._problem, self._problem.cost(plan), self._problem.circuits(plan)
        if not problem.mode.counts_operation:
            return cost
        failure_count = self._prices.failure_count
        for run in self._active_in_turn(np.arange(problem.period_count)):
            for stage in np.unique(problem.stage_of[run]).tolist():
                cost += self._prices.cost(
                    np.flatnonzero(problem.stage_of[run] == stage).copy(), circuits[stage]
                )
        return cost if self._prices.failure_count == failure_count else np.inf

    def worst_state(self, plan: Plan) -> tuple[State, float] | None:
        runs = self._active_in_turn(np.arange(self._problem.period_count))
        failures = (each for _ in runs for each in self._judge.failing_periods(plan).items())
        return max(failures, key=lambda each: round(each[1] / self._problem.unit_mw, 6), default=None)

    def first_failing_state(self, plan: Plan, likely: Ints) -> State | None:
        """The `likely` periods go first."""
        periods = np.arange(self._problem.period_count)
        runs = self._active_in_turn(periods if len(periods) == self._size else np.append(likely, periods))
        return next(filter(None, (self._judge.first_failing_state(plan) for _ in runs)), None)

    def critical_periods(self, plan: Plan) -> Ints:
        """The worst few that the plan fails, each for another outage; none if it is feasible.

        Those that an earlier plan failed are tried first, and mostly spare the rest.
        """
        for periods in (np.flatnonzero(self._has_failed), np.flatnonzero(~self._has_failed)):
            worst: dict[int, tuple[float, int]] = {}  # by outage
            for _ in self._active_in_turn(periods):
                for (period, outage), mw in self._judge.failing_periods(plan).items():
                    self._has_failed[period] = True
                    worst[outage] = max(worst.get(outage, (0.0, period)), (mw, period))
            if worst:
                return np.array([period for _, period in sorted(worst.values())[::-1][:_CRITICAL_AT_ONCE]])
        return np.zeros(0, dtype=np.int64)

    def _active_in_turn(self, periods: Ints) -> Iterator[Ints]:
        for first in range(0, len(periods), self._size):
            run = periods[first : first + self._size]
            if not np.array_equal(filled := np.resize(run, self._size), self.states.periods):
                self.states.activate(np.arange(self._size), filled)
            yield run


def all_hours(problem: Problem, effort: Effort, measure: Measure = "overload") -> AllHours | AcHours:
    return AcHours(problem, effort) if problem.mode.is_ac else AllHours(problem, effort, measure)
