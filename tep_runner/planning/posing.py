"""From a system and a mode to a problem, with warnings of what may surprise."""

import logging

import numpy as np

from tep_runner.algorithms.anneal import Anneal
from tep_runner.algorithms.hybrid import Hybrid
from tep_runner.network.choice import network_model
from tep_runner.planning.security import warn_of_contingencies
from tep_runner.planning.solve import Solver
from tep_runner.problem.arrays import NONE
from tep_runner.problem.commitments import check_commitments
from tep_runner.problem.errors import InputError, heard_warnings
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.problem.profiles import HOURS_PER_YEAR
from tep_runner.problem.scales import amount_text
from tep_runner.problem.system import System
from tep_runner.search.budget import Stop

log = logging.getLogger(__name__)


def make_problem(system: System, mode: Mode) -> Problem:
    """The problem, with `mode.outage_loading` turned into a list of outages (thesis 3.3)."""
    with heard_warnings() as warnings:
        problem = _reviewed_problem(system, mode)
    problem.warnings += tuple(warnings)
    return problem


def _reviewed_problem(system: System, mode: Mode) -> Problem:
    if mode.outage_loading is not None:
        check_commitments(insecure := Problem(system, mode.without_security()))
        outages = _loaded_corridors(insecure, mode.outage_loading)
        mode = mode.model_copy(update={"outages": outages})
    problem = Problem(system, mode)
    check_commitments(problem)
    warn_of_contingencies(problem)
    if system.budgets and not mode.multistage:
        log.warning(
            "%s builds everything at once, so the stages' budgets do not apply; see mode.budget", mode.name
        )
    if mode.counts_operation:
        _comment_on_costs(problem)
    if system.storage:
        _comment_on_cycles(problem)
    network_model(problem).review(system)
    return problem


def _comment_on_cycles(problem: Problem) -> None:
    timetable = problem.timetable
    if problem.system.profiles is None:
        log.warning(
            "Without profiles each scenario is a cycle of one row, so a store can only help after an outage"
        )
    elif problem.mode.counts_operation and any(np.ptp(timetable.hours[each]) for each in timetable.cycles(0)):
        log.warning(
            "Rows of one cycle differ in duration, so a store gains energy by charging in the shorter ones; "
            "give a cycle's rows one duration"
        )


def _comment_on_costs(problem: Problem) -> None:
    breakdown, hours = problem.system.breakdown, np.bincount(problem.stage_of, problem.timetable.hours)
    fleet, mode = problem.fleet, problem.mode
    if not fleet.offers.cost_per_mwh.any():
        log.warning("No generator has a cost_per_mwh, so no circuit can lower the operating cost")
    if mode.carbon_price and not fleet.co2_t_per_mwh.any():
        log.warning("No generator has a co2_t_per_mwh, so mode.carbon_price changes nothing")
    if mode.value_of_lost_load and mode.secure:
        log.warning(
            "mode.value_of_lost_load seldom matters in %s: after an outage all load must be served", mode.name
        )
    if mode.value_of_lost_load and mode.value_of_lost_load < fleet.offers.cost_per_mwh.max():
        log.warning(
            "mode.value_of_lost_load is below the price of some generation, so load is lost in its place"
        )
    if odd := [each for each in hours.tolist() if abs(each / HOURS_PER_YEAR - 1) > 0.01]:
        log.warning(
            "A year's operating cost is that of all %g hours given; correct them, or set system.years",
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
    model = network_model(insecure)
    algorithm, stop = (Anneal(), Stop()) if model.is_slow else (Hybrid(), Stop(lps=200_000, stall=1_000))
    result = Solver(insecure, algorithm).solve(0, stop)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.plan is None:
        raise InputError(
            f"mode.outage_loading needs a plan without security, and none was found: {result.reason}"
        )
    loaded = np.flatnonzero(model.verifier(result.plan).intact_loading() >= least_loading - 1e-9)
    replaced = insecure.options.takes_out[
        loaded
    ]  # or a plan could escape the outage by keeping the old circuit
    return tuple((np.union1d(loaded, replaced[replaced != NONE]) + 1).tolist())
