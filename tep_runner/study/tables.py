"""A study's tables. They need no pandas, which takes longer to load than a small study takes."""

from collections.abc import Sequence
from typing import NamedTuple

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


def corridor_cells(problem: Problem, corridor: int) -> tuple[int, str, str]:
    """Its number and its buses, as in plan.csv."""
    buses = problem.system.buses
    return corridor + 1, buses[problem.from_bus[corridor]], buses[problem.to_bus[corridor]]


def period_cells(problem: Problem, given: int) -> tuple[int, str]:
    """The stage and scenario of one of the timetable's given periods."""
    timetable = problem.timetable
    return int(timetable.stage_of[given * timetable.rows]) + 1, timetable.given[given].scenario
