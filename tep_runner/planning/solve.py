"""One algorithm on one problem, scored by the harness and not by the algorithm."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np
from threadpoolctl import threadpool_limits

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.anneal import Anneal
from tep_runner.algorithms.hybrid import Hybrid
from tep_runner.algorithms.milp import Milp
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import intact_loading, verify
from tep_runner.models.branching import SolverName
from tep_runner.models.program import SolverError
from tep_runner.network.ac.program import solver_library
from tep_runner.network.dc.verifier import is_large
from tep_runner.planning.diagnosis import where_it_fails, why_impossible, with_caveats
from tep_runner.planning.free_circuits import without_needless_free_circuits
from tep_runner.planning.result import Result
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.profiles import HOURS_PER_YEAR
from tep_runner.problem.scales import amount_text, significant
from tep_runner.problem.system import System
from tep_runner.search.search import Search, SearchInterrupted, SearchOver
from tep_runner.search.stop import Stop, reaches

log = logging.getLogger(__name__)


class Solver:
    """Making one looks for a quick proof that there is no plan, and compiles; `solve` runs the clock."""

    def __init__(
        self, problem: Problem, algorithm: Algorithm, settings: EvaluatorSettings | None = None
    ) -> None:
        if problem.mode.is_ac and isinstance(algorithm, Milp):
            raise InputError("algo=milp cannot go with mode.network=ac: its model is DC. Use algo=anneal")
        self.problem, self._algorithm = problem, algorithm
        self._impossible = why_impossible(problem)
        if self._impossible is None:
            self._evaluator = Evaluator(
                problem, algorithm.evaluator_settings(settings or EvaluatorSettings())
            )
            algorithm.compile(self._evaluator)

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
            return Result(self.problem, "infeasible", with_caveats(self.problem, self._impossible))
        stop = stop.or_default(Stop.parse(dict(self._algorithm.default_stop(self.problem)), "default_stop"))
        search = Search(self._evaluator, seed, stop, report, start)
        try:
            with threadpool_limits(1):
                self._algorithm.run(search)
        except (SearchInterrupted, KeyboardInterrupt):
            search.clock.end_now()
            return final_snapshot(search, "interrupted")
        except SearchOver as over:
            return _concluded(search, str(over))
        except SolverError as error:
            log.warning("The search ends early, with what it has found: %s", error)
            return _concluded(search, str(error))
        return _concluded(search, "the algorithm finished")


def snapshot(search: Search, reason: str) -> Result:
    """The search as if it were interrupted now, with its cheapest plan that passes verification."""
    seconds = search.seconds
    search.incumbents.settle()
    search.bound_is_refuted()
    return _as_it_stands(search, reason, seconds)


def final_snapshot(search: Search, reason: str) -> Result:
    """If there is no time left to verify the cheapest plan, it is set beside the last one that was."""
    seconds, search.effort.poll = search.seconds, lambda: None
    try:
        if search.critical_hours is not None:
            with search.effort.polling(search.poll_patiently):
                search.critical_hours.finish()
        result = snapshot(search, reason)
    except (SearchOver, KeyboardInterrupt) as error:
        search.was_interrupted |= isinstance(error, KeyboardInterrupt)
        if not reaches(search.lower_bound or -inf, search.leading_cost):
            search.lower_bound = None
        return replace(_as_it_stands(search, reason, seconds), unverified_plan=search.leader)
    miss = search.nearest_miss
    return result if result.feasible or miss is None else replace(result, nearest_plan=miss.plan)


def _as_it_stands(search: Search, reason: str, seconds: float) -> Result:
    best, checked = search.incumbents.verified, search.incumbents.verification
    result = Result(
        search.problem,
        "interrupted",
        reason,
        lower_bound=None if search.lower_bound == inf else search.lower_bound,
        lp_count=search.effort.lp_count,
        lp_solves=search.effort.lp_solves,
        steps=search.effort.steps,
        seconds=seconds,
        relaxed_plan=search.relaxed_plan,
        trace=tuple(search.trace),
        construction=tuple(search.construction),
    )
    if best is None or checked is None:
        return result
    return replace(
        result,
        plan=best.plan,
        cost=best.cost,
        verification=checked,
        load_shed_mw=checked.load_shed_mw,
        lower_bound=None if result.lower_bound is None else min(result.lower_bound, best.cost),
        lp_count_to_best=best.lp_count,
        steps_to_best=best.steps,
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
        return replace(
            result, status="infeasible", reason=bounded.reason, nearest_plan=None, nearest_miss=None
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
    if result.verification is not None and not search.was_interrupted:
        lean = without_needless_free_circuits(search, result.verification)
        if lean is not result.verification:
            cost = significant(lean.cost)
            result = replace(
                result, plan=lean.plan, cost=cost, verification=lean, load_shed_mw=lean.load_shed_mw
            )
    if search.was_interrupted:
        return replace(result, reason="interrupted")
    if result.cost is not None:
        proved = result.lower_bound is not None and reaches(result.cost, result.lower_bound)
        return replace(result, status="optimal" if proved else "feasible")
    if search.lower_bound == inf:
        return _ruled_out(replace(result, nearest_plan=None))
    result, miss = replace(result, status="not_found"), search.nearest_miss
    if result.unverified_plan is not None or miss is None or (state := miss.verdict.failing_state) is None:
        return result
    failure = f"{problem.describe(state)} sheds load"
    with suppress(SearchOver, KeyboardInterrupt):
        poll = search.poll_patiently if is_large(problem) else lambda: None
        if cause := why_impossible(problem, [search.hopeless_state or state], poll):
            return replace(
                result, status="infeasible", reason=with_caveats(problem, cause), nearest_plan=None
            )
        failure = where_it_fails(problem, miss.plan, state, poll)
    failure = f"at a cost of {amount_text(problem.cost(miss.plan))}, {failure}"
    return replace(result, nearest_miss=failure)


def _ruled_out(result: Result) -> Result:
    problem = result.problem
    fullest = verify(problem, problem.fullest_plan())
    if fullest.feasible:
        log.warning("The verdict that no plan exists is withdrawn: building every candidate is feasible")
        return replace(
            result,
            status="feasible",
            plan=fullest.plan,
            cost=significant(fullest.cost),
            verification=fullest,
            load_shed_mw=fullest.load_shed_mw,
            lower_bound=None,
            lp_count_to_best=result.lp_count,
            steps_to_best=result.steps,
            seconds_to_best=result.seconds,
        )
    failure = where_it_fails(problem, fullest.plan, next(iter(fullest.shed_mw)))
    reason = f"branch and bound ruled out every plan within max_new; with all candidates built, {failure}"
    return replace(result, status="infeasible", reason=with_caveats(problem, reason))


def make_problem(system: System, mode: Mode) -> Problem:
    """The problem, with `mode.outage_loading` turned into a list of outages (thesis 3.3)."""
    if mode.outage_loading is not None:
        outages = _loaded_corridors(Problem(system, mode.without_security()), mode.outage_loading)
        mode = mode.model_copy(update={"outages": outages})
    if mode.outages == () and not mode.generator_outages:
        log.warning("The list of outages is empty, so %s asks for no security at all", mode.name)
    problem = Problem(system, mode)
    if mode.counts_operation:
        _comment_on_costs(problem)
    if mode.is_ac:
        solver_library()  # before anything is written
        _comment_on_ac_data(system)
    elif system.ac_source.headings:
        log.warning("%s: only mode.network=ac uses %s", system.name, ", ".join(system.ac_source.headings))
    return problem


def _comment_on_ac_data(system: System) -> None:
    units, is_case = system.generators, system.breakdown is not None  # a case always gives its limits
    is_unlimited = any(mw.any() for each in system.periods for mw in each.generation_mw.values())
    is_unlimited |= bool(units and (np.isinf(units.min_mvar) & np.isinf(units.max_mvar)).any())
    assumed = {
        "no reactive load, and voltages from 0.95 to 1.05 p.u.": system.periods[0].ac is None,
        "no resistance or charging": system.ac_source.corridors is None,
        "no limit on the MVAr of generators without min_mvar and max_mvar": is_unlimited and not is_case,
    }
    if lacking := [what for what, applies in assumed.items() if applies]:
        log.warning("%s lacks AC data, so the model has %s", system.name, "; ".join(lacking))
    if system.ac_source.unmodelled:
        log.warning("%s: not modelled: %s", system.name, "; ".join(system.ac_source.unmodelled))


def _comment_on_costs(problem: Problem) -> None:
    breakdown, hours = problem.system.breakdown, np.bincount(problem.stage_of, problem.timetable.hours)
    if not problem.fleet.offers.cost_per_mwh.any():
        log.warning("No generator has a cost_per_mwh, so no circuit can lower the operating cost")
    if odd := [each for each in hours.tolist() if abs(each / HOURS_PER_YEAR - 1) > 0.01]:
        log.warning(
            "A year's operating cost is that of all %g hours given; mend them, or set system.years to suit",
            odd[0],
        )
    if problem.stage_count > max(len(problem.system.stage_years), 1) and problem.system.years == 1:
        log.warning(
            "A stage without years in the stages table stands for one year of operation; see system.years"
        )
    if breakdown and breakdown.cost_error_per_h:
        log.info(
            "Curved costs are taken in straight pieces, which overstate the operating cost by at most %s",
            amount_text(breakdown.cost_error_per_h * problem.weight.sum()),
        )


def _loaded_corridors(insecure: Problem, least_loading: float) -> tuple[int, ...]:
    """The plan without security comes from a fixed seed and budget, so that every run gets the same list."""
    algorithm, stop = (
        (Anneal(), Stop()) if insecure.mode.is_ac else (Hybrid(), Stop(lps=200_000, stall=1_000))
    )
    result = Solver(insecure, algorithm).solve(0, stop)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.plan is None:
        raise InputError(
            f"mode.outage_loading needs a plan without security, and none was found: {result.reason}"
        )
    loaded = np.flatnonzero(intact_loading(insecure, result.plan) >= least_loading - 1e-9)
    return tuple((loaded + 1).tolist())
