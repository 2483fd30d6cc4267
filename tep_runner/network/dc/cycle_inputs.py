"""A cycle's loads, offers and ratings for any plan. They take as long as its LP, so they are kept."""

from typing import NamedTuple

import numpy as np
from cachetools import LRUCache

from tep_runner.network.plant_worth import Offered, offered_by_projects
from tep_runner.problem.arrays import Floats
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.problem import Problem

_MOST_NUMBERS = 30_000_000


class CycleInputs(NamedTuple):
    """By period."""

    cycle: range
    load_mw: Floats  # by bus, less what must run
    offered_mw: Floats
    limits: FlowLimits
    least_cost_per_h: Floats
    by_projects: Offered  # whether they are built or not


class InputStore:
    def __init__(self, problem: Problem) -> None:
        self._bare = problem.equipped(problem.empty_plan())
        width = problem.bus_count + len(problem.fleet.offers.generator) + 2 * problem.corridor_count
        self._kept = LRUCache[range, CycleInputs](
            1 + _MOST_NUMBERS // (width * len(problem.timetable.cycle_of(0)))
        )

    def of(self, problem: Problem, cycle: range) -> CycleInputs:
        """For a problem that is equipped for the plan."""
        if cycle not in self._kept:
            self._kept[cycle] = self._without_projects(cycle)
        bare, fleet = self._kept[cycle], problem.fleet
        is_built, own = fleet.may_run[cycle.start // problem.timetable.rows], bare.by_projects
        offered_mw, unit = bare.offered_mw.copy(), fleet.offers.generator[own.offers]
        offered_mw[:, own.offers] = own.room_mw * is_built[unit]
        cost_per_h = bare.least_cost_per_h + fleet.idle_cost_per_h @ (is_built & (fleet.project >= 0))
        load_mw, forced_mw = bare.load_mw.copy(), own.forced_mw * is_built[unit]
        if forced_mw.any():
            np.subtract.at(load_mw.T, fleet.bus[unit], forced_mw.T)
            cost_per_h += forced_mw @ fleet.offers.cost_per_mwh[own.offers]
        return bare._replace(load_mw=load_mw, offered_mw=offered_mw, least_cost_per_h=cost_per_h)

    def _without_projects(self, cycle: range) -> CycleInputs:
        bare, periods = self._bare, np.array(cycle)
        return CycleInputs(
            cycle,
            bare.injections.in_periods(periods)[0],
            bare.fleet.offered_mw(bare.fleet.ranges(periods)),
            bare.ratings.of_periods(periods, False),
            bare.fleet.least_cost_in(periods),
            offered_by_projects(bare, periods),
        )
