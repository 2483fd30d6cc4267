"""A study's tables. They need no pandas, which takes longer to load than a small study takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from tep_runner.formats.plans import has_years, naming_cells, naming_columns, plan_columns, plan_rows
from tep_runner.formats.shunts import ShuntRow, shunt_rows
from tep_runner.problem.actions import in_words, needs_words
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant

Cell = str | float | None

_UNITS = {"mw": "MW", "mwh": "MWh", "mvar": "MVAr", "pu": "p.u.", "percent": "%", "deg": "degrees", "t": "t"}
_OTHER_UNITS = {"price": "per MWh", "hours_at_limit": "h a year"}
_COSTS = ("cost", "total_cost", "operating_saving", "regret", "worst_regret", "mean_regret")
_MULTIPLES = {1e3: "thousands", 1e6: "millions", 1e9: "billions"}


class Table(NamedTuple):
    columns: list[str]
    rows: Sequence[Sequence[Cell]]

    def without(self, **is_unused: bool) -> "Table":
        return self.picked([column for column in self.columns if not is_unused.get(column)])

    def picked(self, columns: list[str]) -> "Table":
        if columns == self.columns:
            return self
        places = list(map(self.columns.index, columns))
        return Table(columns, [[row[at] for at in places] for row in self.rows])

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


def heading(column: str, money: str = "") -> str:
    """A column's name for a reader, with its unit. `money` names the unit of costs."""
    words, _, last = column.rpartition("_")
    unit = _UNITS.get(last) if words else None
    words = (words if unit else column).replace("_", " ").replace("co2", "CO₂")
    if column in _COSTS:
        unit = money
    unit = _OTHER_UNITS.get(column, unit)
    return f"{words} ({unit})" if unit else words


def money_unit(problem: Problem, unknown: str = "as in the input") -> str:
    """Users' costs come in a unit that they seldom name."""
    return _MULTIPLES.get(problem.system.cost_unit or 0, unknown)


def tidy(value: float, noise: float = 1e-9) -> float:
    """Without the solvers' rounding errors."""
    return significant(value, 9) if abs(value) > noise else 0.0


def with_years(problem: Problem, table: Table) -> Table:
    """Where the stages have dates, `year` is added for a column `stage`, and `need_year` for `need_stage`."""
    dated = {
        name: at
        for at, column in enumerate(table.columns)
        if column in ("stage", "need_stage")
        and (name := column.replace("stage", "year")) not in table.columns
    }
    if not (dated and has_years(problem)):
        return table
    years: dict[Cell, Cell] = {stage + 1: problem.year_of(stage) for stage in range(problem.stage_count)}
    rows = [[*row, *(years.get(row[at]) for at in dated.values())] for row in table.rows]
    return Table([*table.columns, *dated], rows)


def by_year(table: Table) -> Table:
    """For reading: each year takes the place of its stage."""
    names = [
        each.replace("stage", "year") if each.replace("stage", "year") in table.columns else each
        for each in table.columns
    ]
    return table.picked(list(dict.fromkeys(names)))


def shunts_table(problem: Problem, installed_mvar: Floats | None) -> Table:
    return with_years(problem, Table(list(ShuntRow._fields), shunt_rows(problem, installed_mvar)))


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
