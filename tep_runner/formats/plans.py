"""plan.csv, as the runner writes it. typed_plans.py reads it."""

from pathlib import Path

import numpy as np

from tep_runner.formats.text import csv_text, write_text
from tep_runner.problem.actions import short_name
from tep_runner.problem.corridors import PROJECT
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.problem.system import System

PLAN_COLUMNS = ("stage", "corridor", "from_bus", "to_bus", "added", "cost")
PlanCell = str | float | None


def plan_columns(problem: Problem) -> list[str]:
    return [*PLAN_COLUMNS, *naming_columns(problem.system), *["year"] * has_years(problem)]


def plan_rows(problem: Problem, plan: Plan) -> list[tuple[PlanCell, ...]]:
    """Stage and corridor count from 1. The cost is discounted, so the rows sum to the plan's cost."""
    system, cost = problem.system, plan.added * problem.circuit_cost
    names = naming_columns(system)
    return [
        (
            stage + 1,
            *corridor_cells(system, option),
            int(plan.added[stage, option]),
            significant(cost[stage, option]),
            *naming_cells(system, option, names),
            *[problem.year_of(stage)] * has_years(problem),
        )
        for stage, option in plan.additions()
    ]


def has_years(problem: Problem) -> bool:
    return problem.year_of(0) is not None


def corridor_cells(system: System, option: int) -> tuple[PlanCell, ...]:
    """Its number and its buses. A project has neither."""
    rows = system.corridors
    if rows.kind[option] == PROJECT:
        return None, None, None
    return option + 1, system.buses[rows.from_bus[option]], system.buses[rows.to_bus[option]]


def naming_columns(system: System) -> list[str]:
    """Those that follow a table's others, if the system has what they hold."""
    return [column for column in ("name", "project") if getattr(system.corridors, column).any()]


def naming_cells(system: System, option: int, columns: list[str]) -> list[PlanCell]:
    """Only a project's own row names it."""
    rows = system.corridors
    cells = {"name": rows.name[option], "project": rows.project[option] * (rows.kind[option] == PROJECT)}
    return [cells[column] or None for column in columns]


def write_plan(problem: Problem, plan: Plan, path: Path) -> None:
    write_text(path, csv_text(plan_columns(problem), plan_rows(problem, plan)))


def topology_text(problem: Problem, plan: Plan) -> str:
    """The plan on one line, as in `2-6:4 3-5:1`, with ` | ` between stages."""
    return " | ".join(
        " ".join(f"{short_name(problem.system, int(k))}:{added[k]}" for k in np.flatnonzero(added)) or "none"
        for added in plan.added
    )
