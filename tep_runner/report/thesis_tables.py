"""Tables 3-8: the published rows, with rows from the tracked runs below them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tep_runner.experiment.identity import problem_hash
from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.problem import Problem
from tep_runner.report import published
from tep_runner.report.document import Table, figure
from tep_runner.report.groups import Case, Group
from tep_runner.report.published import Column
from tep_runner.report.statistics import median_of_successes, quantile

Cell = Callable[[Group, float], str]  # from a group and the cost to reach

MISSING = "no runs"
_COST_NOTE = "Our costs: best (median) over the seeds, in million US$. Every plan passed the plain LP."
_LPS_NOTE = (
    "Our LPs: the median LP count on first reaching {cost}, which is lp_count_to_best for a run that "
    "ends there, and how many seeds reached it. Each plan judged counts as one LP, however fast."
)


def thesis_tables(cases: dict[str, Case]) -> list[Table]:
    def ours(algos: str, columns: list[Column], cell: Cell, suffix: str = "") -> dict[str, list[str]]:
        found = [(cases.get(_hash(column)), column) for column in columns]
        return {
            f"tep-runner: {algo}{suffix}": [_text(case, column, algo, cell) for case, column in found]
            for algo in algos.split()
        }

    def both_readings(cell: Cell, algos: str) -> dict[str, list[str]]:
        readings = published.IEEE24_READINGS.items()
        return {
            row: texts
            for name, columns in readings
            for row, texts in ours(algos, columns, cell, f", reading {name}").items()
        }

    def table(
        number: int, title: str, header: list[str], rows: dict[str, list[str]], notes: list[str]
    ) -> Table:
        printed = {method: text.split() for method, text in getattr(published, f"TABLE_{number}").items()}
        cells = pd.DataFrame(
            [[method, *row] for method, row in (printed | rows).items()], columns=["Method", *header]
        )
        return Table(f"table{number}", f"Table {number}. {title}", cells, notes)

    dispatches, searches = _titles(published.IEEE24_READINGS["A"]), "cbga sts hybrid anneal"
    south46 = [
        ours("cha hybrid anneal", [published.SOUTH46_N1], cell) for cell in (_cost, _lps_to_best, _lps)
    ]
    return [
        table(
            3,
            "LPs on Garver's system with N-1",
            _titles(published.GARVER_N1),
            ours("hybrid anneal", published.GARVER_N1, _lps),
            [_LPS_NOTE.format(cost="the optimum")],
        ),
        table(
            4,
            "Cost on IEEE-24 with N-1",
            dispatches,
            both_readings(_cost, "cha hybrid anneal"),
            [*published.IEEE24_NOTES, _COST_NOTE],
        ),
        table(
            5,
            "LPs on IEEE-24 with N-1",
            dispatches,
            both_readings(_lps_to_best, "cha") | both_readings(_lps, "hybrid anneal"),
            [
                *published.IEEE24_NOTES,
                _LPS_NOTE.format(cost="the reading's best known cost")
                + " For cha, the count for its own plan.",
            ],
        ),
        table(
            6,
            "Cost and LPs on south46 with N-1, without rescheduling",
            ["Cost", "LPs to best", "LPs to 356.086"],
            {row: [text for part in south46 for text in part[row]] for row in south46[0]},
            [*published.TABLE_6_NOTES, _COST_NOTE, _LPS_NOTE.format(cost="the thesis's cost or less")],
        ),
        table(
            7,
            "Static cost without security",
            _titles(published.STATIC),
            ours(searches, published.STATIC, _cost),
            [*published.TABLE_7_NOTES, _COST_NOTE],
        ),
        table(
            8,
            "Multistage cost without security",
            _titles(published.MULTISTAGE),
            ours(searches, published.MULTISTAGE, _cost),
            [*published.TABLE_8_NOTES, _COST_NOTE],
        ),
    ]


def _titles(columns: list[Column]) -> list[str]:
    return [column.title for column in columns]


def _hash(column: Column) -> str:

    return problem_hash(
        Problem(SystemSettings(name=column.system, dispatch=column.dispatch).load(), column.mode)
    )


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
