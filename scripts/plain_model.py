"""The baseline for benchmarks: the thesis's disjunctive model (1e)-(11e), handed whole to HiGHS.

It has one flow for each candidate circuit and every operating state from the start. It gets the same
network-derived big-M values as `algo=milp`, and HiGHS's default settings.
"""

import time
from typing import NamedTuple

import numpy as np

from tep_runner.models import blocks
from tep_runner.models.big_m import angle_bounds, angle_spans
from tep_runner.models.effort import Effort
from tep_runner.models.highs_tree import set_integer
from tep_runner.models.investment import Investment
from tep_runner.models.program import Program, Term
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.problem import Problem


class PlainResult(NamedTuple):
    cost: float  # inf if it found no plan
    lower_bound: float
    seconds: float


def solve_plain(problem: Problem, seconds: float) -> PlainResult:
    started, program = time.perf_counter(), Program(Effort())
    investment = Investment(program, problem, blocks.MOST_COST)
    for period in range(problem.period_count):
        for outage in (INTACT, *np.flatnonzero(problem.contingencies.can_fail).tolist()):
            _add_state(program, problem, investment, State(period, outage))
    set_integer(program, investment.binaries)
    program.set_options(time_limit=float(seconds), mip_rel_gap=1e-7)
    program.highs.run()
    info = program.highs.getInfo()
    cost, bound = (
        problem.scaled.unit * value for value in (info.objective_function_value, info.mip_dual_bound)
    )
    return PlainResult(cost, bound, time.perf_counter() - started)


def _add_state(program: Program, problem: Problem, investment: Investment, state: State) -> None:
    existing = problem.circuits_in(problem.empty_plan(), state)
    lost = (investment.corridor == state.contingency) & (problem.existing[investment.corridor] == 0)
    serving = investment.level > lost
    corridors, built = (
        investment.corridor[serving],
        investment.at_least[problem.stage_of[state.period], serving],
    )
    limits = problem.limits(state)
    angles = blocks.add_angles(program, problem)
    new = blocks.add_candidate_flows(program, problem, limits, corridors, Term(1.0, built))

    susceptance, shift = problem.susceptance[corridors], problem.shift_rad[corridors]
    span, possible = angle_spans(problem, limits), existing + problem.max_new > 0
    certain_span = np.where((existing > 0) & ~problem.is_link, span, np.inf)
    most_angle = angle_bounds(problem, certain_span, span, possible, program.effort.poll)
    big_m = np.abs(susceptance) * (most_angle[corridors] + np.abs(shift))
    law = Term(1.0, new.columns), *blocks.angle_terms(problem, angles, corridors, -susceptance)
    program.add_rows(-np.inf, big_m - susceptance * shift, *law, Term(big_m, built))
    program.add_rows(-big_m - susceptance * shift, np.inf, *law, Term(-big_m, built))

    flows = [blocks.add_fixed_circuits(program, problem, limits, existing, angles), new]
    program.set_bounds(
        blocks.add_balance(program, problem, problem.injections.of(state), flows, shed_cost=0.0).shed,
        0.0,
        0.0,
    )
