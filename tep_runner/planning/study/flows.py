"""Flows and dispatch for each stage and scenario. Its hours, if it has several, are summarised."""

from dataclasses import dataclass, field

import numpy as np

from tep_runner.evaluation.certificates import in_service
from tep_runner.planning.study.deadline import Deadline
from tep_runner.planning.study.operation import Operator, Point
from tep_runner.planning.study.tables import Cell, Table, corridor_cells, tidy
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import INTACT, State
from tep_runner.problem.scales import significant

_AT_THE_LIMIT = 0.999
_MOST_SHOWN_FLOWS = 500_000  # of single outages, for the page: a few megabytes
_SAME = 1e-7  # of a loading
_RAISED = 1e-4
_RUN = 240  # periods summarised at once


@dataclass
class Picture:
    """One period, intact and after its most telling outages."""

    period: int
    point: Point
    outages: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    flow_mw: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # by outage and corridor
    strain: Floats = field(
        default_factory=lambda: np.zeros(0)
    )  # the highest loading that it raises; inf: sheds


def loading(flow_mw: Floats, circuits: Floats | Ints, full_mw: FlowLimits) -> Floats:
    """As a share. Corridors go along the last axis."""
    return np.asarray(np.abs(flow_mw) / (np.maximum(circuits, 1) * np.where(flow_mw < 0, *full_mw)))


class Flows:
    """Making one runs every intact period. Its arrays are by given period, and by corridor, unit or bus."""

    def __init__(self, operator: Operator, shed_mw: Floats | None = None) -> None:
        """`shed_mw` is the worst of each period. One that fails is more strained than any that does not."""
        problem = self._problem = operator.problem
        self.operator, self._rows, count = operator, problem.timetable.rows, len(problem.timetable.given)
        shape = count, problem.corridor_count
        self.flow_mw, self.hours_at_limit, self.worst_loading = np.zeros((3, *shape))
        self.loading, self.peak_period = np.full(shape, -1.0), np.zeros(shape, dtype=np.int64)
        self.worst_outage, self.worst_period = np.full((2, *shape), INTACT)
        self.is_raised = np.zeros(shape, dtype=bool)  # by any outage
        self._mean_mw, self._peak_mw = (
            np.zeros((count, len(problem.fleet))),
            np.full((count, len(problem.fleet)), -np.inf),
        )
        self._price_per_mwh = np.zeros((count, problem.bus_count))
        self._strain = np.zeros(problem.period_count)
        if shed_mw is not None:
            self._strain += (
                (shed_mw > problem.tolerance_mw) * shed_mw / problem.tolerance_mw * problem.corridor_count
            )
        self._full_mw, self._emergency_mw = problem.full_load_mw(State(0)), problem.full_load_mw(State(0, 0))
        self.pictures: list[Picture] = []  # for each given period: its hour of most strain
        self.outage_periods = 0  # those whose outages have all been run
        for given in range(count):
            self._run_intact(given)

    def run_outages(self, deadline: Deadline) -> None:
        """The pictured periods first, and then the others by their strain."""
        pictured = {picture.period: picture for picture in self.pictures}
        for period in dict.fromkeys([*pictured, *np.argsort(-self._strain, kind="stable").tolist()]):
            deadline.poll()
            picture = pictured.get(period)
            self._run_outages(period, picture.point if picture else self.operator.intact(period), picture)
            self.outage_periods += 1

    def flow_table(self) -> Table:
        problem, rows = self._problem, list[list[Cell]]()
        for given, picture in enumerate(self.pictures):
            circuits = self.operator.circuits[problem.stage_of[picture.period]]
            for k in np.flatnonzero(circuits).tolist():
                outage, is_known = int(self.worst_outage[given, k]), self.worst_outage[given, k] != INTACT
                rows.append(
                    [
                        *self._period_cells(given),
                        *corridor_cells(problem, k),
                        int(circuits[k]),
                        tidy(self.flow_mw[given, k], problem.noise_mw),
                        tidy(100 * self.loading[given, k]),
                        self._hour(self.peak_period[given, k]),
                        tidy(self.hours_at_limit[given, k]),
                        problem.describe_outage(outage).removeprefix("outage of ") if is_known else None,
                        outage + 1 if 0 <= outage < problem.corridor_count else None,
                        tidy(100 * self.worst_loading[given, k]) if is_known else None,
                        self._hour(self.worst_period[given, k]) if is_known else None,
                    ]
                )
        columns = "stage scenario corridor from_bus to_bus circuits flow_mw loading_percent peak_hour"
        columns += " hours_at_limit worst_outage worst_outage_corridor worst_loading_percent worst_hour"
        is_steady = self._rows == 1
        return Table(columns.split(), rows).without(
            peak_hour=is_steady, hours_at_limit=is_steady, worst_hour=is_steady
        )

    def raised_rows(self) -> list[bool]:
        """For each row of `flow_table`: whether any outage raises that corridor's loading."""
        stages = self._problem.stage_of[:: self._rows]
        return self.is_raised[self.operator.circuits[stages] > 0].tolist()

    def dispatch_table(self) -> Table:
        """Where there are prices, buses without generation have a row for theirs."""
        problem, fleet, rows = self._problem, self._problem.fleet, list[list[Cell]]()
        has_prices = self.operator.has_prices and not np.isnan(self._price_per_mwh).all()
        others = np.setdiff1d(np.arange(problem.bus_count), fleet.bus).tolist() if has_prices else []
        for given, prices in enumerate(self._price_per_mwh):
            island = islands(problem.system, self.operator.circuits[problem.stage_of[given * self._rows]] > 0)
            prices = np.where(np.isin(island, island[fleet.bus]), prices, np.nan)
            outputs = zip(
                fleet.bus.tolist(), fleet.name, self._mean_mw[given], self._peak_mw[given], strict=True
            )
            for bus, name, mean_mw, peak_mw in sorted(
                [*outputs, *((bus, "", 0.0, 0.0) for bus in others)], key=lambda each: each[0]
            ):
                amounts_mw = tidy(mean_mw, problem.noise_mw), tidy(peak_mw, problem.noise_mw)
                price = (
                    None
                    if np.isnan(prices[bus])
                    else significant(tidy(prices[bus], 1e-7 * fleet.dearest_per_mwh), 7)
                )
                rows.append([*self._period_cells(given), problem.system.buses[bus], name, *amounts_mw, price])
        table = Table(["stage", "scenario", "bus", "generator", "generation_mw", "peak_mw", "price"], rows)
        return table.without(
            generator=problem.system.generators is None, peak_mw=self._rows == 1, price=not has_prices
        )

    def _run_intact(self, given: int) -> None:
        problem, every = self._problem, np.arange(self._problem.corridor_count)
        periods = np.arange(given * self._rows, (given + 1) * self._rows)
        duration = problem.timetable.profiles.duration
        circuits, unknown = (
            self.operator.circuits[problem.stage_of[periods[0]]],
            np.full(problem.bus_count, np.nan),
        )
        picture = None
        for first in range(0, self._rows, _RUN):
            run, share = periods[first : first + _RUN], duration[first : first + _RUN] / duration.sum()
            points = [self.operator.intact(period) for period in run.tolist()]
            flow_mw = np.array([point.flow_mw for point in points])
            shares = loading(flow_mw, circuits, self._full_mw)
            # The size of the flow settles ties, and with them the peak of an unlimited corridor.
            top = (shares.round(7) + 1e-9 * np.abs(flow_mw) / (np.abs(flow_mw).max() + 1)).argmax(axis=0)
            is_peak = (shares[top, every] > self.loading[given] + _SAME) | (
                (shares[top, every] == 0) & (np.abs(flow_mw[top, every]) > np.abs(self.flow_mw[given]))
            )
            self.loading[given, is_peak], self.flow_mw[given, is_peak] = (
                shares[top, every][is_peak],
                flow_mw[top, every][is_peak],
            )
            self.peak_period[given, is_peak] = run[top][is_peak]
            self.hours_at_limit[given] += problem.timetable.hours[run] @ (shares >= _AT_THE_LIMIT)
            output_mw = problem.fleet.ranges(run).least_mw + [point.above_least_mw for point in points]
            self._mean_mw[given] += share @ output_mw
            self._peak_mw[given] = np.maximum(self._peak_mw[given], output_mw.max(axis=0))
            self._price_per_mwh[given] += share @ [
                unknown if each.price_per_mwh is None else each.price_per_mwh for each in points
            ]
            self._strain[run] += (shares**4).sum(axis=1)
            if picture is None or self._strain[run].max() > self._strain[picture.period]:
                picture = Picture(int(run[self._strain[run].argmax()]), points[self._strain[run].argmax()])
        self.pictures += filter(None, [picture])

    def _run_outages(self, period: int, point: Point, picture: Picture | None) -> None:
        problem, given = self._problem, period // self._rows
        built = self.operator.circuits[problem.stage_of[period]]
        before = loading(point.flow_mw, built, self._emergency_mw)
        for outages, flow_mw, is_served in self.operator.after_outages(period, point):
            shares = loading(flow_mw.T, in_service(built, outages).T, self._emergency_mw)
            highest = shares.max(axis=0)
            is_worse = (highest > self.worst_loading[given] + _SAME) | (self.worst_outage[given] == INTACT)
            self.worst_outage[given, is_worse] = outages[(shares >= highest - _SAME).argmax(axis=0)][is_worse]
            self.is_raised[given] |= highest > before + _RAISED
            self.worst_loading[given, is_worse], self.worst_period[given, is_worse] = (
                highest[is_worse],
                period,
            )
            if picture is not None:
                rise = shares - before  # it also settles ties at 100%
                strain = np.where(is_served, ((shares + 0.01 * rise) * (rise > 0.01)).max(axis=1), np.inf)
                self._picture_outages(picture, outages, flow_mw.T, strain)

    def _picture_outages(self, picture: Picture, outages: Ints, flow_mw: Floats, strain: Floats) -> None:
        most = max(_MOST_SHOWN_FLOWS // (len(self.pictures) * flow_mw.shape[1]), 1)
        if len(picture.strain) == most and strain.max() <= picture.strain[-1]:
            return
        strain = np.append(picture.strain, strain)
        kept = np.argsort(-strain.round(7), kind="stable")[:most]
        picture.outages, picture.strain = np.append(picture.outages, outages)[kept], strain[kept]
        picture.flow_mw = np.vstack([picture.flow_mw.reshape(-1, flow_mw.shape[1]), flow_mw])[kept]

    def _period_cells(self, given: int) -> tuple[int, str]:
        return int(self._problem.stage_of[given * self._rows]) + 1, self._problem.timetable.given[
            given
        ].scenario

    def _hour(self, period: int) -> str:
        return self._problem.timetable.profiles.hour[period % self._rows]
