"""The log of a constructive heuristic, as in the thesis's Tables 1 and 2."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tep_runner.problem.corridors import PROJECT
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant

ITERATION_COLUMNS = ("iteration", "lp_value", "stage", "corridor", "from_bus", "to_bus", "added", "cost")


class Iteration(NamedTuple):
    """The last one finds the plan feasible, and adds nothing."""

    lp_value: float | None  # the cost of the fractional circuits that the LP would add; None without that LP
    cost: float  # of the circuits added before it
    change: tuple[int, int, int] | None = None  # stage, corridor and circuits; -1 to leave a dead end

    @classmethod
    def between(cls, problem: Problem, before: Plan, after: Plan, lp_value: float | None) -> "Iteration":
        change = after.built - before.built
        stage, corridor = np.argwhere(change)[0].tolist()
        return cls(lp_value, problem.cost(before), (stage, corridor, int(change[stage, corridor])))


def iteration_rows(problem: Problem, iterations: Iterable[Iteration]) -> list[tuple[str | float | None, ...]]:
    """Under `ITERATION_COLUMNS`. Stages and corridors count from 1, as in plan.csv."""
    rows = []
    for number, (lp_value, cost, change) in enumerate(iterations, 1):
        circuit: tuple[str | float | None, ...] = (None, None, None, None, 0)
        if change is not None:
            stage, corridor, added = change
            ends = (problem.system.buses[end[corridor]] for end in (problem.from_bus, problem.to_bus))
            circuit = (stage + 1, corridor + 1, *ends, added)
            if problem.system.corridors.kind[corridor] == PROJECT:
                circuit = (stage + 1, None, None, None, added)
        rows.append((number, lp_value and significant(lp_value), *circuit, significant(cost)))
    return rows
