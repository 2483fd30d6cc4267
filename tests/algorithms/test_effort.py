"""Cost and LP count at fixed seeds and budgets.

Each limit is on a mean over the seeds, with room for a change that only draws other random numbers.
A limit that a better search leaves far behind should be lowered.
"""

import numpy as np
import pytest
from networks import bundled
from operation import least_objective, random_operation
from solving import solve

SEEDS = range(1, 9)


def mean_gap_percent(problem, algo, best_known, lps, seeds=SEEDS):
    costs = [solve(problem, algo, seed, lps=lps, target=best_known).cost for seed in seeds]
    return 100 * (np.mean(costs) / best_known - 1)


def mean_lps_to(problem, algo, cost, lps, seeds=SEEDS):
    """A seed that falls short counts with its whole budget."""
    return np.mean([solve(problem, algo, seed, lps=lps, target=cost).lp_count for seed in seeds])


@pytest.mark.parametrize(
    ("algo", "system", "mode", "best_known", "lps", "most_percent"),
    [
        ("hybrid", "south46", "static_sc", 348.62, 2_500, 3.5),
        ("hybrid", "colombian93", "static", 562.43, 2_500, 4.0),
        ("cbga", "south46", "static_sc", 348.62, 2_000, 7.0),
        ("sts", "south46", "static_sc", 348.62, 8_000, 5.5),
        ("anneal", "colombian93", "static", 562.43, 20_000, 1.5),
    ],
)
def test_cost_within_a_budget(algo, system, mode, best_known, lps, most_percent):
    gap = mean_gap_percent(bundled(system, mode), algo, best_known, lps)
    assert gap <= most_percent


@pytest.mark.parametrize(
    ("algo", "system", "mode", "optimum", "most_lps"),
    [
        ("hybrid", "south46", "static_resched", 72.87, 4_000),
        ("hybrid", "south46", "static_sc_resched", 213.156, 1_200),
        ("cbga", "garver6", "static_sc", 298, 250),
        ("sts", "ieee24", "static_sc_resched", 441, 3_000),
        ("anneal", "ieee24", "static_sc_resched", 441, 7_000),
    ],
)
def test_lps_to_the_optimum(algo, system, mode, optimum, most_lps):
    lps = mean_lps_to(bundled(system, mode), algo, optimum, 2 * most_lps)
    assert lps <= most_lps


def test_cha_takes_a_few_lps_for_each_circuit():
    result = solve(bundled("south46", "static"), "cha")
    assert result.cost == 166.041 and result.lp_count <= 45


def test_milp_proves_the_optimum_within_its_lps():
    result = solve(bundled("garver6", "static_sc"), "milp", parameters={"start_lps": 0})
    assert (result.status, result.cost) == ("optimal", 298) and result.lp_count <= 80


def test_the_tabu_phase_takes_over_where_breeding_stalls():
    problem = random_operation(1, ["total", "min_generation", "max_redispatch", "links"], hours=50)
    least = least_objective(problem)
    costs = [solve(problem, "hybrid", seed, stall=40).cost for seed in range(1, 6)]
    assert np.isclose(costs, least, rtol=2e-6).sum() >= 4
