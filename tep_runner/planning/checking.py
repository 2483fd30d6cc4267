"""Judging anyone's plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tep_runner.evaluation.verification import intact_loading, verify
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class Shedding(NamedTuple):
    state: str
    shed_mw: float


class Loading(NamedTuple):
    corridor: int  # from 1
    buses: str
    circuits: int  # in the last stage
    loading_percent: float


@dataclass(frozen=True)
class PlanCheck:
    """Public. The plain LP's verdict on a plan."""

    cost: float
    feasible: bool
    load_shed_mw: float  # in the worst state
    state_count: int
    failing: list[Shedding]  # worst first
    loading: list[Loading]  # the highest over the intact states, most loaded first


def check(problem: Problem, plan: Plan) -> PlanCheck:
    checked, shares, circuits = (
        verify(problem, plan),
        intact_loading(problem, plan),
        problem.circuits(plan)[-1],
    )
    failing = [
        Shedding(problem.describe(state), mw)
        for state, mw in checked.shed_mw.items()
        if mw > problem.tolerance_mw
    ]
    loading = [
        Loading(k + 1, problem.system.corridor_name(k), int(circuits[k]), 100 * float(shares[k]))
        for k in np.argsort(-shares, kind="stable").tolist()
        if circuits[k] > 0
    ]
    return PlanCheck(
        checked.cost, checked.feasible, checked.load_shed_mw, len(checked.shed_mw), failing, loading
    )
