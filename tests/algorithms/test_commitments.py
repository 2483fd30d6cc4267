"""min_new and earliest_stage, in every algorithm and in the bound."""

import numpy as np
import oracle
import pytest
from networks import network, random_problem, with_corridors
from solving import ALGORITHMS, solve

from tep_runner.algorithms.annealing.tuning import Shares
from tep_runner.formats.typed_plans import plan_from_rows
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem


def committed(seed):
    problem = random_problem(seed, buses=(3, 5), extra_rows=(1, 3), most_new=2, stages=(2, 3), exotic=False)
    rng, count = np.random.default_rng(seed), problem.corridor_count
    return with_corridors(
        problem, min_new=rng.choice([0, 0, 1, 2], count), earliest_stage=rng.choice([1, 1, 2], count)
    )


@pytest.mark.parametrize("seed", range(16))
def test_every_algorithm_keeps_to_them(monkeypatch, seed):
    problem = committed(seed)
    cheapest, lines = oracle.cheapest_cost(problem), problem.system.corridors
    results = {algo: solve(problem, algo, lps=1_500, stall=60) for algo in ALGORITHMS}
    results["proof"] = solve(problem, "milp", parameters={"start_lps": 0})
    monkeypatch.setattr(Shares, "quick_sweep_work", 1e-9)
    results["exchanges"] = solve(problem, "anneal", lps=1_500, stall=60)
    for name, result in results.items():
        assert result.feasible == (cheapest is not None), name
        if result.feasible:
            assert (result.plan.built[-1] >= lines.min_new).all(), name
            assert not (problem.stage_count > 1 and result.plan.added[0, lines.earliest_stage > 1].any()), (
                name
            )
            assert name in ("cha", "hybrid_thesis") or result.cost == pytest.approx(cheapest), name
    assert results["proof"].lower_bound == pytest.approx(cheapest)


@pytest.mark.parametrize(
    ("rows", "message"), [([], "whose min_new is 1"), ([[1, 1, 1]], "earliest_stage, 2")]
)
def test_a_typed_plan_that_breaks_them_is_refused(rows, message):
    periods = [(stage, [0, 10], [10, 0], [10, 0]) for stage in (0, 1)]
    system = network(periods, [(0, 1, 0.1, 1, 50, 5, 2)], (1, 0.5), min_new=1, earliest_stage=2)
    with pytest.raises(InputError, match=message):
        plan_from_rows(Problem(system, Mode(name="multistage")), "plan", ["stage", "corridor", "added"], rows)
