"""Each store through its hardest cycle, which is the one in which it discharges most."""

import numpy as np

from tep_runner.network.operator import Point
from tep_runner.problem.arrays import Ints
from tep_runner.problem.problem import Problem
from tep_runner.study.tables import Cell, Table, period_cells, tidy


class Charge:
    def __init__(self, problem: Problem) -> None:
        """For a problem that is equipped for the plan."""
        self._problem = problem
        self._output_mw, self._stored_mwh = np.zeros((2, problem.period_count, len(problem.fleet.stores)))

    def add(self, periods: Ints, points: list[Point]) -> None:
        self._output_mw[periods] = [point.above_least_mw[self._problem.fleet.stores] for point in points]
        self._stored_mwh[periods] = [point.stored_mwh for point in points]

    def table(self) -> Table:
        problem, fleet, timetable, rows = (
            self._problem,
            self._problem.fleet,
            self._problem.timetable,
            list[list[Cell]](),
        )
        assert problem.system.storage is not None
        for given in range(len(timetable.given)):
            cycles = timetable.cycles(given)
            discharged = np.array(
                [self._output_mw[each.start : each.stop].clip(min=0).sum(axis=0) for each in cycles]
            )
            power_mw = fleet.ranges(np.array([cycles[0].start])).intact_mw[0, fleet.stores]
            rows += [
                [
                    *period_cells(problem, given),
                    fleet.name[fleet.stores[store]],
                    problem.system.buses[fleet.bus[fleet.stores[store]]],
                    timetable.profiles.hour[period % timetable.rows],
                    tidy(self._output_mw[period, store], problem.noise_mw),
                    tidy(self._stored_mwh[period, store], problem.noise_mw),
                    tidy(
                        100 * self._stored_mwh[period, store] / problem.system.storage.energy_mwh[store], 1e-6
                    ),
                ]
                for store in np.flatnonzero(power_mw).tolist()
                for period in cycles[int(discharged[:, store].round(6).argmax())]
            ]
        return Table(
            ["stage", "scenario", "storage", "bus", "hour", "output_mw", "stored_mwh", "stored_percent"], rows
        )
