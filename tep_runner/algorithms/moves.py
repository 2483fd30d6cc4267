"""Small changes to plans, and the removal step that several algorithms end with."""

from collections.abc import Iterable
from math import inf

import numpy as np

from tep_runner.algorithms.descent import CostDescent
from tep_runner.algorithms.spending import within_budgets
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search

Closed = tuple[int, ...]  # corridors in which a repair should not build
FREE_SHARE = 0.05  # of the typical cost
_DESCENT_NOISE = 0.3  # log-normal sigma on the order of its changes, so that descents differ


def building(plan: Plan) -> Bools:
    """The corridors in which the plan builds."""
    return np.asarray(plan.added.any(axis=0))


def grown(plan: Plan, before: Plan) -> list[int]:
    """The corridors in which some stage has more circuits than before."""
    return np.flatnonzero((plan.built > before.built).any(axis=0)).tolist()


def room_in_stage(problem: Problem, plan: Plan, stage: int, closed: Closed = ()) -> Ints:
    """How many more circuits each corridor can have in service in a stage."""
    room = problem.options.room_in_stage(plan, stage)
    room[list(closed)] = 0
    return room


def reinforced(problem: Problem, plan: Plan, stage: int, corridors: Iterable[int]) -> Plan:
    """One more circuit in service in each corridor: brought forward if planned for later, else new.

    A project's corridor brings all of the project, and what that requires.
    """
    added = plan.added.copy()
    for corridor in corridors:
        added[stage, corridor] += 1
        for later in range(stage + 1, len(added)):
            if added[later, corridor] > 0:
                added[later, corridor] -= 1
                break
    return problem.fitted(Plan(added), plan) if problem.options.has_rules else Plan(added)


def thinned(plan: Plan, corridors: Iterable[int]) -> Plan:
    """Without the earliest circuit of each corridor."""
    return plan.changed(*((int((plan.added[:, each] > 0).argmax()), each, -1) for each in corridors))


def reinforcement_cost(problem: Problem, plan: Plan, stage: int) -> Floats:
    """What `reinforced` costs in each corridor, kept above zero so that it can divide."""
    saved = np.zeros(problem.corridor_count)
    for later in range(problem.stage_count - 1, stage, -1):
        saved = np.where(plan.added[later] > 0, problem.scaled.circuit[later], saved)
    cost = problem.scaled.circuit[stage] - saved
    if len(problem.options.rules.projects) > 0:
        cost = problem.options.shared_out(cost, plan.built[stage])
    # At its true cost, a free replacement would come first however little it helps.
    return np.asarray(
        cost.clip(min=np.where(problem.scaled.is_token, FREE_SHARE, 1e-6) * problem.scaled.typical)
    )


def single_changes(problem: Problem, plan: Plan, stage: int) -> list[Plan]:
    """Every plan with one circuit more in the stage, or one fewer anywhere, and what the rules then ask."""
    options = problem.options
    with_room = np.flatnonzero(plan.built[stage] < options.most_built[stage]).tolist()
    more = [reinforced(problem, plan, stage, [k]) for k in with_room]
    return more + list(
        filter(options.allows, (options.changed(plan, (*where, -1)) for where in plan.additions()))
    )


def repair_measure_mw(search: Search, plan: Plan, state: State, cutoff_mw: float = inf) -> float:
    """What a repair of this state tries to lower: the plan's violation, or among many states its own."""
    if search.analysis.intact_penalty_mw == 0:
        return search.judge(plan, cutoff_mw).violation_mw
    _, failure = search.judge_states(plan, np.array([state]), cutoff_mw)
    return 0.0 if failure is None else failure.shed_mw


def by_sensitivity(
    search: Search, plan: Plan, state: State, closed: Closed, noise: float, count: int, exponent: float = 1.0
) -> list[int]:
    """The best corridors by the least-shedding index, from the kernels' duals, with noise on the costs.

    The index divides by the cost to the power of `exponent`.
    """
    problem, stage = search.problem, int(search.problem.stage_of[state.period])
    _, failure = search.judge_states(plan, np.array([state]), explain=True)
    if failure is None:
        return []
    scores = failure.sensitivity_mw[0] * search.rng.lognormal(0, noise, problem.corridor_count)
    scores = (
        scores
        / reinforcement_cost(problem, plan, stage) ** exponent
        * (room_in_stage(problem, plan, stage, closed) > 0)
    )
    best = np.argsort(-scores)[:count]
    return best[scores[best] > 0].tolist()


def least_violating(search: Search, state: State, plans: Iterable[Plan]) -> Plan | None:
    best, least_mw = None, inf
    for plan in plans:
        violation_mw = repair_measure_mw(search, plan, state, least_mw)
        if violation_mw < least_mw:
            best, least_mw = plan, violation_mw
    return best


def remove_unneeded(search: Search, plan: Plan, postpone: bool = True, among: Bools | None = None) -> Plan:
    """Drop each circuit that a feasible plan can do without, dearest first, or else `postpone` it.

    `among` limits the corridors that are tried.
    Where operating costs count, a circuit that pays for itself is needed, and is added if it is missing.
    """
    problem = search.problem
    if problem.mode.is_priced:
        return search.shared(CostDescent).descended(plan, _DESCENT_NOISE)
    search.analysis.set_base(plan)
    tried = [where for where in plan.additions() if among is None or among[where[1]]]
    for stage, corridor in sorted(tried, key=lambda where: -problem.scaled.circuit[where]):
        dropped = (stage, corridor, -1)
        cheaper_stages = np.flatnonzero(postpone & (problem.discount < problem.discount[stage]))[
            ::-1
        ].tolist()
        for changes in [[dropped], *([dropped, (later, corridor, 1)] for later in cheaper_stages)]:
            while plan.added[stage, corridor] > 0:
                trial = problem.options.changed(plan, *changes)
                if not (is_no_worse(search, trial, plan) and search.judge(trial, 0.0, corridor).feasible):
                    break
                plan = trial
    return within_budgets(search, plan)


def is_no_worse(search: Search, lesser: Plan, plan: Plan) -> bool:
    """Whether a plan that builds less, or later, is allowed, and no further over the budgets."""
    overspending = search.evaluator.overspending
    return (
        search.problem.options.allows(lesser)
        and lesser != plan
        and overspending(lesser) <= overspending(plan)
    )


def pruned(search: Search, plan: Plan, postpone: bool = True) -> Plan:
    """The same for a plan that may be infeasible, which is left as it is."""
    return remove_unneeded(search, plan, postpone) if search.judge(plan).feasible else plan


def mean_circuit_cost(problem: Problem, plan: Plan) -> float:
    return (
        float(
            (plan.added @ (problem.scaled.circuit[0] * ~problem.scaled.is_token)).sum()
            / max((plan.added * ~problem.scaled.is_token).sum(), 1)
        )
        or problem.scaled.typical
    )
