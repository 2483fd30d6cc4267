"""The final word on a plan, from code that shares nothing with the kernels.

Each state takes the plain LP. On a large problem, a state is spared that if a power flow shows it served.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from tep_runner.evaluation.certificates import PowerFlowCheck
from tep_runner.evaluation.states import StateSolver
from tep_runner.models.program import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.problem.arrays import Floats
from tep_runner.problem.errors import InputError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State

# Up to both of these, the plain LP in every state takes about a second at most.
_SMALL_BUS_STATES, _SMALL_BUSES = 50_000, 1_000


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


def is_large(problem: Problem) -> bool:
    return problem.bus_states > _SMALL_BUS_STATES or problem.bus_count > _SMALL_BUSES


def verify(problem: Problem, plan: Plan, poll: Callable[[], None] = lambda: None) -> Verification:
    """On a large problem `poll` is called throughout, and what it raises reaches the caller."""
    effort, served_mw = Effort(), {}
    if is_large(problem):
        effort.poll, served_mw = poll, _served_states(problem, plan, poll)
    lp = cache(lambda: SheddingLp(problem, effort))
    shed_mw = {}
    for state in problem.states(plan):
        if state not in served_mw:
            effort.poll()
        shed_mw[state] = (
            served_mw[state]
            if state in served_mw
            else lp().shedding_mw(state, problem.circuits_in(plan, state))
        )
    worst_first = dict(sorted(shed_mw.items(), key=lambda item: -item[1]))
    feasible = problem.allows(plan) and max(shed_mw.values()) <= problem.tolerance_mw
    return Verification(plan, problem.cost(plan), feasible, worst_first)


def intact_loading(problem: Problem, plan: Plan) -> Floats:
    """Each corridor's highest flow over the intact states, as a share of its limit.

    Where generation may move, this is under one least-shedding dispatch of many.
    """
    flow_mw = _proposed_flows(problem, plan) if is_large(problem) else {}
    lp, loading = cache(lambda: SheddingLp(problem, Effort())), np.zeros(problem.corridor_count)
    for state in problem.intact_states():
        circuits = problem.circuits_in(plan, state)
        if state not in flow_mw and (operation := lp().operate(state, circuits)) is not None:
            flow_mw[state] = operation.flow_mw
        limit_mw = circuits.clip(min=1) * problem.rating_mw(state)
        loading = np.maximum(loading, np.abs(flow_mw.get(state, 0.0)) / limit_mw)
    return loading


def _served_states(problem: Problem, plan: Plan, poll: Callable[[], None]) -> dict[State, float]:
    proposer, check, circuits = _proposer(problem), PowerFlowCheck(problem), problem.circuits(plan)
    served_mw: dict[State, float] = {}
    if proposer is None:
        return served_mw
    with proposer.effort.polling(poll):
        for states, angle_rad in proposer.operating_points(plan):
            poll()
            shed_mw = check.shed_mw(circuits[problem.stage_of[states[0, 0]]], states, angle_rad)
            for at in np.flatnonzero(shed_mw <= problem.tolerance_mw):
                served_mw[State(*states[at].tolist())] = float(shed_mw[at])
    return served_mw


def _proposed_flows(problem: Problem, plan: Plan) -> dict[State, Floats]:
    """Of the intact states that are served."""
    proposer, check = _proposer(problem), PowerFlowCheck(problem)
    flow_mw: dict[State, Floats] = {}
    if proposer is None:
        return flow_mw
    for state in problem.intact_states():
        rows, circuits = np.array([state]), problem.circuits_in(plan, state)
        angle_rad = proposer.angles(plan, rows)
        if check.shed_mw(circuits, rows, angle_rad)[0] <= problem.tolerance_mw:
            flow_mw[state] = circuits * check.circuit_flow_mw(angle_rad)[:, 0]
    return flow_mw


@lru_cache(maxsize=1)
def _proposer(problem: Problem) -> StateSolver | None:
    """Not the search's own, whose stored dispatches would then depend on when it was checked."""
    try:
        return StateSolver(problem, Effort())
    except InputError:  # too densely meshed for the kernels, but not for the LP
        return None
