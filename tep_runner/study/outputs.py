"""What each generator gives, and the buses' LMPs, for each stage and scenario: means over its hours."""

import numpy as np

from tep_runner.network.operator import Operator, Point
from tep_runner.problem.arrays import NONE, Ints
from tep_runner.problem.graph import islands
from tep_runner.problem.scales import significant
from tep_runner.study.tables import Cell, Table, period_cells, tidy

_PRICE_DIGITS = 7  # the kernels' tie-breaks come after these


class Outputs:
    def __init__(self, operator: Operator) -> None:
        problem = self._problem = operator.problem
        self._operator, count = operator, len(problem.timetable.given)
        self._mean_mw = np.zeros((count, len(problem.fleet)))
        self._peak_mw = np.full_like(self._mean_mw, -np.inf)
        self._lmp_per_mwh = np.zeros((count, problem.bus_count))  # nan: not known in every hour

    def add(self, given: int, periods: Ints, points: list[Point]) -> None:
        problem, duration = self._problem, self._problem.timetable.profiles.duration
        share = duration[periods % len(duration)] / duration.sum()
        unknown = np.full(problem.bus_count, np.nan)
        output_mw = problem.fleet.ranges(periods).least_mw + [point.above_least_mw for point in points]
        prices = [unknown if point.lmp_per_mwh is None else point.lmp_per_mwh for point in points]
        self._mean_mw[given] += share @ output_mw
        self._peak_mw[given] = np.maximum(self._peak_mw[given], output_mw.max(axis=0))
        self._lmp_per_mwh[given] += share @ prices

    def table(self) -> Table:
        """A bus without generation has a row for its price, if any. Lost load has one where it occurs."""
        problem, fleet, rows = self._problem, self._problem.fleet, list[list[Cell]]()
        has_prices = not np.isnan(self._lmp_per_mwh).all()
        for given, amounts_mw in enumerate(np.stack([self._mean_mw, self._peak_mw], axis=2)):
            is_listed = fleet.may_run[given] | (fleet.project == NONE)
            is_listed[fleet.lost_load] = amounts_mw[fleet.lost_load, 1] > problem.noise_mw
            units = np.flatnonzero(is_listed)
            others = np.setdiff1d(np.arange(problem.bus_count * has_prices), fleet.bus[units])
            buses, names = (
                np.append(fleet.bus[units], others),
                [*(fleet.name[each] for each in units), *[""] * len(others)],
            )
            amounts_mw, prices = np.pad(amounts_mw[units], ((0, len(others)), (0, 0))), self._prices(given)
            for at in np.argsort(buses, kind="stable"):
                mean_mw, peak_mw = (tidy(mw, problem.noise_mw) for mw in amounts_mw[at])
                bus = problem.system.buses[buses[at]]
                rows.append(
                    [*period_cells(problem, given), bus, names[at], mean_mw, peak_mw, prices[buses[at]]]
                )
        table = Table(["stage", "scenario", "bus", "generator", "generation_mw", "peak_mw", "price"], rows)
        is_steady = problem.timetable.rows == 1
        return table.without(
            generator=problem.system.generators is None and bool(fleet.is_generator.all()),
            peak_mw=is_steady,
            price=not has_prices,
        )

    def _prices(self, given: int) -> list[float | None]:
        """A bus that no generator reaches has none."""
        problem = self._problem
        circuits = self._operator.circuits[problem.stage_of[given * problem.timetable.rows]]
        island = islands(problem.system, circuits > 0)
        noise = problem.fleet.dearest_per_mwh / 10**_PRICE_DIGITS
        prices = np.where(np.isin(island, island[problem.fleet.bus]), self._lmp_per_mwh[given], np.nan)
        return [None if np.isnan(each) else significant(tidy(each, noise), _PRICE_DIGITS) for each in prices]
