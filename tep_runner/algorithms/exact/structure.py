"""Lower bounds from easier problems: each stage by itself, and the network without outages."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tep_runner.problem.corridors import NEVER
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop, reaches
from tep_runner.search.search import Search

_INSECURE_SHARE = 0.3  # of the budget that is left, at most

Prover = Callable[[Search], None]


def raise_by_structure(search: Search, prove: Prover) -> None:
    """The stages of a secure problem come back here, as secure static ones."""
    if search.problem.stage_count > 1 and not search.problem.mode.counts_operation:
        _by_stages(search, prove)
    elif search.problem.mode.secure:
        _without_security(search, prove)


def stage_alone(problem: Problem, stage: int) -> Problem:
    """The static problem that the circuits in service in this stage must solve."""
    system, mode = problem.system, problem.mode
    system = replace(
        system,
        periods=tuple(period for period in system.periods if period.stage <= stage),
        discount_factors=system.discount_factors[: stage + 1],
        # A static mode would build every project that has a latest stage.
        corridors=replace(
            system.corridors,
            min_new=problem.options.least_built[stage],
            latest_stage=np.full(problem.corridor_count, NEVER),
        ),
    )
    return Problem(system, mode.model_copy(update={"name": mode.name.replace("multistage", "static")}))


def _by_stages(search: Search, prove: Prover) -> None:
    """A plan's cost is a weighted sum of the undiscounted costs of what it has in service in each stage."""
    problem, leader = search.problem, search.leader
    # A discount factor that rises is taken as level, which only lowers the cost.
    weights = -np.diff(np.minimum.accumulate(problem.discount), append=0.0)
    floors = np.zeros(problem.stage_count)
    stages = np.flatnonzero(weights > 0).tolist()
    for stage in stages:

        def total(bound: float, stage: int = stage) -> float:
            floors[stage] = bound
            return float(weights[stages] @ np.maximum.accumulate(floors)[stages])

        if search.bounds.is_settled():
            return
        start = leader and Plan(leader.built[stage])
        share = weights[stage] / weights[stage:].sum()
        _prove_part(search, prove, stage_alone(problem, stage), total, share, start)


def _without_security(search: Search, prove: Prover) -> None:
    """It ends once it has a plan as cheap as the bound in hand, which is mostly at once."""
    if not search.bounds.is_settled():
        problem = Problem(search.problem.system, search.problem.mode.without_security())
        _prove_part(search, prove, problem, float, _INSECURE_SHARE, search.leader, search.bounds.lower)


def _prove_part(
    whole: Search,
    prove: Prover,
    problem: Problem,
    total: Callable[[float], float],
    share: float,
    start: Plan | None,
    target: float | None = None,
) -> None:
    """Search an easier problem with a share of the budget. The `total` of its bound bounds the whole one."""
    passed_on, rules = -np.inf, whole.budget.stop

    def pass_on(part: Search) -> None:
        nonlocal passed_on
        if (bound := part.bounds.lower) is None or not reaches(bound, part.incumbents.leading_cost):
            bound = whole.problem.least_cost
        if bound < passed_on:
            whole.bounds.withdraw()
        whole.raise_bound(total(passed_on := bound))

    whole.spend()
    stop = Stop(
        seconds=rules.seconds and max(share * (rules.seconds - whole.seconds), 1e-3),
        lps=rules.lps and max(int(share * whole.budget.lps_left), 1),
        stall=rules.stall,
        target=target,
    )
    whole.run_within(
        prove, problem, int(whole.rng.integers(2**32)), stop, start, whole.evaluator.settings, pass_on
    )
