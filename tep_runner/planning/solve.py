"""One algorithm on one problem, scored by the harness and not by the algorithm."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

from threadpoolctl import threadpool_limits

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.milp import Milp
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import verify
from tep_runner.forks import may_fork
from tep_runner.kernels.together import with_kernels
from tep_runner.models.branching import SolverName
from tep_runner.models.program import SolverError
from tep_runner.network.choice import network_model
from tep_runner.planning.free_circuits import without_needless_free_circuits
from tep_runner.planning.result import Result
from tep_runner.problem.errors import InputError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import amount_text
from tep_runner.search.budget import SearchInterrupted, SearchOver, Stop, reaches
from tep_runner.search.search import Search
from tep_runner.search.teamwork import run_on_workers

log = logging.getLogger(__name__)


class Solver:
    """Making one looks for a quick proof that there is no plan, and compiles; `solve` runs the clock."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        settings: EvaluatorSettings | None = None,
        workers: int = 1,
    ) -> None:
        model, network = network_model(problem), f"mode.network={problem.mode.network}"
        if isinstance(algorithm, Milp) and not model.offers_lps:
            raise InputError(f"algo=milp cannot go with {network}: its model is DC. Use algo=anneal")
        if workers > 1 and not may_fork():
            raise InputError(
                f"workers={workers} needs Linux, and a process that is not itself a pool's worker"
            )
        self.problem, self._algorithm, self._workers = problem, algorithm, workers
        self._impossible = model.why_impossible()
        if self._impossible is None:
            self._evaluator = with_kernels(partial(self._new_evaluator, settings or EvaluatorSettings()))

    def _new_evaluator(self, settings: EvaluatorSettings) -> Evaluator:
        evaluator = Evaluator(self.problem, self._algorithm.evaluator_settings(settings))
        self._algorithm.compile(evaluator)
        return evaluator

    def check_start(self, start: Plan | None) -> None:
        if start is not None and not self._algorithm.takes_start:
            raise InputError(f"algo.start: {type(self._algorithm).__name__.lower()} cannot start from a plan")

    def solve(
        self,
        seed: int,
        stop: Stop,
        report: Callable[[Search], None] = lambda search: None,
        start: Plan | None = None,
    ) -> Result:
        """`report` is called about ten times a second, and may raise SearchInterrupted."""
        self.check_start(start)
        if self._impossible is not None:
            return Result(self.problem, "infeasible", _with_caveats(self.problem, self._impossible))
        stop = stop.or_default(Stop.parse(dict(self._algorithm.default_stop(self.problem)), "default_stop"))
        search = Search(self._evaluator, seed, stop, report, start, self._workers)
        searchers = self._workers if self._algorithm.shares_work else 1
        try:
            with threadpool_limits(1):
                ending = run_on_workers(search, self._algorithm.run, seed, searchers)
        except (SearchInterrupted, KeyboardInterrupt):
            search.clock.end_now()
            return final_snapshot(search, "interrupted")
        if isinstance(ending, SolverError):
            log.warning("The search ends early, with what it has found: %s", ending)
        return _concluded(search, str(ending))


def snapshot(search: Search, reason: str) -> Result:
    """The search as if it were interrupted now, with its cheapest plan that passes verification."""
    seconds = search.seconds
    search.incumbents.settle()
    search.bounds.is_refuted()
    return _as_it_stands(search, reason, seconds)


def final_snapshot(search: Search, reason: str) -> Result:
    """If there is no time left to verify the cheapest plan, it is set beside the last one that was."""
    seconds, search.effort.poll = search.seconds, lambda: None
    try:
        if search.critical_hours is not None:
            with search.effort.polling(search.clock.poll_patiently):
                search.critical_hours.finish()
        result = snapshot(search, reason)
    except (SearchOver, KeyboardInterrupt) as error:
        search.clock.was_interrupted |= isinstance(error, KeyboardInterrupt)
        if not reaches(search.bounds.lower or -inf, search.incumbents.leading_cost):
            search.bounds.lower = None
        return replace(_as_it_stands(search, reason, seconds), unverified_plan=search.leader)
    miss = search.misses.nearest
    return result if result.feasible or miss is None else replace(result, nearest_plan=miss.plan)


def _as_it_stands(search: Search, reason: str, seconds: float) -> Result:
    best, checked = search.incumbents.verified, search.incumbents.verification
    result = Result(
        search.problem,
        "interrupted",
        reason,
        lower_bound=None if search.bounds.lower == inf else search.bounds.lower,
        lp_count=(lp_count := search.effort.all_lps),
        lp_solves=search.effort.lp_solves,
        steps=(steps := search.effort.steps * search.effort.workers),
        seconds=seconds,
        relaxed_plan=search.relaxed_plan,
        trace=tuple(each._replace(lp_count=min(each.lp_count, lp_count)) for each in search.bounds.trace()),
        construction=tuple(search.construction),
    )
    if best is None or checked is None:
        return result
    return replace(
        result,
        verification=checked,
        lower_bound=None if result.lower_bound is None else min(result.lower_bound, best.cost),
        lp_count_to_best=min(best.lp_count, lp_count),
        steps_to_best=min(best.steps, steps),
        seconds_to_best=best.seconds,
    )


def with_bound(
    result: Result, seconds: float, report: Callable[[Search], None], solver: SolverName = "highs"
) -> Result:
    """The result with a lower bound from `seconds` of branch and bound. Its plan and effort stay its own."""
    if result.status not in ("feasible", "not_found"):
        return result
    milp = Milp(start_lps=0, solver=solver)
    bounded = Solver(result.problem, milp).solve(0, Stop(seconds=seconds), report, result.plan)
    if bounded.status == "infeasible" and result.plan is None:
        plan, miss = bounded.nearest_plan, bounded.nearest_miss  # only a budget leaves it one
        return replace(
            result, status="infeasible", reason=bounded.reason, nearest_plan=plan, nearest_miss=miss
        )
    # Branch and bound may have met a cheaper plan than the result's, and so refuted the result's own bound.
    own_bound = result.lower_bound if reaches(result.lower_bound or -inf, bounded.cost or inf) else None
    bound = max(
        each for each in (bounded.lower_bound, own_bound, result.problem.least_cost) if each is not None
    )
    if result.cost is not None and reaches(result.cost, bound):
        return replace(result, status="optimal", lower_bound=min(bound, result.cost))
    return replace(
        result, lower_bound=bound, status="interrupted" if bounded.status == "interrupted" else result.status
    )


def _concluded(search: Search, reason: str) -> Result:
    result, problem = final_snapshot(search, reason), search.problem
    if result.verification is not None and not search.clock.was_interrupted:
        result = replace(result, verification=without_needless_free_circuits(search, result.verification))
    if result.verification is not None:
        result.verification.warn_of_burning()
    if search.clock.was_interrupted:
        return replace(result, reason="interrupted")
    if result.cost is not None:
        proved = result.lower_bound is not None and reaches(result.cost, result.lower_bound)
        return replace(result, status="optimal" if proved else "feasible")
    if over_budget := _over_budget(search, result):
        return over_budget
    if search.bounds.lower == inf:
        return _ruled_out(replace(result, nearest_plan=None))
    result, miss = replace(result, status="not_found"), search.misses.nearest
    if result.unverified_plan is not None or miss is None or (state := miss.verdict.failing_state) is None:
        return result
    failure = f"{problem.describe(state)} sheds load"
    with suppress(SearchOver, KeyboardInterrupt):
        poll = search.clock.poll_patiently if problem.is_large else lambda: None
        if cause := search.evaluator.model.why_impossible([search.misses.hopeless_state or state], poll):
            return replace(
                result, status="infeasible", reason=_with_caveats(problem, cause), nearest_plan=None
            )
        failure = search.evaluator.model.verifier(miss.plan, poll).shortfall(state).sentence
    failure = f"at a cost of {amount_text(problem.cost(miss.plan))}, {failure}"
    return replace(result, nearest_miss=failure)


def _over_budget(search: Search, result: Result) -> Result | None:
    """If a plan serves all load, and only the budgets forbid it."""
    if search.misses.overspent is None or result.unverified_plan is not None:
        return None
    plan = search.misses.overspent[1]
    checked = verify(result.problem, plan, model=search.evaluator.model)
    if checked.failing_count or not checked.broken_budgets:
        return None
    miss = f"it serves all load, but invests {' and '.join(checked.broken_budgets)}"
    result = replace(result, status="not_found", nearest_plan=plan, nearest_miss=miss)
    if search.bounds.lower != inf:
        return result
    reason = f"branch and bound ruled out every plan within {' and '.join(result.problem.budgets.name)}"
    return replace(result, status="infeasible", reason=reason)


def _with_caveats(problem: Problem, cause: str) -> str:
    """A verdict that there is no plan, with the assumptions that are likeliest to be behind it."""
    if not problem.mode.rescheduling:
        cause += ". Generation is held to the fixed dispatch; a _resched mode lets it rise to capacity"
    if unmodelled := problem.system.unmodelled:
        cause += f". Not modelled: {'; '.join(unmodelled[:20])}" + "; ..." * (len(unmodelled) > 20)
    return cause


def _ruled_out(result: Result) -> Result:
    problem = result.problem
    fullest = verify(problem, problem.options.fullest_plan())
    if fullest.feasible:
        log.warning("The verdict that no plan exists is withdrawn: building every candidate is feasible")
        return replace(
            result,
            status="feasible",
            verification=fullest,
            lower_bound=None,
            lp_count_to_best=result.lp_count,
            steps_to_best=result.steps,
            seconds_to_best=result.seconds,
        )
    failure = f"it invests {' and '.join(fullest.broken_budgets)}"
    if fullest.failing_count:
        failure = network_model(problem).verifier(fullest.plan).shortfall(fullest.worst_state).sentence
    limits = " and ".join(
        [
            "max_new",
            *["the projects' rules"] * any(problem.system.corridors.is_project),
            *problem.budgets.name,
        ]
    )
    built = "all new circuits that go together" if problem.options.has_rules else "all candidates built"
    reason = f"branch and bound ruled out every plan within {limits}; with {built}, {failure}"
    return replace(result, status="infeasible", reason=_with_caveats(problem, reason))
