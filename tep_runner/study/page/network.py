"""What the page draws: the network, and its flows in the states that the study pictures."""

from typing import Any

import numpy as np

from tep_runner.problem.actions import corridor_marks
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import adjacency
from tep_runner.problem.problem import Problem
from tep_runner.study.flows import Flows, Picture
from tep_runner.study.study import Findings


def network_data(findings: Findings) -> dict[str, Any]:
    problem, plan = findings.flows.operator.problem, findings.checked.plan
    circuits, rows = problem.options.circuits(plan), problem.system.corridors
    drawn = np.flatnonzero(circuits.any(axis=0) | (rows.existing > 0))
    marks = [corridor_marks(rows, built) for built in plan.built]
    x, y = _map_positions(findings.flows).T.round(6).tolist()
    return {
        "buses": {
            "name": problem.system.buses,
            "x": x,
            "y": y,
            "generates": problem.equipped(plan).has_supply.tolist(),
        },
        "corridors": {
            "unit": findings.wording.flow_unit,
            "number": (drawn + 1).tolist(),
            "from": problem.from_bus[drawn].tolist(),
            "to": problem.to_bus[drawn].tolist(),
            "name": rows.name[drawn].tolist(),
            "circuits": circuits[:, drawn].tolist(),
            "mark": [[each.get(k, "") for k in drawn.tolist()] for each in marks],
            "isLink": problem.is_link[drawn].tolist(),
            "built": plan.built[:, drawn].tolist(),
        },
        "periods": [_period(findings, picture, drawn) for picture in findings.flows.pictures],
    }


def _period(findings: Findings, picture: Picture, drawn: Ints) -> dict[str, Any]:
    problem, period = findings.flows.operator.problem, picture.period
    periods, stage = np.array([period]), int(problem.stage_of[period])
    output_mw = problem.fleet.ranges(periods).least_mw[0] + picture.point.above_least_mw

    is_supply = ~np.isin(np.arange(len(output_mw)), problem.fleet.lost_load)

    def state(outage: int, flow_mw: Floats, sheds: bool) -> dict[str, Any]:
        return {
            "label": problem.contingencies.describe(outage),
            "corridor": problem.contingencies[outage].corridor + 1,
            "lost": _lost(problem, findings.flows.operator.circuits[stage], outage, drawn),
            "flowMw": _amounts(problem, flow_mw[drawn]),
            "sheds": sheds,
            "shedMw": findings.failures.shed_mw.get(State(period, outage), {}),
        }

    outages = zip(picture.outages.tolist(), picture.flow_mw, np.isinf(picture.strain).tolist(), strict=True)
    voltage_pu = picture.point.by_bus.get("voltage_pu")
    sheds = bool(findings.checked.intact_shed_mw[period] > problem.tolerance_mw)
    return {
        "label": ", ".join(
            [f"stage {stage + 1}"] * (problem.stage_count > 1) + problem.timetable.describe(period)
        ),
        "stage": stage,
        "fullMw": _limits(findings.flows.operator.full_load(periods, False), drawn),
        "emergencyMw": _limits(findings.flows.operator.full_load(periods, True), drawn),
        "loadMw": _amounts(problem, problem.timetable.load_mw(periods)[0]),
        "generationMw": _amounts(problem, problem.fleet.by_bus(output_mw * is_supply)),
        "voltagePu": None if voltage_pu is None else np.nan_to_num(voltage_pu).round(3).tolist(),
        "states": [state(INTACT, picture.point.flow_mw, sheds), *(state(*each) for each in outages)],
        "outageCount": len(findings.flows.operator.contingencies(period)),
    }


def _lost(problem: Problem, circuits: Ints, outage: int, drawn: Ints) -> dict[int, int]:
    """The circuits that are out, by a corridor's place among the drawn."""
    lost = (circuits - problem.contingencies.circuits_left(circuits, outage))[drawn]
    return {at: int(lost[at]) for at in np.flatnonzero(lost).tolist()}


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
