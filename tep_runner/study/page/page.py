"""The page itself. Users' text reaches it only as JSON, which its script puts in text nodes."""

import json
import re
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tep_runner import __version__
from tep_runner.formats.shunts import ShuntRow, shunt_rows
from tep_runner.formats.text import csv_text, remove, write_text
from tep_runner.problem.arrays import NONE
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import amount_text
from tep_runner.study.page.network import network_data
from tep_runner.study.study import Findings
from tep_runner.study.tables import Table, plan_table

PAGE = "study.html"
_HERE = Path(__file__).parent
_MOST_ROWS = 30_000


def write_study(
    findings: Findings, folder: Path, title: str, remarks: list[str], alternatives: Table | None = None
) -> None:
    """The tables as CSV files, and the page. `remarks` go below its verdict."""
    tables = findings.tables() | ({"alternatives": alternatives} if alternatives else {})
    for name in {"shedding", "voltages", "energy", "charge"} - tables.keys():  # an earlier check's
        remove(folder / f"{name}.csv")
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", csv_text(*table))
    data = {
        "title": title,
        "isFeasible": findings.checked.feasible,
        "verdict": _verdict(findings),
        "figures": _figures(findings),
        "remarks": remarks + _remarks(findings),
        "network": network_data(findings),
        "tables": _shown(findings, tables),
        "version": __version__,
    }
    parts = {
        "data": json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        "bokeh": _bokeh(),
        "style": _asset("study.css"),
        "script": "\n".join(map(_asset, ("tables.js", "network.js", "charge.js", "study.js"))),
    }
    write_text(folder / PAGE, re.sub(r"/\* (\w+) \*/", lambda slot: parts[slot[1]], _asset(PAGE)))


def _asset(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")


def _bokeh() -> str:
    """Only its JavaScript is needed. Importing the package would add a second to every run."""
    spec = find_spec("bokeh")
    assert spec is not None and spec.origin is not None, "bokeh is a dependency"
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return "\n".join(
        (folder / f"{name}.min.js").read_text(encoding="utf-8") for name in ("bokeh", "bokeh-api")
    )


def _verdict(findings: Findings) -> str:
    problem, checked = findings.problem, findings.checked
    count = problem.state_count(checked.plan)
    spending = f"The plan invests {' and '.join(checked.broken_budgets)}. " * bool(checked.broken_budgets)
    if checked.failing_count == 0:
        states = f"each of its {count:,} operating states" if count > 1 else "its one operating state"
        if checked.load_shed_mw > Mode().shed_tolerance_mw + problem.noise_mw:
            most = amount_text(checked.load_shed_mw)
            return f"{spending}The plan sheds at most {most} MW, which is tolerated, in {states}."
        if checked.energy is not None and checked.energy.unserved_mwh > 0:
            lost = f"{checked.energy.unserved_mwh:,.0f} MWh a year, which are lost at their price"
            return f"{spending}The plan serves all load in {states}, but for {lost}."
        return f"{spending}The plan serves all load in {states}."
    worst = problem.describe(checked.worst_state)
    return (
        f"{spending}The plan fails in {checked.failing_count:,} of {count:,} operating states. "
        f"The worst ({worst}) sheds {amount_text(checked.load_shed_mw)} MW."
    )


def _figures(findings: Findings) -> list[tuple[str, str]]:
    checked, flows, headroom = findings.checked, findings.flows, findings.headroom
    figures = [("Investment", amount_text(checked.investment_cost))]
    if checked.operating_cost is not None:
        figures = [
            ("Total cost", amount_text(checked.cost)),
            *figures,
            ("Operation", amount_text(checked.operating_cost)),
        ]
    figures += [
        *_counts(findings.problem, checked.plan),
        ("Peak loading, intact", f"{flows.loading.max():.1%}"),
    ]
    if checked.shunt_mvar is not None:
        figures.append(("New compensation", f"{checked.shunt_mvar[-1].sum():,.2f} MVAr"))
    if voltages := findings.flows.voltages:
        figures += [
            ("Voltages, intact", voltages.intact_range),
            ("Peak losses, intact", f"{amount_text(voltages.peak_loss_mw)} MW"),
        ]
    if headroom is not None and headroom.text():
        figures.append(("Headroom", headroom.size))
    return figures


def _counts(problem: Problem, plan: Plan) -> list[tuple[str, str]]:
    rows, built = problem.system.corridors, plan.built[-1]
    replaces = rows.replaces != NONE
    counts = {
        "New circuits": built @ (rows.has_circuit & ~replaces),
        "Replaced circuits": built @ (rows.has_circuit & replaces),
        "Circuits switched out": built @ (~rows.has_circuit & replaces),
        "Projects": built @ rows.is_project,
    }
    return [(what, f"{count:,}") for what, count in counts.items() if count or what == "New circuits"]


def _remarks(findings: Findings) -> list[str]:
    problem = findings.problem
    remarks = [findings.headroom.text() + "."] if findings.headroom and findings.headroom.text() else []
    remarks.append(f"The flows are {problem.mode.network.upper()} flows, under {findings.dispatch_rule}.")
    if problem.states_per_period > 1 and (rule := findings.flows.operator.contingency_rule):
        remarks[-1] += f" {rule}"
    if problem.timetable.rows > 1:
        remarks[-1] += " The network is drawn in its most strained hour; the tables cover all hours."
    if findings.wording.caveat and not findings.checked.feasible:
        remarks.append(findings.wording.caveat)
    if findings.omissions:
        remarks.append(f"This study is incomplete: {'; '.join(findings.omissions)}.")
    if problem.system.unmodelled:
        remarks.append(f"Not modelled: {'; '.join(problem.system.unmodelled)}.")
    return remarks


def _without_idle_outages(flows: Table, is_raised: list[bool]) -> Table:
    """Where no outage raises a corridor's loading, most tie for its worst, and naming one would mislead."""
    at, rows = flows.columns.index("worst_outage"), [list(row) for row in flows.rows]
    for row, is_its_own in zip(rows, is_raised, strict=True):
        if row[at] is not None and not is_its_own:
            row[at : at + 2] = "none raises it", None
    return Table(flows.columns, rows)


def _shown(findings: Findings, tables: dict[str, Table]) -> list[dict[str, Any]]:
    plan, reasons = plan_table(findings.problem, findings.checked.plan), tables["reasons"]
    if len(reasons.rows) == len(plan.rows):
        whys = reasons.without(**dict.fromkeys(plan.columns, True))
        rows = [(*row, *why) for row, why in zip(plan.rows, whys.rows, strict=True)]
        tables = tables | {"reasons": Table([*plan.columns, *whys.columns], rows).without(project=True)}
    tables = tables | {"flows": _without_idle_outages(tables["flows"], findings.flows.raised_rows())}
    if shunts := shunt_rows(findings.problem, findings.checked.shunt_mvar):
        tables["shunts"] = Table(list(ShuntRow._fields), shunts)
    return [
        {"name": name, "columns": table.columns, "rows": table.rows[:_MOST_ROWS], "rowCount": len(table.rows)}
        for name in (
            "shedding",
            "reasons",
            "shunts",
            "energy",
            "charge",
            "alternatives",
            "flows",
            "voltages",
            "dispatch",
        )
        if (table := tables.get(name)) is not None
    ]
