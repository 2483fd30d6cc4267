"""Alternative plans side by side."""

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.formats.plans import PLAN_COLUMNS
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.study.tables import Cell, Table, plan_table


def cheapest_first(found: list[Verification]) -> list[Verification]:
    return sorted(found, key=lambda each: significant(each.cost, 10))


def alternatives_table(problem: Problem, found: list[Verification]) -> Table:
    """The rows of each plan. `shared` are the new circuits that all of them give that corridor."""
    shared = np.min([each.plan.built[-1] for each in found], axis=0)
    columns, rows = plan_table(problem, problem.empty_plan()).columns, list[list[Cell]]()
    usual = len(PLAN_COLUMNS)
    for number, each in enumerate(cheapest_first(found), 1):
        built = [
            [*row[:usual], int(shared[option]), *row[usual:]]
            for row, (_, option) in zip(
                plan_table(problem, each.plan).rows, each.plan.additions(), strict=True
            )
        ]
        nothing: list[Cell] = [None, None, None, None, 0, 0.0, 0, *[None] * (len(columns) - usual)]
        rows += [[number, significant(each.cost), *row] for row in built or [nothing]]
    return Table(["alternative", "total_cost", *PLAN_COLUMNS, "shared", *columns[usual:]], rows)
