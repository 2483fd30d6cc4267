"""One algorithm on one problem, scored by the harness and not by the algorithm."""

import logging
from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np
from threadpoolctl import threadpool_limits

from tep_runner.algorithms.hybrid import Hybrid
from tep_runner.algorithms.milp import Milp
from tep_runner.algorithms.search import Algorithm, Search, SearchOver
from tep_runner.algorithms.stop import Stop, reaches
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import Verification, intact_loading, verify
from tep_runner.planning.result import Result
from tep_runner.problem.diagnosis import why_hopeless
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import System

log = logging.getLogger(__name__)


class SearchInterrupted(SearchOver):
    """The user asked the search to end."""


class Solver:
    """Making one does all compilation; `solve` then runs the clock."""

    def __init__(
        self, problem: Problem, algorithm: Algorithm, settings: EvaluatorSettings | None = None
    ) -> None:
        self.problem, self._algorithm = problem, algorithm
        self._evaluator = Evaluator(problem, settings)
        algorithm.compile(self._evaluator)
        self._verified: dict[Plan, Verification] = {}

    def solve(
        self,
        seed: int,
        stop: Stop,
        report: Callable[[Search], None] = lambda search: None,
        start: Plan | None = None,
    ) -> Result:
        """`report` is called about ten times a second, and may raise SearchInterrupted."""
        if start is not None and not self._algorithm.takes_start:
            raise InputError(f"algo.start: {type(self._algorithm).__name__.lower()} cannot start from a plan")
        if cause := why_hopeless(self.problem):
            return Result(self.problem, "infeasible", cause)
        stop = stop.or_default(self._algorithm.default_stop(self.problem))
        search = Search(self._evaluator, seed, stop, report, start)
        try:
            with threadpool_limits(1):
                self._algorithm.run(search)
        except (SearchInterrupted, KeyboardInterrupt):
            return self.snapshot(search, "interrupted")
        except SearchOver as over:
            return _concluded(self.snapshot(search, str(over)), search)
        return _concluded(self.snapshot(search, "the algorithm finished"), search)

    def snapshot(self, search: Search, reason: str) -> Result:
        """The search as if it were interrupted now, with its cheapest plan that passes the plain LP."""
        result = Result(
            self.problem,
            "interrupted",
            reason,
            lower_bound=None if search.lower_bound == inf else search.lower_bound,
            lp_count=search.effort.lp_count,
            lp_solves=search.effort.lp_solves,
            seconds=search.seconds,
            relaxed_plan=search.relaxed_plan,
            trace=tuple(search.trace),
        )
        for incumbent in reversed(search.incumbents):
            checked = self._verify(incumbent.plan)
            if checked.feasible:
                cost = round(checked.cost, 9)
                return replace(
                    result,
                    plan=incumbent.plan,
                    cost=cost,
                    load_shed_mw=checked.load_shed_mw,
                    lower_bound=None if result.lower_bound is None else min(result.lower_bound, cost),
                    lp_count_to_best=incumbent.lp_count,
                    seconds_to_best=incumbent.seconds,
                    trace=tuple(point for point in search.trace if (point.cost or inf) >= incumbent.cost),
                )
        return result

    def _verify(self, plan: Plan) -> Verification:
        if plan not in self._verified:
            checked = verify(self.problem, plan)
            if not checked.feasible:
                log.warning(
                    "A plan of cost %g sheds %g MW in the plain LP; dropped",
                    checked.cost,
                    checked.load_shed_mw,
                )
            self._verified[plan] = replace(checked, shed_mw=dict([next(iter(checked.shed_mw.items()))]))
        return self._verified[plan]


def with_bound(result: Result, seconds: float, report: Callable[[Search], None]) -> Result:
    """The result with a lower bound from `seconds` of branch and bound. Its plan and effort stay its own."""
    if result.status not in ("feasible", "not_found"):
        return result
    proof = Solver(result.problem, Milp(start_lps=0)).solve(0, Stop(seconds=seconds), report, result.plan)
    if proof.status == "infeasible" and result.plan is None:
        return replace(result, status="infeasible", reason=proof.reason)
    bound = max(proof.lower_bound or 0.0, result.lower_bound or 0.0)
    if result.cost is not None and reaches(result.cost, bound):
        return replace(result, status="optimal", lower_bound=min(bound, result.cost))
    return replace(
        result, lower_bound=bound, status="interrupted" if proof.status == "interrupted" else result.status
    )


def _concluded(result: Result, search: Search) -> Result:
    if result.cost is not None:
        proved = result.lower_bound is not None and reaches(result.cost, result.lower_bound)
        return replace(result, status="optimal" if proved else "feasible")
    if search.lower_bound != inf:
        return replace(result, status="not_found")
    return replace(result, status="infeasible", reason=_why_infeasible(result.problem))


def _why_infeasible(problem: Problem) -> str:
    fullest = problem.empty_plan().changed(*((0, k, int(n)) for k, n in enumerate(problem.max_new)))
    state, shed_mw = next(iter(verify(problem, fullest).shed_mw.items()))
    return (
        "branch and bound ruled out every plan within max_new; with all candidates built, "
        f"the worst state ({problem.describe(state)}) sheds {shed_mw:,.3f} MW"
    )


def make_problem(system: System, mode: Mode) -> Problem:
    """The problem, with `mode.outage_loading` turned into a list of outages (thesis 3.3)."""
    if mode.outage_loading is not None:
        outages = _loaded_corridors(Problem(system, mode.without_security()), mode.outage_loading)
        mode = mode.model_copy(update={"outages": outages})
    if mode.outages == ():
        log.warning("The list of outages is empty, so %s asks for no security at all", mode.name)
    return Problem(system, mode)


def _loaded_corridors(insecure: Problem, least_loading: float) -> tuple[int, ...]:
    """The plan without security comes from a fixed seed and budget, so that every run gets the same list."""
    result = Solver(insecure, Hybrid()).solve(0, Stop(lps=200_000, stall=1_000))
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.plan is None:
        raise InputError(
            f"mode.outage_loading needs a plan without security, and none was found: {result.reason}"
        )
    loaded = np.flatnonzero(intact_loading(insecure, result.plan) >= least_loading - 1e-9)
    return tuple((loaded + 1).tolist())
