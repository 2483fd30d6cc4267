"""What the page draws: the network before and after the plan, and its flows in the pictured states."""

from typing import Any

import numpy as np

from tep_runner.problem.actions import corridor_marks
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import adjacency
from tep_runner.problem.problem import Problem
from tep_runner.study.flows import MOST_SHOWN_FLOWS, SHEDS, Flows, Picture
from tep_runner.study.need import Case
from tep_runner.study.study import Findings

_MOST_OVERLOADING_STATES = 100  # of one period


def network_data(findings: Findings) -> dict[str, Any]:
    """`before` is None if the plan builds nothing, or there was no time to run the network without it."""
    problem, rows = findings.problem, findings.problem.system.corridors
    drawn = np.flatnonzero(findings.flows.operator.circuits.any(axis=0) | (rows.existing > 0))
    x, y = _map_positions(findings.flows).T.round(6).tolist()
    has_before = findings.before is not findings.after and findings.before.overloads.has_intact
    return {
        "buses": {"name": problem.system.buses, "x": x, "y": y},
        "corridors": {
            "unit": findings.wording.flow_unit,
            "number": (drawn + 1).tolist(),
            "from": problem.from_bus[drawn].tolist(),
            "to": problem.to_bus[drawn].tolist(),
            "name": rows.name[drawn].tolist(),
            "isLink": problem.is_link[drawn].tolist(),
        },
        "before": _Map(findings, findings.before, drawn).data() if has_before else None,
        "after": _Map(findings, findings.after, drawn).data(),
    }


class _Map:
    """Each state has the plain power flow and, with the plan, the flows once operators have acted."""

    def __init__(self, findings: Findings, case: Case, drawn: Ints) -> None:
        self._findings, self._case, self._drawn = findings, case, drawn
        self._schedule, self._operator = case.overloads.schedule, case.overloads.schedule.operator
        self._problem, self._has_plan = self._operator.problem, case is findings.after
        self._shed_mw = findings.checked.shed_mw if self._has_plan else dict((case.failures or {}).values())

    def data(self) -> dict[str, Any]:
        problem, plan, drawn = self._problem, self._operator.plan, self._drawn
        marks = [corridor_marks(problem.system.corridors, built) for built in plan.built]
        periods = [
            self._period(given, picture) for given, picture in enumerate(self._findings.flows.pictures)
        ]
        return {
            "generates": problem.has_supply.tolist(),
            "circuits": self._operator.circuits[:, drawn].tolist(),
            "mark": [[each.get(k, "") for k in drawn.tolist()] for each in marks],
            "plants": [self._plants(built) for built in plan.built],
            "built": plan.built[:, drawn].tolist(),
            "periods": periods,
            "opens": self._opening(periods),
        }

    def _plants(self, built: Ints) -> dict[int, str]:
        """By bus: the project that has built a generator or a store there."""
        fleet, names = self._problem.fleet, self._problem.system.corridors.project
        units = np.flatnonzero((fleet.project >= 0) & (built[fleet.project] > 0))
        return {int(fleet.bus[unit]): names[fleet.project[unit]] for unit in units}

    def _worst_state(self) -> State:
        """With the plan, the one that sheds most or else the intact one. Without it, the most overloaded."""
        rows, failures = self._case.overloads.rows, (self._case.failures or {}).values()
        if len(rows) > 0 and not (self._has_plan and (failures or self._operator.plan.added.any())):
            return State(int(rows[0]["period"]), int(rows[0]["contingency"]))
        last = State(self._findings.flows.pictures[-1].period)
        return max(failures, key=lambda each: each[1])[0] if failures else last

    def _opening(self, periods: list[dict[str, Any]]) -> tuple[int, int]:
        """The places of the period and the state that are shown first."""
        period, contingency = self._worst_state()
        given = period // self._problem.timetable.rows
        numbers = [each["number"] for each in periods[given]["states"]]
        return given, numbers.index(contingency) if contingency in numbers else 0

    def _period(self, given: int, picture: Picture) -> dict[str, Any]:
        problem, rows = self._problem, self._case.overloads.rows
        rows = rows[rows["period"] // problem.timetable.rows == given]
        period = picture.period if self._has_plan or len(rows) == 0 else int(rows[0]["period"])
        periods, stage = np.array([period]), int(problem.stage_of[period])
        contingencies = self._contingencies(period, picture, rows["contingency"])
        plain_mw: list[Floats | None] = [None] * len(contingencies)
        output_mw = problem.fleet.ranges(periods).least_mw[0] + picture.point.above_least_mw
        if self._case.overloads.has_intact:
            setpoints = self._schedule.untouched(periods)
            plain_mw = list(self._schedule.power_flow(stage).in_states(setpoints, np.array(contingencies)))
            output_mw = output_mw if self._has_plan else setpoints.output_mw[0]
        output_mw = output_mw * ~np.isin(np.arange(len(output_mw)), problem.fleet.lost_load)
        voltage_pu = picture.point.by_bus.get("voltage_pu") if self._has_plan else None
        return {
            "label": ", ".join(problem.period_words(period)),
            "stage": stage,
            "fullMw": _limits(self._operator.full_load(periods, False), self._drawn),
            "emergencyMw": _limits(self._operator.full_load(periods, True), self._drawn),
            "loadMw": _amounts(problem, problem.timetable.load_mw(periods)[0]),
            "generationMw": _amounts(problem, problem.fleet.by_bus(output_mw)),
            "voltagePu": None if voltage_pu is None else np.nan_to_num(voltage_pu).round(3).tolist(),
            "states": [
                self._state(State(period, each), mw, picture)
                for each, mw in zip(contingencies, plain_mw, strict=True)
            ],
            "outageCount": len(self._operator.contingencies(period)),
        }

    def _contingencies(self, period: int, picture: Picture, overloading: Ints) -> list[int]:
        """Intact; then the worst first: by shedding, by overload, and by how much they load the network."""
        most = max(MOST_SHOWN_FLOWS // (len(self._findings.flows.pictures) * len(self._drawn)), 2)
        shedding = [
            state.contingency
            for state, mw in self._shed_mw.items()
            if state.period == period and mw > self._problem.tolerance_mw
        ]
        overloading_first = list(dict.fromkeys(overloading.tolist()))[:_MOST_OVERLOADING_STATES]
        if self._has_plan:
            failing = picture.outages[picture.strain >= SHEDS].tolist()
            ranked = [*shedding[:1], *failing, *overloading_first, *picture.outages.tolist()]
        else:
            ranked = [*overloading_first, *shedding]
        return list(dict.fromkeys([INTACT, *ranked]))[: most + 1]

    def _state(self, state: State, plain_mw: Floats | None, picture: Picture) -> dict[str, Any]:
        problem, drawn, number = self._problem, self._drawn, state.contingency
        circuits = self._operator.circuits[problem.stage_of[state.period]]
        lost = (circuits - problem.contingencies.circuits_left(circuits, number))[drawn]
        operated_mw = picture.flows_mw(number) if self._has_plan else None
        plain, operated = (
            None if mw is None else _amounts(problem, mw[drawn]) for mw in (plain_mw, operated_mw)
        )
        shed_mw = self._shed_mw.get(state, 0.0)
        return {
            "number": number,
            "label": problem.contingencies.describe(number),
            "lost": {at: int(lost[at]) for at in np.flatnonzero(lost).tolist()},
            "plainMw": plain,
            "operatedMw": "same" if operated is not None and operated == plain else operated,
            "shedsMw": shed_mw * (shed_mw > problem.tolerance_mw),
            "shedMw": self._findings.failures.shed_mw.get(state, {}) if self._has_plan else {},
        }


def _amounts(problem: Problem, mw: Floats) -> list[float]:
    return (mw.round(max(1 - round(np.log10(problem.unit_mw)), 0) + (len(mw) < 500)) + 0.0).tolist()


def _limits(full_load: FlowLimits, drawn: Ints) -> list[list[float]]:
    """Backwards and forwards; 0 for unlimited, as JSON has no infinity."""
    return np.nan_to_num(np.array(full_load)[:, 0, drawn], posinf=0.0).round(6).tolist()


def _map_positions(flows: Flows) -> Floats:
    """On the map if most buses have coordinates. The others then go between their neighbours."""
    problem = flows.operator.problem
    given = problem.system.coordinates
    if given is None or np.isnan(given[:, 0]).mean() > 0.5 or not np.nanstd(given, axis=0).any():
        return flows.positions * [1.8, 1.0]
    latitude, longitude = given.T
    is_geographic = np.nanmax(np.abs(latitude)) <= 90
    points = np.column_stack(
        [longitude * (np.cos(np.radians(np.nanmean(latitude))) if is_geographic else 1), latitude]
    )
    is_missing, graph = np.isnan(latitude), adjacency(problem.system) + adjacency(problem.system).T
    points[is_missing] = np.nanmean(points, axis=0)
    degree = graph.sum(axis=1)[:, None]
    for _ in range(20 * is_missing.any()):
        points[is_missing] = np.where(degree > 0, graph @ points / degree.clip(min=1), points)[is_missing]
    # Buses of one substation share their coordinates, and would hide each other.
    size = np.ptp(points, axis=0).max()
    cell = np.unique((points / (0.004 * size)).round(), axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(cell, kind="stable")
    rank = np.empty(len(cell))
    rank[order] = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    turn = 2.4 * rank
    return points + 0.012 * size * np.sqrt(rank)[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
