"""Tables 3-8: the published rows, with rows from the tracked runs below them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.problem import Problem
from tep_runner.report import published
from tep_runner.report.document import Table, figure
from tep_runner.report.groups import Case, Group
from tep_runner.report.published import Column
from tep_runner.report.statistics import median_of_successes, quantile
from tep_runner.tracking.identity import problem_hash

Cases = dict[str, Case]  # by problem hash
Rows = dict[str, list[str]]  # by method
Cell = Callable[[Group, float], str]  # from a group and the cost to reach

MISSING = "no runs"
_DISPATCHES = ["G1", "G2", "G3", "G4"]
_SEARCHES = ("cbga", "sts", "hybrid", "anneal")
_COST_NOTE = "Our costs: best (median) over the seeds, in million US$. Every plan passed the plain LP."
_LPS_NOTE = (
    "Our LPs: the median LP count on first reaching {cost}, which is lp_count_to_best for a run that "
    "ends there, and how many seeds reached it. Each plan judged counts as one LP, however fast."
)


def thesis_tables(cases: Cases) -> list[Table]:
    return [build(cases) for build in (_table3, _table4, _table5, _table6, _table7, _table8)]


def lacks_runs(table: Table) -> bool:
    """Whether every cell of ours in this thesis table is missing."""
    ours = [row[1:] for row in table.cells.to_numpy().tolist() if row[0].startswith("tep-runner")]
    return all(cell == MISSING for row in ours for cell in row)


def _table3(cases: Cases) -> Table:
    rows = _printed(published.TABLE_3) | _ours(cases, ("hybrid", "anneal"), published.GARVER_N1, _lps)
    notes = [_LPS_NOTE.format(cost="the optimum")]
    return _table(3, "LPs on Garver's system with N-1", _titles(published.GARVER_N1), rows, notes)


def _table4(cases: Cases) -> Table:
    rows = _printed(published.TABLE_4) | _both_readings(cases, ("cha", "hybrid", "anneal"), _cost)
    return _table(4, "Cost on IEEE-24 with N-1", _DISPATCHES, rows, [*published.IEEE24_NOTES, _COST_NOTE])


def _table5(cases: Cases) -> Table:
    rows = _printed(published.TABLE_5) | _both_readings(cases, ("cha",), _lps_to_best)
    rows |= _both_readings(cases, ("hybrid", "anneal"), _lps)
    note = _LPS_NOTE.format(cost="the reading's best known cost") + " For cha, the count for its own plan."
    return _table(5, "LPs on IEEE-24 with N-1", _DISPATCHES, rows, [*published.IEEE24_NOTES, note])


def _table6(cases: Cases) -> Table:
    algos, cells = (
        ("cha", "hybrid", "anneal"),
        {"Cost": _cost, "LPs to best": _lps_to_best, "LPs to 356.086": _lps},
    )
    columns = [_ours(cases, algos, [published.SOUTH46_N1], cell) for cell in cells.values()]
    rows = _printed(published.TABLE_6) | {
        method: [column[method][0] for column in columns] for method in columns[0]
    }
    notes = [*published.TABLE_6_NOTES, _COST_NOTE, _LPS_NOTE.format(cost="the thesis's cost or less")]
    return _table(6, "Cost and LPs on south46 with N-1, without rescheduling", list(cells), rows, notes)


def _table7(cases: Cases) -> Table:
    rows = _printed(published.TABLE_7) | _ours(cases, _SEARCHES, published.STATIC, _cost)
    notes = [*published.TABLE_7_NOTES, _COST_NOTE]
    return _table(7, "Static cost without security", _titles(published.STATIC), rows, notes)


def _table8(cases: Cases) -> Table:
    rows = _printed(published.TABLE_8) | _ours(cases, _SEARCHES, published.MULTISTAGE, _cost)
    notes = [*published.TABLE_8_NOTES, _COST_NOTE]
    return _table(8, "Multistage cost without security", _titles(published.MULTISTAGE), rows, notes)


def _table(number: int, title: str, header: list[str], rows: Rows, notes: list[str]) -> Table:
    cells = pd.DataFrame([[method, *row] for method, row in rows.items()], columns=["Method", *header])
    return Table(f"table{number}", f"Table {number}. {title}", cells, notes)


def _printed(rows: dict[str, str]) -> Rows:
    return {method: text.split() for method, text in rows.items()}


def _ours(cases: Cases, algos: tuple[str, ...], columns: list[Column], cell: Cell, suffix: str = "") -> Rows:
    found = [(cases.get(_hash(column)), column) for column in columns]
    return {
        f"tep-runner: {algo}{suffix}": [_text(case, column, algo, cell) for case, column in found]
        for algo in algos
    }


def _both_readings(cases: Cases, algos: tuple[str, ...], cell: Cell) -> Rows:
    rows: Rows = {}
    for reading, columns in published.IEEE24_READINGS.items():
        rows |= _ours(cases, algos, columns, cell, f", reading {reading}")
    return rows


def _titles(columns: list[Column]) -> list[str]:
    return [column.title for column in columns]


def _hash(column: Column) -> str:
    system = SystemSettings(name=column.system, dispatch=column.dispatch).load()
    return problem_hash(Problem(system, column.mode))


def _text(case: Case | None, column: Column, algo: str, cell: Cell) -> str:
    """Runs with different settings stand side by side, each with the settings that tell it apart."""
    if case is None:
        return MISSING
    texts = [
        cell(group, column.thesis_cost or case.target) + (f" [{group.settings}]" if group.settings else "")
        for group in case.groups
        if group.algo == algo
    ]
    return "; ".join(texts) or MISSING


def _cost(group: Group, _target: float) -> str:
    return f"{figure(group.costs.min())} ({figure(quantile(group.costs, 0.5))})"


def _lps_to_best(group: Group, _target: float) -> str:
    return figure(median_of_successes(group.runs["lp_count_to_best"].to_numpy()), 0)


def _lps(group: Group, target: float) -> str:
    lps = group.effort_to(target, "lp_count")
    return f"{figure(median_of_successes(lps), 0)} ({np.isfinite(lps).sum()} of {len(lps)})"
