"""What study.html says: its verdict, the lead of each part, and its tables."""

from typing import Any

from tep_runner import __version__
from tep_runner.problem.arrays import NONE
from tep_runner.problem.contingencies import INTACT
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import amount_text
from tep_runner.study.assumptions import in_brief
from tep_runner.study.overloads import is_first
from tep_runner.study.page.network import network_data
from tep_runner.study.page.template import page_text, table_data
from tep_runner.study.study import Findings
from tep_runner.study.summaries import failures_text
from tep_runner.study.tables import Table, money_unit, plan_table


def study_page(findings: Findings, tables: dict[str, Table], title: str, remarks: list[str]) -> str:
    problem = findings.problem
    data = {
        "title": title,
        "isFeasible": findings.checked.feasible,
        "hasPlan": findings.before is not findings.after,
        "verdict": _verdict(findings),
        "figures": _figures(findings),
        "remarks": remarks + _remarks(findings),
        "basis": in_brief(problem),
        "leads": _leads(findings),
        "years": list(map(problem.year_of, range(problem.stage_count))),
        "network": network_data(findings),
        "tables": _shown(findings, tables),
        "version": __version__,
    }
    return page_text("study.html", data, "tables.js", "network.js", "map.js", "charge.js", "study.js")


def _leads(findings: Findings) -> dict[str, str]:
    """By part."""
    problem, headroom = findings.problem, findings.headroom
    growth = f" {headroom.text()}." if headroom and headroom.text() else ""
    if findings.before is findings.after:
        return {"need": failures_text(problem, findings.after) + growth}
    return {
        "need": f"If nothing is built: {failures_text(problem, findings.before)}",
        "benefits": "The plan was made for the least investment, so its benefit is the need that it meets. "
        "For savings in money, energy and carbon, set mode.objective=total." * (findings.benefits is None),
        "remains": f"With the plan: {failures_text(problem, findings.after)}{growth}",
    }


def _verdict(findings: Findings) -> str:
    problem, checked = findings.problem, findings.checked
    count = problem.state_count(checked.plan)
    plan = "The plan" if checked.plan.added.any() else "With nothing built, the network"
    spending = f"The plan invests {' and '.join(checked.broken_budgets)}. " * bool(checked.broken_budgets)
    if checked.failing_count == 0:
        states = f"each of its {count:,} operating states" if count > 1 else "its one operating state"
        if checked.load_shed_mw > Mode().shed_tolerance_mw + problem.noise_mw:
            most = amount_text(checked.load_shed_mw)
            return f"{spending}{plan} sheds at most {most} MW, which is tolerated, in {states}."
        if checked.energy is not None and checked.energy.unserved_mwh > 0:
            lost = f"{checked.energy.unserved_mwh:,.0f} MWh a year, which are lost at their price"
            return f"{spending}{plan} serves all load in {states}, but for {lost}."
        return f"{spending}{plan} serves all load in {states}."
    worst = problem.describe(checked.worst_state)
    return (
        f"{spending}{plan} fails in {checked.failing_count:,} of {count:,} operating states. "
        f"The worst ({worst}) sheds {amount_text(checked.load_shed_mw)} MW."
    )


def _figures(findings: Findings) -> list[tuple[str, str]]:
    checked, flows, headroom = findings.checked, findings.flows, findings.headroom
    overloads = findings.after.overloads.rows
    figures = [("Investment", amount_text(checked.investment_cost))]
    if checked.operating_cost is not None:
        figures = [
            ("Total cost", amount_text(checked.cost)),
            *figures,
            ("Operation", amount_text(checked.operating_cost)),
        ]
    figures += [
        *_counts(findings.problem, checked.plan),
        (
            "Peak loading, intact",
            f"{max([flows.loading.max(), *overloads['loading'][overloads['contingency'] == INTACT]]):.1%}",
        ),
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
    unmodelled, omissions = findings.problem.system.unmodelled, findings.omissions
    remarks = {
        findings.wording.caveat: not findings.checked.feasible,
        "The plan fails, so a row counts as needed only where a stage's worst shedding grows without it.": (
            findings.checked.failing_count > 0 and findings.before is not findings.after
        ),
        f"This study is incomplete: {'; '.join(omissions)}.": omissions,
        "Some of the data is not modelled. The assumptions name it.": unmodelled,
    }
    return [remark for remark, applies in remarks.items() if remark and applies]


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
    islanded, cases = tables["islanded"], {"need": findings.before, "violations": findings.after}
    for name, case in zip(("islanded_before", "islanded"), cases.values(), strict=True):
        tables[name] = islanded._replace(rows=[row for row in islanded.rows if row[1] == case.name]).without(
            case=True
        )
    money = money_unit(findings.problem, unknown="")
    worst = {name: is_first(case.overloads.rows, "stage", "corridor") for name, case in cases.items()}
    return [
        table_data(name, table, money, worst.get(name))
        | {"isUnfinished": name in cases and not cases[name].overloads.is_complete}
        for name, table in tables.items()
        if (table.rows or "islanded" not in name)
        and (findings.before is not findings.after or name not in ("violations", "islanded_before"))
    ]
