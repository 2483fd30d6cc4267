"""A plan's compensation as the rows of shunts.csv."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Floats
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant


class ShuntRow(NamedTuple):
    stage: int  # from 1
    bus: str
    added_mvar: float
    cost: float  # discounted


def shunt_rows(problem: Problem, installed_mvar: Floats | None) -> list[ShuntRow]:
    if installed_mvar is None:
        return []
    added_mvar = np.diff(installed_mvar, axis=0, prepend=0.0)
    cost = added_mvar * problem.discount[:, None] * (problem.mode.shunt_cost or 0.0)
    return [
        ShuntRow(
            stage + 1,
            problem.system.buses[bus],
            significant(added_mvar[stage, bus], 10),
            significant(cost[stage, bus], 10),
        )
        for stage, bus in np.argwhere(added_mvar > 0).tolist()
    ]
