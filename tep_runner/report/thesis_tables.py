"""Tables 3-8: the published rows, with rows from the tracked runs below them."""

from collections.abc import Callable
from functools import cache, partial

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
Cell = Callable[[Group, float], str]  # from a group and the cost to reach; empty if it does not apply

_MISSING = "n/a"
_OURS = "tep-runner: "
_DISPATCHES = ["G1", "G2", "G3", "G4"]
_BUILT_IN = ("cha", "cbga", "sts", "hybrid", "anneal", "milp")
_STEPPING = _BUILT_IN[:4]  # the others' steps are a small part of their work
_COST_NOTE = "Our costs: best (median) over the seeds, in million US$. Every plan passed the plain LP."
_EFFORT_NOTE = (
    "Our LPs and steps: the median on first reaching a cost, and how many seeds reached it. Each plan judged "
    "is one LP, however fast. A step is one addition in a repair or one move of a local search, however many "
    "neighbours it tried. The thesis does not say which of the two its counts are nearer to."
)


def thesis_tables(cases: Cases) -> list[Table]:
    """Those in which some run falls."""
    tables = [build(cases) for build in (_table3, _table4, _table5, _table6, _table7, _table8)]
    return [table for table in tables if table.cells["Method"].str.startswith(_OURS).any()]


def _table3(cases: Cases) -> Table:
    rows = _printed(published.TABLE_3) | _ours(cases, published.GARVER_N1, _TO_THE_OPTIMUM)
    notes = [*published.TABLE_3_NOTES, _EFFORT_NOTE]
    return _table(
        3, "LPs to the optimum on Garver's system with N-1", _titles(published.GARVER_N1), rows, notes
    )


def _table4(cases: Cases) -> Table:
    rows = _printed(published.TABLE_4) | _both_readings(cases, {"": _cost})
    return _table(4, "Cost on IEEE-24 with N-1", _DISPATCHES, rows, [*published.IEEE24_NOTES, _COST_NOTE])


def _table5(cases: Cases) -> Table:
    rows = _printed(published.TABLE_5) | _both_readings(cases, _TO_THE_BEST)
    note = "The cost to reach is the best known under each reading; for cha it is that of its own plan."
    return _table(
        5, "LPs on IEEE-24 with N-1", _DISPATCHES, rows, [*published.IEEE24_NOTES, _EFFORT_NOTE, note]
    )


def _table6(cases: Cases) -> Table:
    cells: dict[str, Cell] = {
        "Cost": _cost,
        "LPs to best": _lps_to_best,
        "LPs to 356.086": partial(_effort, "lp_count"),
        "Steps to 356.086": partial(_effort, "steps"),
    }
    columns = [_ours(cases, [published.SOUTH46_N1], {"": cell}) for cell in cells.values()]
    ours = {method: [column.get(method, [_MISSING])[0] for column in columns] for method in columns[0]}
    notes = [*published.TABLE_6_NOTES, _COST_NOTE, _EFFORT_NOTE]
    title = "Cost and LPs on south46 with N-1, without rescheduling"
    return _table(6, title, list(cells), _printed(published.TABLE_6) | ours, notes)


def _table7(cases: Cases) -> Table:
    rows = _printed(published.TABLE_7) | _ours(cases, published.STATIC, {"": _cost})
    notes = [*published.TABLE_7_NOTES, _COST_NOTE]
    return _table(7, "Static cost without security", _titles(published.STATIC), rows, notes)


def _table8(cases: Cases) -> Table:
    rows = _printed(published.TABLE_8) | _ours(cases, published.MULTISTAGE, {"": _cost})
    notes = [*published.TABLE_8_NOTES, _COST_NOTE]
    return _table(8, "Multistage cost without security", _titles(published.MULTISTAGE), rows, notes)


def _table(number: int, title: str, header: list[str], rows: Rows, notes: list[str]) -> Table:
    cells = pd.DataFrame([[method, *row] for method, row in rows.items()], columns=["Method", *header])
    return Table(f"table{number}", f"Table {number}. {title}", cells, notes)


def _printed(rows: dict[str, str]) -> Rows:
    return {method: text.split() for method, text in rows.items()}


def _ours(cases: Cases, columns: list[Column], cells: dict[str, Cell], reading: str = "") -> Rows:
    """A row for each algorithm that has runs here, and each kind of cell. The user's own come first."""
    found = [(cases.get(_hash(column)), column) for column in columns]
    algos = {group.algo for case, _ in found if case for group in case.groups}
    rows = {
        ", ".join(filter(None, [_OURS + algo, reading, kind])): [_text(*each, algo, cell) for each in found]
        for algo in (*sorted(algos - {*_BUILT_IN}), *_BUILT_IN)
        for kind, cell in cells.items()
    }
    return {method: row for method, row in rows.items() if set(row) != {_MISSING}}


def _both_readings(cases: Cases, cells: dict[str, Cell]) -> Rows:
    rows: Rows = {}
    for reading, columns in published.IEEE24_READINGS.items():
        rows |= _ours(cases, columns, cells, f"reading {reading}")
    return rows


def _titles(columns: list[Column]) -> list[str]:
    return [column.title for column in columns]


@cache
def _hash(column: Column) -> str:
    system = SystemSettings(name=column.system, dispatch=column.dispatch).load()
    return problem_hash(Problem(system, column.mode))


def _text(case: Case | None, column: Column, algo: str, cell: Cell) -> str:
    """Runs with different settings stand side by side, each with the settings that tell it apart."""
    if case is None:
        return _MISSING
    texts = [
        (cell(group, column.thesis_cost or case.target), group) for group in case.groups if group.algo == algo
    ]
    return (
        "; ".join(text + (f" [{group.settings}]" if group.settings else "") for text, group in texts if text)
        or _MISSING
    )


def _cost(group: Group, _target: float) -> str:
    return f"{figure(group.costs.min())} ({figure(quantile(group.costs, 0.5))})"


def _lps_to_best(group: Group, _target: float) -> str:
    return figure(median_of_successes(group.runs["lp_count_to_best"].to_numpy()), 0)


def _effort(measure: str, group: Group, target: float) -> str:
    if measure == "steps" and (group.algo not in _STEPPING or group.runs["steps_to_best"].isna().all()):
        return ""
    efforts = group.effort_to(target, measure)
    return f"{figure(median_of_successes(efforts), 0)} ({np.isfinite(efforts).sum()} of {len(efforts)})"


def _effort_to_own(measure: str, group: Group, target: float) -> str:
    """The thesis counts a constructive heuristic's effort to its own plan."""
    return _effort(measure, group, group.costs.max() if group.algo == "cha" else target)


_TO_THE_OPTIMUM: dict[str, Cell] = {"LPs": partial(_effort, "lp_count"), "steps": partial(_effort, "steps")}
_TO_THE_BEST: dict[str, Cell] = {
    "LPs": partial(_effort_to_own, "lp_count"),
    "steps": partial(_effort_to_own, "steps"),
}
