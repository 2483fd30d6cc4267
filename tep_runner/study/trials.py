"""How other plans than the studied one fare: with a part taken out, or with nothing built."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tep_runner.evaluation.hours import AllHours
from tep_runner.models.effort import Effort
from tep_runner.network.model import NetworkModel
from tep_runner.network.operator import Operator, Point
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.plan import Plan
from tep_runner.study.deadline import Deadline

_RUN = 240  # periods summarised at once
_SAME_SHEDDING = 1e-6


class Trials:
    def __init__(self, model: NetworkModel, deadline: Deadline) -> None:
        self.model, self.deadline = model, deadline
        self.known: dict[Plan, dict[int, tuple[State, float]]] = {}

    @cached_property
    def hours(self) -> AllHours:
        return AllHours(self.model, Effort(poll=self.deadline.poll), "every state")

    def compile(self) -> None:
        """Before the study's clock starts."""
        _ = self.hours

    def failures(self, plan: Plan) -> dict[int, tuple[State, float]]:
        """Each failing stage's worst state, with the MW that it sheds."""
        if plan not in self.known:
            worst = self.hours.worst_states(plan)
            if self.model.offers_state_lps and not self.model.problem.is_large:
                worst = {stage: self._by_plain_lp(plan, state) for stage, (state, _) in worst.items()}
            self.known[plan] = worst
        return self.known[plan]

    def worsened(self, lesser: Plan, plan: Plan) -> dict[int, tuple[State, float]]:
        """Its failures in the stages where it sheds more than the plan, which may fail too."""
        own, noise_mw = self.failures(plan), self.model.problem.tolerance_mw
        return {
            stage: found
            for stage, found in self.failures(lesser).items()
            if stage not in own or found[1] > own[stage][1] * (1 + _SAME_SHEDDING) + noise_mw
        }

    def _by_plain_lp(self, plan: Plan, worst: State) -> tuple[State, float]:
        """An outage that adds nothing to the intact shedding is not to blame."""
        outages = np.array([INTACT, worst.contingency])
        intact_mw, worst_mw = self.model.verifier(plan).shedding_mw(worst.period, outages).tolist()
        if worst_mw - intact_mw <= self.model.problem.noise_mw:
            return State(worst.period), intact_mw
        return worst, worst_mw


def run_intact(
    operator: Operator, deadline: Deadline, *listeners: Callable[[Ints, list[Point]], None]
) -> None:
    """Every period. The listeners get them in runs, each of one stage and scenario."""
    rows = operator.problem.timetable.rows
    for first in range(0, operator.problem.period_count, rows):
        for run in np.split(first + np.arange(rows), range(_RUN, rows, _RUN)):
            points = []
            for period in run.tolist():
                deadline.poll()
                points.append(operator.intact(period))
            for listener in listeners:
                listener(run, points)
