"""Lower bounds from easier problems: each stage by itself, and the network without outages."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.models.program import SolverError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search, SearchInterrupted, SearchOver
from tep_runner.search.stop import Stop, reaches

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
        corridors=replace(system.corridors, min_new=problem.least_built[stage]),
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

        if is_settled(search):
            return
        start = leader and Plan(leader.built[stage])
        share = weights[stage] / weights[stage:].sum()
        _Part(search, total).run(stage_alone(problem, stage), prove, share, start)


def _without_security(search: Search, prove: Prover) -> None:
    """It ends once it has a plan as cheap as the bound in hand, which is mostly at once."""
    if not is_settled(search):
        problem = Problem(search.problem.system, search.problem.mode.without_security())
        _Part(search, float).run(problem, prove, _INSECURE_SHARE, search.leader, search.lower_bound)


def is_settled(search: Search) -> bool:
    """Whether the bound meets a verified plan, or shows that there is none."""
    if search.bound_is_refuted() or (bound := search.lower_bound) is None:
        return False
    return reaches(search.leading_cost, bound) and reaches(search.best_cost, bound)


class _Part:
    """A search of an easier problem, within the budget of the whole one, whose bound it raises as it goes."""

    def __init__(self, whole: Search, total: Callable[[float], float]) -> None:
        self._whole, self._total = whole, total
        self._before = replace(whole.effort)
        self._bound = -np.inf

    def run(
        self, problem: Problem, prove: Prover, share: float, start: Plan | None, target: float | None = None
    ) -> None:
        whole = self._whole
        whole.spend()
        stop = Stop(
            seconds=whole.stop.seconds and max(share * (whole.stop.seconds - whole.seconds), 1e-3),
            lps=whole.stop.lps and max(int(share * whole.lps_left), 1),
            stall=whole.stop.stall,
            target=target,
        )
        evaluator = Evaluator(problem, whole.evaluator.settings)
        part = Search(evaluator, int(whole.rng.integers(2**32)), stop, self._report, start)
        try:
            prove(part)
        except SearchInterrupted:
            raise
        except (SearchOver, SolverError):
            pass  # if it was the whole search that ended, it says so again below
        finally:
            self._pass_on(part)
        if part.was_interrupted:
            raise SearchInterrupted
        whole.poll()

    def _report(self, part: Search) -> None:
        self._pass_on(part)
        self._whole.poll()

    def _pass_on(self, part: Search) -> None:
        whole, before, bound = self._whole, self._before, part.lower_bound
        whole.effort.lp_count = before.lp_count + part.effort.lp_count
        whole.effort.lp_solves = before.lp_solves + part.effort.lp_solves
        if bound is None or not reaches(bound, part.leading_cost):
            bound = whole.problem.least_cost
        if bound < self._bound:
            whole.withdraw_bound()
        self._bound = bound
        whole.raise_bound(self._total(bound))
