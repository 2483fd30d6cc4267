"""A study's tables. They need no pandas, which takes longer to load than a small study takes."""

from collections.abc import Sequence
from typing import NamedTuple

from tep_runner.formats.plans import naming_cells, naming_columns, plan_columns, plan_rows
from tep_runner.problem.actions import in_words, needs_words
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant

Cell = str | float | None


class Table(NamedTuple):
    columns: list[str]
    rows: Sequence[Sequence[Cell]]

    def without(self, **is_unused: bool) -> "Table":
        kept = [at for at, column in enumerate(self.columns) if not is_unused.get(column)]
        return Table([self.columns[at] for at in kept], [[row[at] for at in kept] for row in self.rows])


def tidy(value: float, noise: float = 1e-9) -> float:
    """Without the solvers' rounding errors."""
    return significant(value, 9) if abs(value) > noise else 0.0


def with_words(problem: Problem, table: Table, done: list[tuple[int, int]], named: bool = True) -> Table:
    """For rows that each take an option so many times: what that is in words, where it is not plain.

    If `named`, the names come before them.
    """
    system = problem.system
    columns = naming_columns(system) * named
    rows = [
        [*row, *naming_cells(system, option, columns), in_words(system, option, count)]
        for row, (option, count) in zip(table.rows, done, strict=True)
    ]
    return Table([*table.columns, *columns, "action"], rows).without(action=not needs_words(system))


def plan_table(problem: Problem, plan: Plan) -> Table:
    """The rows of plan.csv, with their words."""
    done = [(option, int(plan.added[stage, option])) for stage, option in plan.additions()]
    return with_words(problem, Table(plan_columns(problem), plan_rows(problem, plan)), done, named=False)


def period_cells(problem: Problem, given: int) -> tuple[int, str]:
    """The stage and scenario of one of the timetable's given periods."""
    timetable = problem.timetable
    return int(timetable.stage_of[given * timetable.rows]) + 1, timetable.given[given].scenario
