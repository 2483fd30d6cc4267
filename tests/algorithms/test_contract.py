"""What every algorithm in conf/algo must do."""

import numpy as np
import oracle
import pytest
from networks import MODES, bundled, network, random_problem
from solving import ALGORITHMS, solve

from tep_runner.formats.systems import bundled_systems
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

pytestmark = pytest.mark.parametrize("algo", ALGORITHMS)
LARGE = ("colombian93", "northeast87")
ANY_PLAN = 1e12


@pytest.mark.parametrize("mode", MODES)
def test_plans_in_all_eight_modes_pass_an_independent_check(algo, mode):
    rows = [
        (0, 1, 0.2, 1, 50, 10, 4),
        (1, 2, 0.3, 0, 60, 12, 4),
        (0, 2, 0.4, 0, 40, 19, 4),
        (2, 3, 0.1, 0, 45, 5, 4),
    ]
    periods = [
        (0, [0, 40, 30, 0], [70, 0, 0, 0], [90, 0, 0, 20]),
        (1, [0, 60, 50, 50], [140, 0, 0, 20], [150, 0, 0, 60]),
    ]
    problem = Problem(network(periods, rows, (1.0, 0.6)), Mode(name=mode))
    result = solve(problem, algo, stall=20)
    assert oracle.is_feasible(problem, result.plan)
    assert result.cost == pytest.approx(problem.discount @ result.plan.added @ [10, 12, 19, 5])


@pytest.mark.parametrize(
    ("system", "mode"),
    [
        pytest.param(system, mode, marks=[pytest.mark.slow] * (system != "garver6" and "_sc" in mode))
        for system in bundled_systems()
        for mode in MODES
        if not (system.endswith("_ac") or (system in LARGE and "resched" in mode))
        and (system in LARGE or "static" in mode)
    ],
)
def test_every_bundled_case_gets_a_verified_plan(algo, system, mode):
    assert solve(bundled(system, mode), algo, target=ANY_PLAN).feasible


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_get_sound_answers(algo, seed):
    problem = random_problem(seed, most_new=5)
    result = solve(problem, algo, stall=3)
    if result.plan is None:
        assert not oracle.is_feasible(problem, Plan.from_built(np.full_like(problem.empty_plan().added, 5)))
    else:
        assert oracle.is_feasible(problem, result.plan) and (problem.room(result.plan) >= 0).all()


def test_one_seed_gives_one_plan(algo):
    first, second = (solve(bundled("ieee24", "static_resched"), algo, seed=3, stall=5) for _ in range(2))
    assert (first.plan, first.lp_count, first.lp_count_to_best) == (
        second.plan,
        second.lp_count,
        second.lp_count_to_best,
    )


def test_lp_budget_is_never_exceeded(algo):
    result = solve(bundled("south46", "static_sc"), algo, lps=25)
    assert (result.lp_count, result.reason) == (25, "lps")


def test_clock_covers_construction(algo):
    result = solve(bundled("northeast87", "multistage_sc"), algo, seconds=1e-4)
    assert (result.status, result.reason) == ("not_found", "seconds")


def test_a_network_that_needs_nothing_gets_the_empty_plan(algo):
    system = network([(0, [0, 10], [10, 0], [10, 0])], [(0, 1, 0.1, 1, 50, 10, 2)])
    result = solve(Problem(system, Mode()), algo)
    assert (result.status, result.cost) == ("optimal", 0) and not np.any(result.plan.added)


def test_no_plan_is_claimed_where_none_exists(algo):
    system = network([(0, [0, 200], [200, 0], [200, 0])], [(0, 1, 0.1, 1, 50, 10, 2)])
    result = solve(Problem(system, Mode()), algo)
    assert result.status == "infeasible" and not result.feasible
