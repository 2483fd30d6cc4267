"""The final word on a plan: the plain LP in every state, with no compiled code and no cache."""

from dataclasses import dataclass

import numpy as np

from tep_runner.models.program import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State


@dataclass(frozen=True)
class Verification:
    plan: Plan
    cost: float
    feasible: bool
    shed_mw: dict[State, float]  # every state, worst first

    @property
    def load_shed_mw(self) -> float:
        """The shedding of the worst state."""
        return next(iter(self.shed_mw.values()))


def verify(problem: Problem, plan: Plan) -> Verification:
    lp = SheddingLp(problem, Effort())
    shed_mw = {
        state: lp.shedding_mw(state, problem.circuits_in(plan, state)) for state in problem.states(plan)
    }
    worst_first = dict(sorted(shed_mw.items(), key=lambda item: -item[1]))
    feasible = problem.allows(plan) and max(shed_mw.values()) <= problem.tolerance_mw
    return Verification(plan, problem.cost(plan), feasible, worst_first)


def intact_loading(problem: Problem, plan: Plan) -> Floats:
    """Each corridor's highest flow over the intact states, as a share of its limit.

    Where generation may move, this is under one least-shedding dispatch of many.
    """
    lp, loading = SheddingLp(problem, Effort()), np.zeros(problem.corridor_count)
    for state in problem.intact_states():
        circuits = problem.circuits_in(plan, state)
        operation = lp.operate(state, circuits)
        if operation is not None:
            limit_mw = circuits.clip(min=1) * problem.rating_mw(state)
            loading = np.maximum(loading, np.abs(operation.flow_mw) / limit_mw)
    return loading
