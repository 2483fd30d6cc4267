"""Generators and stores that a model may or may not build.

The problem's fleet lets each of them do anything that it could, or nothing. These rows tie that to
its project.
"""

from typing import Literal

import numpy as np

from tep_runner.models.investment import Investment
from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.problem import Problem


class Plants:
    """The uncertain units of one state."""

    def __init__(self, program: Program, problem: Problem, investment: Investment, state: State) -> None:
        self._program, self._problem, self._state, fleet = program, problem, state, problem.fleet
        _, lost_units, lost_buses, _ = problem.contingencies[state.contingency]
        is_uncertain = fleet.is_uncertain[state.period // problem.timetable.rows] & ~np.isin(
            fleet.bus, lost_buses
        )
        self._units = np.setdiff1d(np.flatnonzero(is_uncertain), lost_units).astype(np.int64)
        self._built = investment.is_built(problem.stage_of[state.period], fleet.project[self._units])
        kind: Literal[1, 2, 3] = 1 if state.is_intact else 3 if lost_units else 2  # of `Ranges`
        loose, own = (each.ranges(np.array([state.period])) for each in (fleet, fleet.as_built))
        # The model counts their output from the least that any plan has.
        self._origin_mw, self._room_mw = loose.least_mw[0, self._units], loose[kind][0]
        self._low_mw, self._high_mw = (mw[0, self._units] for mw in (own.least_mw, own.least_mw + own[kind]))

    def limit_units(self, output: Ints, unit: Ints) -> None:
        """For columns that each hold a part of one unit's output."""
        own = np.isin(unit, self._units)
        parts = Term(1.0, output[own], np.searchsorted(self._units, unit[own]))
        self._limit(parts, np.arange(len(self._units)), np.zeros(len(self._units)))

    def limit_buses(self, generation: Ints) -> None:
        """For columns that hold sums by bus."""
        fleet = self._problem.fleet
        buses, rows = np.unique(fleet.bus[self._units], return_inverse=True)
        others_mw = self._room_mw.copy()
        others_mw[[*self._units, *self._problem.contingencies[self._state.contingency].generators]] = 0.0
        self._limit(Term(1.0, generation[buses]), rows, fleet.by_bus(others_mw)[buses])

    def limit_charging(self, charge: Ints) -> None:
        stores = self._problem.fleet.stores
        if (own := np.isin(self._units, stores)).any():
            columns = charge[np.searchsorted(stores, self._units[own])]
            self._program.add_rows(
                -np.inf, 0.0, Term(1.0, columns), Term(-self._high_mw[own], self._built[own])
            )

    def pay_idle_costs(self, weight: float) -> None:
        """What their cost curves say of no output."""
        cost = weight * self._problem.fleet.idle_cost_per_h[self._units]
        if (own := cost != 0).any():
            paid = self._program.add_columns(0.0, 1.0, cost[own])
            self._program.add_rows(0.0, 0.0, Term(1.0, paid), Term(-1.0, self._built[own]))

    def _limit(self, output: Term, rows: Ints, others_mw: Floats) -> None:
        """low y <= output <= high y + the others' room, where each unit counts in one of the `rows`."""
        if len(self._units) > 0:
            origin_mw = np.bincount(rows, self._origin_mw)
            self._program.add_rows(-origin_mw, np.inf, output, Term(-self._low_mw, self._built, rows))
            self._program.add_rows(
                -np.inf, others_mw - origin_mw, output, Term(-self._high_mw, self._built, rows)
            )
