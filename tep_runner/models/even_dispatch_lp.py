"""The dispatch that loads the network least, for showing a plan where there are no prices to choose by."""

import numpy as np

from tep_runner.models.dispatch_lp import Dispatch, DispatchLp, Shedding
from tep_runner.models.program import Term
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.flow_limits import full_load_mw

# Bands of loading, and what crossing each one costs. A convex penalty spreads the flows out.
_BAND_WIDTHS = np.array([0.5, 0.25, 0.15, np.inf])
_BAND_PRICES = np.array([0.1, 1.0, 3.0, 9.0])


class EvenDispatchLp(DispatchLp):
    """The lowest peak loading first. Below that peak, which one corridor may force, the others are eased.

    It is not for systems with storage.
    """

    _most_peak = np.inf

    def solve(self, period: int, shedding: Shedding | None = None) -> Dispatch:
        self._aim_below(np.inf)
        lowest = super().solve(period, shedding)
        if not lowest.is_served:
            return lowest
        self._aim_below(float(self._program.values()[self._peak[0]]) + 1e-8)
        eased = super().solve(period, shedding)
        return eased if eased.is_served else lowest

    def _move_to(self, cycle: range) -> None:
        if len(self._problem.ratings.hourly) > 0:  # which stand in its rows
            return self._start(cycle)
        super()._move_to(cycle)

    def _start(self, cycle: range) -> None:
        super()._start(cycle)
        program, problem, flows = self._program, self._problem, self._hours[0].states[INTACT].flows
        full_mw = (
            np.array(full_load_mw(problem.system.corridors, problem.limits(State(cycle[0]))))[
                :, flows.corridors
            ]
            * self._circuits[flows.corridors]
        )
        is_rated = np.isfinite(full_mw[0])
        columns, full_mw = flows.columns[is_rated], full_mw[:, is_rated]
        self._peak = program.add_columns(0.0, [np.inf])
        self._bands = program.add_columns(0.0, _BAND_WIDTHS[:, None, None] * full_mw, unit=problem.unit_mw)
        for sign, size_mw in zip((-1.0, 1.0), full_mw, strict=True):
            program.add_rows(
                -np.inf, 0.0, Term(sign, columns), Term(-size_mw, self._peak.repeat(len(columns)))
            )
        bands = (Term(sign, band[side]) for band in self._bands for side, sign in enumerate((1.0, -1.0)))
        program.add_rows(0.0, 0.0, Term(1.0, columns), *bands)
        self._usual_mw = float(np.median(full_mw)) if len(columns) else 1.0
        self._band_costs = (
            _BAND_PRICES[:, None, None] / _BAND_PRICES[-1] * (self._usual_mw / full_mw).clip(max=10)
        )
        self._aim_below(self._most_peak)

    def _aim_below(self, most_peak: float) -> None:
        """With no limit on the peak, minimise it; with one, the bands."""
        program, self._most_peak, is_first = self._program, most_peak, most_peak == np.inf
        program.set_bounds(self._peak, 0.0, most_peak)
        program.set_costs(self._peak, [self._usual_mw * is_first])
        program.set_costs(self._bands, self._band_costs * (not is_first))
