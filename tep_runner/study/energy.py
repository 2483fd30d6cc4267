"""A year's generation, curtailment, unserved energy and carbon, with the plan and without it."""

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.network.model import NetworkModel
from tep_runner.network.operator import Operator, Point
from tep_runner.problem.arrays import Ints
from tep_runner.problem.energy import Energy, year_energy
from tep_runner.study.deadline import Deadline
from tep_runner.study.tables import Table, tidy


class Meter:
    """Adds up what one operator's intact states give, by stage."""

    def __init__(self, operator: Operator) -> None:
        problem = self._problem = operator.problem
        self._output_mwh = np.zeros((problem.stage_count, len(problem.fleet)))
        self._shed_mwh = np.zeros(problem.stage_count)

    def add(self, periods: Ints, points: list[Point]) -> None:
        """For periods of one stage."""
        problem, stage, hours = (
            self._problem,
            self._problem.stage_of[periods[0]],
            self._problem.timetable.hours[periods],
        )
        output_mw = problem.fleet.ranges(periods).least_mw + [point.above_least_mw for point in points]
        loss_mw = [np.sum(point.by_corridor.get("loss_mw", 0.0)) for point in points]
        lacking_mw = problem.timetable.load_mw(periods).sum(axis=1) + loss_mw - output_mw.sum(axis=1)
        self._output_mwh[stage] += hours @ output_mw
        self._shed_mwh[stage] += hours @ (lacking_mw * (lacking_mw > 10 * problem.tolerance_mw))

    def energy(self, stage: int) -> Energy:
        """Load that a failing state sheds counts as unserved too."""
        found = year_energy(self._problem, stage, self._output_mwh[stage])
        return found._replace(unserved_mwh=tidy(found.unserved_mwh + self._shed_mwh[stage]))


class EnergyBalance:
    def __init__(self, model: NetworkModel, checked: Verification, with_plan: Meter) -> None:
        self._model, stages = model, range(model.problem.stage_count)
        self._with = [with_plan.energy(stage) for stage in stages]
        self._with[-1] = checked.energy or self._with[-1]  # where dispatches tie, the one of result.json
        self._without: list[Energy] = [] if checked.plan.added.any() else self._with

    @property
    def is_complete(self) -> bool:
        return len(self._without) > 0

    def run_without_plan(self, deadline: Deadline) -> None:
        problem = self._model.problem
        if self.is_complete:
            return
        operator = self._model.operator(problem.empty_plan(), deadline.poll)
        meter = Meter(operator)
        for given in range(len(problem.timetable.given)):
            for cycle in problem.timetable.cycles(given):
                deadline.poll()
                meter.add(np.array(cycle), list(map(operator.intact, cycle)))
        self._without = [meter.energy(stage) for stage in range(problem.stage_count)]

    def table(self) -> Table:
        rows = [
            (stage + 1, case, *found[stage])
            for stage in range(len(self._with))
            for case, found in (("with the plan", self._with), ("without it", self._without))
            if found
        ]
        return Table(["stage", "case", *Energy._fields], rows)
