"""Alternative plans side by side."""

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.formats.plans import PlanRow, plan_rows
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.study.tables import Cell, Table


def cheapest_first(found: list[Verification]) -> list[Verification]:
    return sorted(found, key=lambda each: significant(each.cost, 10))


def alternatives_table(problem: Problem, found: list[Verification]) -> Table:
    """The rows of each plan. `shared` are the new circuits that all of them give that corridor."""
    shared = np.min([each.plan.built[-1] for each in found], axis=0)
    rows: list[tuple[Cell, ...]] = []
    for number, each in enumerate(cheapest_first(found), 1):
        built: list[tuple[Cell, ...]] = [
            (*row, int(shared[row.corridor - 1])) for row in plan_rows(problem, each.plan)
        ]
        rows += [
            (number, significant(each.cost), *row) for row in built or [(None, None, None, None, 0, 0.0, 0)]
        ]
    return Table(["alternative", "total_cost", *PlanRow._fields, "shared"], rows)
