"""What is overloaded or cut off before any operator acts, by a plain power flow of every state."""

from typing import NamedTuple

import numpy as np

from tep_runner.formats.plans import corridor_cells
from tep_runner.network.power_flow import Setpoints, Solved
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.problem import Problem
from tep_runner.study.deadline import Deadline
from tep_runner.study.schedule import Schedule
from tep_runner.study.tables import Cell, Table, tidy

_RUN_CELLS = 150_000  # periods x corridors, at once
_MOST_WAITING = 500_000
_ROUNDING = 1e-6  # of a rating
_ROW = np.dtype(
    [*((name, np.int64) for name in ("stage", "contingency", "corridor", "period"))]
    + [(name, float) for name in ("flow_mw", "rating_mw", "loading")]
)


class Islanded(NamedTuple):
    unserved_mw: float
    load_mw: float
    period: int
    buses: Ints  # that have load


class Overloads:
    """Of each stage, contingency and corridor it keeps the worst period, up to `most_rows` of them."""

    def __init__(self, schedule: Schedule, most_rows: int) -> None:
        problem = self._problem = schedule.problem
        self.schedule, self.most_rows, self._parts = schedule, most_rows, [np.zeros(0, _ROW)]
        self.islanded: dict[tuple[int, int, int], Islanded] = {}  # by stage, contingency and first bus
        self._waiting = 0  # rows that are not yet sorted in
        self.has_intact = self.is_complete = self.is_cut = self.is_singular = False
        self.worst: list[np.void | None] = [None] * problem.stage_count  # each stage's worst row
        # By stage, [intact or not] and corridor:
        self.is_overloaded = np.zeros((problem.stage_count, 2, problem.corridor_count), dtype=bool)
        size, rows = max(_RUN_CELLS // problem.corridor_count, 1), problem.timetable.rows
        self._runs = [
            first + np.arange(start, min(start + size, rows))
            for first in range(0, problem.period_count, rows)
            for start in range(0, rows, size)
        ]

    def run_intact(self) -> None:
        try:
            for run in self._runs:
                self._solve(
                    self.schedule.untouched(run), INTACT, self.schedule.operator.full_load(run, False)
                )
        except RuntimeError:
            self.is_singular, self._runs = True, []
        self.has_intact = not self.is_singular
        self.is_complete = self.has_intact and self._problem.states_per_period == 1

    def run_contingencies(self, deadline: Deadline) -> None:
        """The last stage first, as it mostly has the worst."""
        for run in reversed(self._runs) if not self.is_complete else ():
            setpoints, full_mw = self.schedule.untouched(run), self.schedule.operator.full_load(run, True)
            power_flow = self.schedule.power_flow(self._problem.stage_of[run[0]])
            contingencies = self.schedule.operator.contingencies(int(run[0]))
            has_lodfs, intact = power_flow.has_lodfs(contingencies), power_flow.solve(setpoints)
            for outages, lodf in power_flow.lodfs(contingencies[has_lodfs]):
                deadline.poll()
                self._add_single_outages(run, intact.circuit_mw, outages, lodf, full_mw)
            for contingency in contingencies[~has_lodfs].tolist():
                deadline.poll()
                self._solve(setpoints, contingency, full_mw, intact)
        self.is_complete = self.has_intact

    @property
    def rows(self) -> np.ndarray:
        """Worst first. If there are too many, each corridor's worst and those of intact states still stay."""
        if len(self._parts) > 1:
            rows = np.concatenate(self._parts)
            rows = rows[np.argsort(-rows["loading"].round(9), kind="stable")]
            rows = rows[is_first(rows, "stage", "corridor", "contingency")]
            is_kept = is_first(rows, "stage", "corridor") | (rows["contingency"] == INTACT)
            is_kept[: self.most_rows] = True
            self.is_cut |= not is_kept.all()
            self._parts = [rows[is_kept]]
        return self._parts[0]

    def table(self) -> Table:
        problem, system, rows = self._problem, self._problem.system, list[list[Cell]]()
        states = {each: contingency_cells(problem, each) for each in set(self.rows["contingency"].tolist())}
        for stage, contingency, k, period, flow_mw, rating_mw, loading in self.rows.tolist():
            number, *buses = corridor_cells(system, k)
            name, lost = states[contingency]
            amounts = tidy(flow_mw), tidy(rating_mw), tidy(100 * loading)
            place = *buses, system.corridors.name[k] or None, lost
            rows.append([stage + 1, number, name, *amounts, *place, *hour_cells(problem, period)])
        columns = "stage corridor contingency flow_mw rating_mw loading_percent"
        columns += " from_bus to_bus name contingency_corridor scenario hour"
        return without_idle_times(problem, Table(columns.split(), rows)).without(
            name=not system.corridors.name.any()
        )

    def islanded_rows(self) -> list[list[Cell]]:
        """Under `ISLANDED_COLUMNS`, worst first."""
        problem = self._problem
        return [
            [
                stage + 1,
                *contingency_cells(problem, contingency),
                problem.system.bus_list(each.buses) if len(each.buses) else None,
                tidy(each.load_mw),
                tidy(each.unserved_mw),
                *hour_cells(problem, each.period),
            ]
            for (stage, contingency, _), each in sorted(
                self.islanded.items(), key=lambda each: (-tidy(each[1].unserved_mw), each[0])
            )
        ]

    def _solve(
        self, setpoints: Setpoints, contingency: int, full_mw: FlowLimits, intact: Solved | None = None
    ) -> None:
        problem, periods = self._problem, setpoints.periods
        power_flow = self.schedule.power_flow(problem.stage_of[periods[0]])
        solved = power_flow.solve(setpoints, contingency)
        left = problem.contingencies.circuits_left(power_flow.circuits, contingency)
        corridors = np.flatnonzero(left)
        self._add(
            periods,
            np.full(len(corridors), contingency),
            corridors,
            left[corridors],
            solved.circuit_mw[:, corridors],
            full_mw,
        )
        for island in np.flatnonzero(solved.unserved_mw.max(axis=0) > problem.tolerance_mw).tolist():
            self._add_island(periods, contingency, solved, island, intact)

    def _add_island(
        self, periods: Ints, contingency: int, solved: Solved, island: int, intact: Solved | None
    ) -> None:
        """Unless it lacks no more than it did with nothing out."""
        problem, buses = self._problem, np.flatnonzero(solved.island == island)
        unserved_mw = solved.unserved_mw[:, island]
        if intact is not None:
            before = intact.island[buses[0]]
            is_same = (intact.island == before).sum() == len(buses)
            if is_same and (unserved_mw <= intact.unserved_mw[:, before] + problem.tolerance_mw).all():
                return
        at = int(unserved_mw.argmax())
        loaded = buses[problem.timetable.load_mw(periods[[at]])[0, buses] > 0]
        found = Islanded(float(unserved_mw[at]), float(solved.load_mw[at, island]), int(periods[at]), loaded)
        key = int(problem.stage_of[found.period]), contingency, int(buses[0])
        self.islanded[key] = max(self.islanded.get(key, found), found, key=lambda each: each.unserved_mw)

    def _add_single_outages(
        self, periods: Ints, intact_mw: Floats, outages: Ints, lodf: Floats, full_mw: FlowLimits
    ) -> None:
        """Only the pairs of outage and corridor that a bound cannot clear are taken through every period."""
        circuits = self.schedule.operator.circuits[self._problem.stage_of[periods[0]]]
        least_mw = (np.minimum(*full_mw) - np.abs(intact_mw)).min(axis=0)
        is_doubtful = np.abs(lodf) * np.abs(intact_mw[:, outages]).max(axis=0)[:, None] > least_mw
        left = circuits - (outages[:, None] == np.arange(len(circuits)))
        pairs = np.argwhere(is_doubtful & (left > 0))
        for part in np.array_split(pairs, 1 + len(pairs) * len(periods) // (4 * _RUN_CELLS)):
            at, corridors = part.T
            flow_mw = intact_mw[:, corridors] + lodf[at, corridors] * intact_mw[:, outages[at]]
            self._add(periods, outages[at], corridors, left[at, corridors], flow_mw, full_mw)

    def _add(
        self,
        periods: Ints,
        contingencies: Ints,
        corridors: Ints,
        circuits: Ints,
        flow_mw: Floats,
        full_mw: FlowLimits,
    ) -> None:
        """`flow_mw` is that of one circuit, by period and entry of the other arrays."""
        stage = self._problem.stage_of[periods[0]]
        rating_mw = np.where(flow_mw < 0, full_mw.low_mw[:, corridors], full_mw.high_mw[:, corridors])
        is_over = np.abs(flow_mw) > rating_mw * (1 + _ROUNDING) + self._problem.tolerance_mw / circuits
        over = np.flatnonzero(is_over.any(axis=0))
        loading = np.abs(flow_mw[:, over]) / rating_mw[:, over] * is_over[:, over]
        worst, rows = loading.argmax(axis=0), np.zeros(len(over), _ROW)
        rows["stage"], rows["period"], rows["loading"] = stage, periods[worst], loading.max(axis=0)
        rows["contingency"], rows["corridor"] = contingencies[over], corridors[over]
        rows["flow_mw"], rows["rating_mw"] = (circuits[over] * mw[worst, over] for mw in (flow_mw, rating_mw))
        self.is_overloaded[stage, (contingencies[over] != INTACT).astype(int), corridors[over]] = True
        if len(rows) == 0:
            return
        top, before = rows[rows["loading"].argmax()], self.worst[stage]
        if before is None or top["loading"] > before["loading"] + 1e-9:
            self.worst[stage] = top.copy()
        self._parts.append(rows)
        self._waiting += len(rows)
        if self._waiting > _MOST_WAITING:
            self._parts, self._waiting = [self.rows], 0


ISLANDED_COLUMNS = "stage contingency contingency_corridor buses load_mw unserved_mw scenario hour".split()  # noqa: SIM905


def is_first(rows: np.ndarray, *columns: str) -> Bools:
    """Which rows come before all others that are alike in these columns."""
    key = np.zeros(len(rows), dtype=np.int64)
    for column in columns:
        key = key * (rows[column].max(initial=0) + 2) + rows[column] + 1
    found = np.zeros(len(rows), dtype=bool)
    found[np.unique(key, return_index=True)[1]] = True
    return found


def contingency_cells(problem: Problem, contingency: int) -> tuple[str | None, int | None]:
    """Its name, and its corridor's row if it has just one."""
    if contingency == INTACT:
        return None, None
    name = problem.contingencies.describe(contingency).removeprefix("outage of ")
    return name, problem.contingencies[contingency].corridor + 1 or None


def hour_cells(problem: Problem, period: int) -> tuple[str, str]:
    given, row = divmod(period, problem.timetable.rows)
    return problem.timetable.given[given].scenario, problem.timetable.profiles.hour[row]


def without_idle_times(problem: Problem, table: Table) -> Table:
    timetable = problem.timetable
    return table.without(
        scenario=not any(each.scenario for each in timetable.given), hour=timetable.rows == 1
    )
