"""network.geojson: the buses and corridors with the plan and their loadings, as RFC 7946 has it."""

import json
from typing import Any

import numpy as np

from tep_runner.problem.actions import in_words
from tep_runner.problem.arrays import Floats
from tep_runner.study.overloads import contingency_cells
from tep_runner.study.study import Findings
from tep_runner.study.tables import tidy


def geojson_text(findings: Findings) -> str:
    """What has no coordinates has no geometry. The figures are those of the last stage."""
    places = findings.problem.system.coordinates
    assert places is not None
    points = np.column_stack(
        [np.where(np.abs(places[:, 1]) > 180, (places[:, 1] + 180) % 360 - 180, places[:, 1]), places[:, 0]]
    )
    features = [*_buses(findings, points.round(6)), *_corridors(findings, points.round(6))]
    lines = ",\n".join(json.dumps(each, allow_nan=False, ensure_ascii=False) for each in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _feature(geometry: dict[str, Any] | None, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _buses(findings: Findings, points: Floats) -> list[dict[str, Any]]:
    problem, added = findings.flows.operator.problem, findings.checked.plan.added
    fleet, periods = problem.fleet, np.flatnonzero(problem.stage_of == problem.stage_count - 1)
    load_mw = problem.timetable.load_mw(periods).max(axis=0)
    projects = [dict[str, int]() for _ in load_mw]  # with their stages
    for unit in np.flatnonzero((fleet.project >= 0) & (added.sum(axis=0)[fleet.project] > 0)).tolist():
        option = fleet.project[unit]
        projects[fleet.bus[unit]][problem.system.corridors.project[option]] = int(added[:, option].argmax())
    has_supply = problem.has_supply.tolist()
    return [
        _feature(
            None if np.isnan(points[bus]).any() else {"type": "Point", "coordinates": points[bus].tolist()},
            kind="bus",
            name=name,
            peak_load_mw=tidy(load_mw[bus]),
            generates=has_supply[bus],
            project=", ".join(projects[bus]) or None,
            stage=min(projects[bus].values()) + 1 if projects[bus] else None,
            year=problem.year_of(min(projects[bus].values())) if projects[bus] else None,
        )
        for bus, name in enumerate(problem.system.buses)
    ]


def _corridors(findings: Findings, points: Floats) -> list[dict[str, Any]]:
    problem, plan, flows = findings.problem, findings.checked.plan, findings.flows
    system, rows, circuits = problem.system, problem.system.corridors, flows.operator.circuits[-1]
    is_last = problem.stage_of[:: problem.timetable.rows] == problem.stage_count - 1
    given = np.flatnonzero(is_last)[flows.loading[is_last].argmax(axis=0)]
    overloads = [
        case.overloads.rows[case.overloads.rows["stage"] == problem.stage_count - 1]
        for case in (findings.before, findings.after)
    ]
    before, after = (
        {int(row["corridor"]): row for row in each[np.unique(each["corridor"], return_index=True)[1]]}
        for each in overloads
    )
    features = []
    for k in np.flatnonzero(circuits + rows.existing).tolist():
        added, stage = int(plan.built[-1, k]), int(plan.added[:, k].argmax())
        features.append(
            _feature(
                _line(points[rows.from_bus[k]], points[rows.to_bus[k]]),
                kind="link" if problem.is_link[k] else "corridor",
                name=rows.name[k] or system.corridor_name(k),
                corridor=k + 1,
                from_bus=system.buses[rows.from_bus[k]],
                to_bus=system.buses[rows.to_bus[k]],
                existing=int(rows.existing[k]),
                added=added,
                circuits=int(circuits[k]),
                action=in_words(system, k, added) if added else None,
                project=rows.project[k] or None,
                stage=stage + 1 if added else None,
                year=problem.year_of(stage) if added else None,
                flow_mw=tidy(flows.flow_mw[given[k], k]),
                loading_percent=tidy(100 * flows.loading[given[k], k]),
                overload_before_percent=tidy(100 * before[k]["loading"]) if k in before else None,
                overload_percent=tidy(100 * after[k]["loading"]) if k in after else None,
                contingency=contingency_cells(problem, int(after[k]["contingency"]))[0]
                if k in after
                else None,
            )
        )
    return features


def _line(start: Floats, end: Floats) -> dict[str, Any] | None:
    """One that crosses the 180th meridian is cut there."""
    if np.isnan([start, end]).any():
        return None
    if abs(end[0] - start[0]) <= 180:
        return {"type": "LineString", "coordinates": [start.tolist(), end.tolist()]}
    edge = float(np.copysign(180, start[0]))
    latitude = round(
        float(start[1] + (end[1] - start[1]) * (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1)), 6
    )
    return {
        "type": "MultiLineString",
        "coordinates": [[start.tolist(), [edge, latitude]], [[-edge, latitude], end.tolist()]],
    }
