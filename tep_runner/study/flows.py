"""Flows for each stage and scenario. Its hours, if it has several, are summarised."""

from collections import defaultdict
from functools import cached_property, partial

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.formats.plans import corridor_cells
from tep_runner.network.choice import network_model
from tep_runner.network.operator import Operator, Point
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.energy import has_energy_figures
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.problem import Problem
from tep_runner.study.charge import Charge
from tep_runner.study.deadline import Deadline
from tep_runner.study.energy import Meter
from tep_runner.study.figures.layout import positions
from tep_runner.study.outputs import Outputs
from tep_runner.study.schedule import Schedule
from tep_runner.study.tables import Cell, Table, period_cells, tidy
from tep_runner.study.trials import run_intact
from tep_runner.study.voltages import Voltages

_AT_THE_LIMIT = 0.999
MOST_SHOWN_FLOWS = 250_000  # of single outages, for the page: a few megabytes
_SAME = 1e-7  # of a loading
_RAISED = 1e-4
SHEDS = 1e3


class Picture:
    """One period, intact and after its most telling outages."""

    def __init__(self, period: int, point: Point) -> None:
        self.period, self.point = period, point
        self.outages: Ints = np.zeros(0, dtype=np.int64)
        self.flow_mw: Floats = np.zeros((0, len(point.flow_mw)))  # by outage and corridor
        self.strain: Floats = np.zeros(0)  # the highest loading that each one raises; from SHEDS on, it sheds

    def flows_mw(self, contingency: int) -> Floats | None:
        if contingency == INTACT:
            return self.point.flow_mw
        return next(iter(self.flow_mw[self.outages == contingency]), None)

    def keep_hardest(self, outages: Ints, flow_mw: Floats, strain: Floats, most: int) -> None:
        if len(self.strain) < most or strain.max() > self.strain[-1]:
            strain = np.append(self.strain, strain)
            kept = np.argsort(-strain.round(7), kind="stable")[:most]
            self.outages, self.strain = np.append(self.outages, outages)[kept], strain[kept]
            self.flow_mw = np.vstack([self.flow_mw, flow_mw])[kept]


def loading(flow_mw: Floats, circuits: Floats | Ints, full_mw: FlowLimits) -> Floats:
    """As a share. Corridors go along the last axis."""
    return np.asarray(np.abs(flow_mw) / (np.maximum(circuits, 1) * np.where(flow_mw < 0, *full_mw)))


def flows_of(problem: Problem, checked: Verification) -> "Flows":
    """The intact ones alone, where there is no study."""
    return Flows(network_model(problem).as_built(checked.shunt_mvar).operator(checked.plan))


class Flows:
    """Making one runs every intact period. Its arrays are by given period and corridor."""

    def __init__(self, operator: Operator, checked: Verification | None = None) -> None:
        """By the verification, a period that fails is more strained than any that does not."""
        problem = self._problem = operator.problem
        self.operator, self._rows, count = operator, problem.timetable.rows, len(problem.timetable.given)
        shape = count, problem.corridor_count
        self.flow_mw, self.hours_at_limit, self.worst_loading = np.zeros((3, *shape))
        self.loading, self.peak_period = np.full(shape, -1.0), np.zeros(shape, dtype=np.int64)
        self.worst_outage, self.worst_period = np.full((2, *shape), INTACT)
        self._at_peak: dict[str, Floats] = defaultdict(partial(np.zeros, shape))  # by column
        self.voltages: Voltages | None = None  # if the model has any
        self.is_raised = np.zeros(shape, dtype=bool)  # by any outage
        self.outputs, self._strain = Outputs(operator), np.zeros(problem.period_count)
        self._shed_mw, self.schedule = checked.shed_mw if checked else {}, Schedule(operator)
        self._worst_mw = np.zeros(problem.period_count) if checked is None else checked.worst_shed_mw
        self._worst_mw = self._worst_mw * (self._worst_mw > problem.tolerance_mw)
        self.meter = Meter(operator) if has_energy_figures(problem) else None
        self.charge = Charge(problem) if problem.has_storage else None
        self.pictures: list[Picture] = []  # for each given period: its hour of most strain
        self.contingency_periods = 0  # those whose outages have all been run
        run_intact(operator, Deadline(), self._add_intact)

    def run_contingencies(self, deadline: Deadline) -> None:
        """The pictured periods first, and then the others by their strain."""
        pictured = {picture.period: picture for picture in self.pictures}
        for period in dict.fromkeys([*pictured, *np.lexsort((-self._strain, -self._worst_mw)).tolist()]):
            deadline.poll()
            picture = pictured.get(period)
            self._run_contingencies(
                period, picture.point if picture else self.operator.intact(period), picture
            )
            self.contingency_periods += 1

    def table(self) -> Table:
        problem, rows, at_peak = self._problem, list[list[Cell]](), self._at_peak or {"flow_mw": self.flow_mw}
        for given, picture in enumerate(self.pictures):
            circuits = self.operator.circuits[problem.stage_of[picture.period]]
            for k in np.flatnonzero(circuits).tolist():
                outage, is_known = int(self.worst_outage[given, k]), self.worst_outage[given, k] != INTACT
                rows.append(
                    [
                        *period_cells(problem, given),
                        *corridor_cells(problem.system, k),
                        int(circuits[k]),
                        *(tidy(mw[given, k], problem.noise_mw) for mw in at_peak.values()),
                        tidy(100 * self.loading[given, k]),
                        self._hour(self.peak_period[given, k]),
                        tidy(self.hours_at_limit[given, k]),
                        problem.contingencies.describe(outage).removeprefix("outage of ")
                        if is_known
                        else None,
                        problem.contingencies[outage].corridor + 1 or None,
                        tidy(100 * self.worst_loading[given, k]) if is_known else None,
                        self._hour(self.worst_period[given, k]) if is_known else None,
                        problem.system.corridors.name[k] or None,
                    ]
                )
        columns = f"stage scenario corridor from_bus to_bus circuits {' '.join(at_peak)}"
        columns += " loading_percent peak_hour hours_at_limit"
        columns += " worst_outage worst_outage_corridor worst_loading_percent worst_hour name"
        is_steady = self._rows == 1
        return Table(columns.split(), rows).without(
            peak_hour=is_steady,
            hours_at_limit=is_steady,
            worst_hour=is_steady,
            name=not problem.system.corridors.name.any(),
        )

    @cached_property
    def positions(self) -> Floats:
        """Of the buses, for the diagram and the page."""
        return positions(self._problem)

    def strain(self, period: int) -> tuple[float, float]:
        """To rank periods by: first what they shed, and then how loaded their corridors are."""
        return self._worst_mw[period], self._strain[period]

    def raised_rows(self) -> list[bool]:
        """For each row of `table`: whether any outage raises that corridor's loading."""
        stages = self._problem.stage_of[:: self._rows]
        return self.is_raised[self.operator.circuits[stages] > 0].tolist()

    def _add_intact(self, run: Ints, points: list[Point]) -> None:
        problem, given = self._problem, int(run[0]) // self._rows
        circuits = self.operator.circuits[problem.stage_of[run[0]]]
        flow_mw = np.array([point.flow_mw for point in points])
        shares = loading(flow_mw, circuits, self.operator.full_load(run, False))
        self._raise_peaks(given, run, flow_mw, shares)
        for period, point in zip(run, points, strict=True):
            for column, amounts in point.by_corridor.items():
                np.copyto(self._at_peak[column][given], amounts, where=self.peak_period[given] == period)
            if point.by_bus:
                self.voltages = self.voltages or Voltages(problem)
                self.voltages.add_intact(given, point)
        self.hours_at_limit[given] += problem.timetable.hours[run] @ (shares >= _AT_THE_LIMIT)
        self.outputs.add(given, run, points)
        for each in (self.schedule, self.meter, self.charge):
            if each is not None:
                each.add(run, points)
        self._strain[run] = (shares**4).sum(axis=1)
        pictures = [*self.pictures[given:], *map(Picture, run.tolist(), points)]
        self.pictures[given:] = [max(pictures, key=lambda each: self.strain(each.period))]

    def _raise_peaks(self, given: int, periods: Ints, flow_mw: Floats, shares: Floats) -> None:
        """The size of the flow settles ties, and with them the peak of an unlimited corridor."""
        top = (shares.round(7) + 1e-9 * np.abs(flow_mw) / (np.abs(flow_mw).max() + 1)).argmax(axis=0)
        top_mw, top_share = (values[top, np.arange(len(top))] for values in (flow_mw, shares))
        is_peak = top_share > self.loading[given] + _SAME
        is_peak |= (top_share == 0) & (np.abs(top_mw) > np.abs(self.flow_mw[given]))
        self.loading[given, is_peak], self.flow_mw[given, is_peak] = top_share[is_peak], top_mw[is_peak]
        self.peak_period[given, is_peak] = periods[top[is_peak]]

    def _run_contingencies(self, period: int, point: Point, picture: Picture | None) -> None:
        problem, given = self._problem, period // self._rows
        built = self.operator.circuits[problem.stage_of[period]]
        full_mw = self.operator.full_load(np.array([period]), True)
        before = loading(point.flow_mw, built, full_mw)[0]
        for outages, flow_mw, is_served, voltage_pu in self.operator.after_contingencies(period, point):
            if self.voltages and voltage_pu is not None:
                self.voltages.widen_range(given, voltage_pu)
            shares = loading(
                flow_mw.T, problem.contingencies.circuits_left_by_state(built, outages).T, full_mw
            )
            highest = shares.max(axis=0)
            is_worse = (highest > self.worst_loading[given] + _SAME) | (self.worst_outage[given] == INTACT)
            self.worst_outage[given, is_worse] = outages[(shares >= highest - _SAME).argmax(axis=0)][is_worse]
            self.is_raised[given] |= highest > before + _RAISED
            self.worst_loading[given, is_worse] = highest[is_worse]
            self.worst_period[given, is_worse] = period
            if picture is not None:
                rise = shares - before  # it also settles ties at 100%
                shed_mw = np.array([self._shed_mw.get(State(period, each), 0.0) for each in outages.tolist()])
                raised = ((shares + 0.01 * rise) * (rise > 0.01)).max(axis=1)
                strain = np.where(is_served, raised, SHEDS + shed_mw / problem.unit_mw)
                most = max(MOST_SHOWN_FLOWS // (len(self.pictures) * len(built)), 1)
                picture.keep_hardest(outages, flow_mw.T, strain, most)

    def _hour(self, period: int) -> str:
        return self._problem.timetable.profiles.hour[period % self._rows]
