"""A year's operating cost, generation, curtailment, unserved energy and carbon."""

import numpy as np

from tep_runner.network.operator import Operator, Point
from tep_runner.problem.arrays import Ints
from tep_runner.problem.energy import Energy, year_energy
from tep_runner.study.tables import Table, tidy


class Meter:
    """Adds up what one operator's intact states give, by stage."""

    def __init__(self, operator: Operator) -> None:
        problem = self._problem = operator.problem
        self._output_mwh = np.zeros((problem.stage_count, len(problem.fleet)))
        self._shed_mwh = np.zeros(problem.stage_count)
        self.cost = 0.0  # of all stages and years, discounted. What a failing state sheds is not in it

    def add(self, periods: Ints, points: list[Point]) -> None:
        """For periods of one stage."""
        problem, fleet = self._problem, self._problem.fleet
        stage, hours, ranges = (
            problem.stage_of[periods[0]],
            problem.timetable.hours[periods],
            fleet.ranges(periods),
        )
        above_least_mw = np.array([point.above_least_mw for point in points])
        output_mw = ranges.least_mw + above_least_mw
        loss_mw = [np.sum(point.by_corridor.get("loss_mw", 0.0)) for point in points]
        lacking_mw = problem.timetable.load_mw(periods).sum(axis=1) + loss_mw - output_mw.sum(axis=1)
        self._output_mwh[stage] += hours @ output_mw
        self._shed_mwh[stage] += hours @ (lacking_mw * (lacking_mw > 10 * problem.tolerance_mw))
        if len(fleet.stores) > 0:  # what a store discharges is paid for, also while it charges
            above_least_mw[:, fleet.stores] += [point.charge_mw for point in points]
        taken_mw = fleet.offered_mw(ranges._replace(intact_mw=above_least_mw))
        cost_per_h = fleet.least_cost_in(periods) + taken_mw @ fleet.offers.cost_per_mwh
        self.cost += float(problem.weight[periods] @ cost_per_h)

    def energy(self, stage: int) -> Energy:
        """Load that a failing state sheds counts as unserved too."""
        found = year_energy(self._problem, stage, self._output_mwh[stage])
        return found._replace(unserved_mwh=tidy(found.unserved_mwh + self._shed_mwh[stage]))

    def by_stage(self) -> list[Energy]:
        return list(map(self.energy, range(self._problem.stage_count)))


def energy_table(cases: dict[str, list[Energy]]) -> Table:
    """From each case's energy by stage."""
    rows = [(stage + 1, case, *each) for case, found in cases.items() for stage, each in enumerate(found)]
    return Table(["stage", "case", *Energy._fields], sorted(rows, key=lambda row: row[0]))
