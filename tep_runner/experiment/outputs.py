"""A result as files in the run folder and as text for the terminal."""

from math import inf
from pathlib import Path
from typing import Any

from tep_runner.evaluation.verification import Verification, verify
from tep_runner.experiment import run_folder
from tep_runner.experiment.display import number, print_table, say
from tep_runner.formats.matpower.writer import write_expanded_case
from tep_runner.formats.plans import has_years, write_plan
from tep_runner.formats.text import csv_text, newest, remove, write_text
from tep_runner.network.choice import network_model
from tep_runner.planning.result import Result, relative_gap
from tep_runner.planning.security import security_text
from tep_runner.problem.energy import has_energy_figures
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.bounds import TracePoint
from tep_runner.search.budget import reaches
from tep_runner.search.iterations import ITERATION_COLUMNS, iteration_rows
from tep_runner.search.search import Search
from tep_runner.study.checking import Risk
from tep_runner.study.flows import Flows
from tep_runner.study.study import Findings
from tep_runner.study.tables import Table, by_year, plan_table, shunts_table, with_years


def save_result(result: Result, folder: Path, extra: dict[str, Any]) -> None:
    """result.json goes last, so the plan beside it is never older or dearer than it says."""
    write_plan(result.problem, result.plan or result.problem.empty_plan(), folder / run_folder.PLAN)
    for name, plan in (
        (run_folder.RELAXED_PLAN, result.relaxed_plan),
        (run_folder.NEAREST_PLAN, result.nearest_plan),
        (run_folder.UNVERIFIED_PLAN, result.unverified_plan),
    ):
        if plan is not None:
            write_plan(result.problem, plan, folder / name)
    if result.verification is not None:
        save_shunts(result.problem, result.verification, folder)
    if result.construction:
        table = Table(list(ITERATION_COLUMNS), iteration_rows(result.problem, result.construction))
        write_text(folder / run_folder.ITERATIONS, csv_text(*with_years(result.problem, table)))
    write_text(folder / run_folder.TRACE, csv_text(TracePoint._fields, result.trace))
    run_folder.write_json(folder / run_folder.RESULT, result.summary() | extra)


def save_shunts(problem: Problem, checked: Verification, folder: Path) -> None:
    if checked.shunt_mvar is not None:
        write_text(folder / run_folder.SHUNTS, csv_text(*shunts_table(problem, checked.shunt_mvar)))


def save_figures(result: Result, flows: Flows, name: str, folder: Path) -> None:
    from tep_runner.study.figures.convergence import draw_convergence  # Matplotlib is slow to import

    if result.verification is not None:
        save_diagram(result.problem, result.verification, flows, name, folder)
    last = TracePoint(result.lp_count, result.seconds, result.cost, result.lower_bound)
    draw_convergence(result.trace, last, name, folder / run_folder.CONVERGENCE)


def save_diagram(problem: Problem, checked: Verification, flows: Flows, name: str, folder: Path) -> None:
    from tep_runner.study.figures.diagram import draw_diagram

    title = f"{name}: cost {number(checked.cost)}"
    draw_diagram(
        problem, checked.plan, flows.loading.max(axis=0), flows.positions, title, folder / run_folder.DIAGRAM
    )


def save_expanded_case(problem: Problem, checked: Verification, folder: Path) -> None:
    """Only a MATPOWER case has one."""
    shunt_mvar = None if checked.shunt_mvar is None else checked.shunt_mvar[-1]
    write_expanded_case(problem, checked.plan, folder / run_folder.MATPOWER_CASE, shunt_mvar)


def save_copies_for_excel(folder: Path) -> None:
    """Excel needs a byte order mark to see UTF-8. Programs would read that as part of the first heading."""
    copies = folder / run_folder.EXCEL
    for name in (name for name in run_folder.OUTPUTS if name.endswith(".csv")):
        text = newest(folder / name).read_text(encoding="utf-8") if newest(folder / name).is_file() else ""
        if text.isascii():
            remove(copies / name)
        else:
            write_text(copies / name, text, "utf-8-sig")
    if copies.is_dir() and any(copies.iterdir()):
        say(f"For Excel, which would garble some names, open the tables in {copies}")


def progress_text(search: Search) -> str:
    text = f"best cost {number(search.incumbents.leading_cost)}  LP count {search.effort.all_lps:,}"
    if search.clock.is_verifying:
        text += "  verifying"
    elif search.leader is None and (failing := search.misses.failing) is not None:
        if failing.states_left is not None:
            text += f"  up to {failing.states_left:,} failing state(s) left"
        state = search.problem.describe(failing.state)
        text += f"  at least {number(failing.violation_mw)} MW unserved ({state})"
    return text + _bound_text(
        None if search.incumbents.leading_cost == inf else search.incumbents.leading_cost, search.bounds.lower
    )


def print_security(problem: Problem) -> None:
    if text := security_text(problem):
        say(f"Secured against the loss of: {text}")


def print_plan(problem: Problem, plan: Plan, findings: Findings | None) -> None:
    columns, rows = by_year(plan_table(problem, plan).without(project=True))
    header = [{"from_bus": "from", "to_bus": "to"}.get(each, each) for each in columns]
    rows = [["" if cell is None else cell for cell in row] for row in rows]
    why = "with one fewer"
    if rows and findings is not None:
        header, rows = (
            [*header, why],
            [[*row, each] for row, each in zip(rows, findings.reasons.in_brief(), strict=True)],
        )
    if rows:
        print_table(header, rows, left=["name", "action", why])
    else:
        say("The plan builds no circuit." if problem.mode.has_shunts else "The plan builds nothing.")


def print_shunts(problem: Problem, checked: Verification) -> None:
    columns, rows = by_year(shunts_table(problem, checked.shunt_mvar))
    if rows:
        say("Compensation:")
        print_table([columns[0], "bus", "added MVAr", "cost"], rows)


def print_voltages(flows: Flows) -> None:
    if voltages := flows.voltages:
        say(f"Intact voltages: {voltages.intact_range}; losses: up to {number(voltages.peak_loss_mw)} MW")


def print_result(result: Result, findings: Findings | None = None) -> None:
    effort = f"{result.lp_count:,} LPs in {result.seconds:.1f} s; ended by: {result.reason}"
    if result.relaxed_plan is not None:
        checked = verify(result.problem, result.relaxed_plan)
        verdict = (
            "passes the DC check"
            if checked.feasible
            else f"sheds {number(checked.load_shed_mw)} MW in the DC model"
        )
        say(
            f"The relaxed model's plan ({run_folder.RELAXED_PLAN}) costs {number(checked.cost)} and {verdict}"
        )
    if result.unverified_plan is not None:
        cost = number(result.problem.cost(result.unverified_plan))
        say(
            f"The run had to end before its cheapest plan, at {cost}, was verified. "
            f"It is in {run_folder.UNVERIFIED_PLAN}, for tep_runner.check or algo.start"
        )
    if result.plan is None or result.verification is None:
        say(f"{result.status}: no plan; {result.reason if result.lp_count == 0 else effort}")
        if result.nearest_miss is not None:
            say(f"The nearest miss ({run_folder.NEAREST_PLAN}): {result.nearest_miss}")
        return
    print_plan(result.problem, result.plan, findings)
    print_shunts(result.problem, result.verification)
    states = result.problem.state_count(result.plan)
    say(f"{result.status}: cost {number(result.cost)}{_bound_text(result.cost, result.lower_bound)}")
    if result.operating_cost is not None:
        say(parts_text(result.investment_cost, result.operating_cost))
        print_energy(result.problem, result.verification)
    means = network_model(result.problem).wording.verified_by
    say(f"Verified by {means} in {states} state(s); worst shedding {number(result.load_shed_mw)} MW")
    say(f"Found after {result.lp_count_to_best:,} LPs and {result.seconds_to_best:.1f} s, of {effort}")


def parts_text(investment_cost: float | None, operating_cost: float) -> str:
    return f"Investment {number(investment_cost)}, operation {number(operating_cost)}"


def print_energy(problem: Problem, checked: Verification) -> None:
    if checked.energy is not None and has_energy_figures(problem):
        _, curtailed_mwh, unserved_mwh, co2_t = checked.energy
        year = "a year" + " of the last stage" * (problem.stage_count > 1)
        say(
            f"In {year}: {unserved_mwh:,.0f} MWh unserved, {curtailed_mwh:,.0f} MWh curtailed, "
            f"{co2_t:,.0f} t of CO2"
        )


def print_risk(problem: Problem, risks: list[Risk]) -> None:
    header = [
        "year" if has_years(problem) else "stage",
        "scenarios",
        "hours",
        "failing %",
        "unserved MWh besides lost load" if problem.mode.value_of_lost_load else "expected unserved MWh",
        "with the worst outage",
    ]
    rows = [
        (problem.year_of(stage - 1) or stage, count, f"{hours:g}", 100 * share, unserved_mwh, worst_mwh)
        for stage, count, hours, share, unserved_mwh, worst_mwh in risks
    ]
    shown = len(header) - (not problem.mode.secure)
    say("\nOver the scenarios, each weighted by its hours:")
    print_table(header[:shown], (row[:shown] for row in rows))


def print_against_record(cost: float, best_known: float) -> None:
    if not reaches(best_known, cost):
        say(f"New record: this beats the best known cost of {number(best_known)}")
    elif reaches(cost, best_known):
        say("This equals the best known cost")
    else:
        say(f"{cost / best_known - 1:.2%} above the best known cost of {number(best_known)}")


def _bound_text(cost: float | None, lower_bound: float | None) -> str:
    if lower_bound is None:
        return ""
    gap = relative_gap(cost, lower_bound)
    return f"  bound {number(lower_bound)}" + ("" if gap is None else f"  gap {gap:.2%}")
