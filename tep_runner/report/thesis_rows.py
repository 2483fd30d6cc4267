"""Our rows of the thesis's tables: which tracked runs fall in each, and what their cells say."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tep_runner.formats.systems import SystemSettings
from tep_runner.problem.arrays import Floats
from tep_runner.problem.problem import Problem
from tep_runner.report.document import figure
from tep_runner.report.groups import Case, Group
from tep_runner.report.published import Column
from tep_runner.report.statistics import median_of_successes, quantile
from tep_runner.tracking.identity import problem_hash

Cases = dict[str, Case]  # by problem hash

MISSING = "n/a"
BUILT_IN = ("cha", "cbga", "sts", "hybrid_thesis", "hybrid", "anneal", "milp")
_NOT_STEPPING = ("anneal", "milp")  # their steps are a small part of their work


class Entry(NamedTuple):
    """One method's runs on one column's problem."""

    column: Column
    group: Group
    target: float  # the cost that its effort is counted to

    def effort(self, measure: str = "lp_count") -> Floats:
        return self.group.effort_to(self.target, measure)


Cell = Callable[[Entry], str]  # empty if it does not apply


class Method(NamedTuple):
    """An algorithm with one choice of its settings."""

    label: str
    algo: str
    entries: dict[Column, Entry]

    def cells(self, columns: list[Column], cell: Cell) -> list[str]:
        return [(column in self.entries and cell(self.entries[column])) or MISSING for column in columns]

    def seeds_and_budget(self, columns: list[Column]) -> list[str]:
        """Each column by column, unless all have the same."""
        seeds = self.cells(columns, lambda entry: str(len(entry.group.runs)))
        budgets = self.cells(columns, lambda entry: entry.group.budget)
        return [
            given.pop()
            if len(given := set(texts) - {MISSING}) == 1
            else " / ".join(texts).replace(" LPs /", " /")
            for texts in (seeds, budgets)
        ]


def methods_of(cases: Cases, columns: list[Column]) -> list[Method]:
    """Each that has runs on these problems. The user's own come first."""
    entries = [
        Entry(column, group, column.thesis_cost or case.target)
        for column in columns
        if (case := cases.get(_hash(column)))
        for group in case.groups
    ]
    methods: dict[str, Method] = {}
    for algo in (*sorted({each.group.algo for each in entries} - {*BUILT_IN}), *BUILT_IN):
        own = [each for each in entries if each.group.algo == algo]
        # What tells two variants apart in one column names them in all.
        keys = list(dict.fromkeys(key for each in own for key in each.group.telling_keys))
        for entry in own:
            label = entry.group.label_by(keys)
            methods.setdefault(label, Method(label, algo, {})).entries[entry.column] = entry
    return list(methods.values())


def _hash(column: Column) -> str:
    system = SystemSettings(name=column.system, dispatch=column.dispatch).load()
    return problem_hash(Problem(system, column.mode))


def cost(entry: Entry) -> str:
    return f"{figure(entry.group.costs.min())} ({figure(quantile(entry.group.costs, 0.5))})"


def mean_lps(entry: Entry) -> str:
    lps = entry.effort()
    reached = lps[np.isfinite(lps)]
    return _with_successes(float(reached.mean()) if len(reached) else np.inf, lps)


def median_lps(entry: Entry) -> str:
    return _with_successes(median_of_successes(lps := entry.effort()), lps)


def median_steps(entry: Entry) -> str:
    if entry.group.algo in _NOT_STEPPING or not (entry.group.runs["steps_to_best"] > 0).any():
        return ""
    return _with_successes(median_of_successes(steps := entry.effort("steps")), steps)


def _with_successes(effort: float, efforts: Floats) -> str:
    return f"{figure(effort, 0)} ({np.isfinite(efforts).sum()} of {len(efforts)})"
