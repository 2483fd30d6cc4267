"""Judging a plan in every hour, by the kernels, a run of hours at a time."""

from collections.abc import Iterator

import numpy as np

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.pricing import HeldPrices
from tep_runner.models.program import Effort
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_CELLS_AT_ONCE = 50_000  # periods x corridors
_RUN_LENGTHS = 8, 240
_CRITICAL_AT_ONCE = 4


class AllHours:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._problem, self._effort = problem, Effort(poll=lambda: effort.poll())
        self._size = int(np.clip(_CELLS_AT_ONCE // problem.corridor_count, *_RUN_LENGTHS))
        self._judge = Evaluator(
            problem, EvaluatorSettings(), self._effort, np.arange(self._size) % problem.period_count
        )
        self._prices = HeldPrices(self._judge.states) if problem.mode.counts_operation else None
        self._has_failed = np.zeros(problem.period_count, dtype=bool)

    @property
    def work(self) -> int:
        return self._judge.work

    def cost(self, plan: Plan) -> float:
        """The objective."""
        problem, cost, circuits = self._problem, self._problem.cost(plan), self._problem.circuits(plan)
        if self._prices is None:
            return cost
        for stage in range(problem.stage_count):
            for run in self._held_in_turn(np.flatnonzero(problem.stage_of == stage)):
                cost += self._prices.cost(np.arange(len(run)), circuits[stage])
        return cost

    def critical_periods(self, plan: Plan) -> Ints:
        """The worst few that the plan fails, each for another outage; none if it is feasible.

        Those that an earlier plan failed are tried first, and mostly spare the rest.
        """
        for periods in (np.flatnonzero(self._has_failed), np.flatnonzero(~self._has_failed)):
            worst: dict[int, tuple[float, int]] = {}  # by outage
            for _ in self._held_in_turn(periods):
                for (period, outage), mw in self._judge.failing_periods(plan).items():
                    self._has_failed[period] = True
                    worst[outage] = max(worst.get(outage, (0.0, period)), (mw, period))
            if worst:
                return np.array([period for _, period in sorted(worst.values())[::-1][:_CRITICAL_AT_ONCE]])
        return np.zeros(0, dtype=np.int64)

    def _held_in_turn(self, periods: Ints) -> Iterator[Ints]:
        for first in range(0, len(periods), self._size):
            run = periods[first : first + self._size]
            self._judge.states.hold(np.arange(self._size), np.resize(run, self._size))
            yield run
