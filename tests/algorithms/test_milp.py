from contextlib import suppress

import highspy
import numpy as np
import oracle
import pytest
from cases import OPTIMA
from networks import bundled, network, random_problem
from plain_model import solve_plain
from solving import SOLVERS, solve

from tep_runner.formats.typed_plans import read_plan
from tep_runner.models.branching import Task, Watcher
from tep_runner.models.effort import Effort
from tep_runner.models.expansion import ExpansionModel
from tep_runner.models.export import export_model
from tep_runner.models.highs_tree import branch_and_bound
from tep_runner.planning.solve import with_bound
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.resources import SYSTEMS_DIR

UNAIDED = {"start_lps": 0}


def small_problem(seed):
    return random_problem(seed, buses=(3, 6), extra_rows=(0, 2), most_new=2)


@pytest.mark.parametrize(
    ("system", "mode", "dispatch", "cost"),
    [
        pytest.param(*case, marks=[pytest.mark.slow] * (case[0] != "garver6" and case[3] != 152))
        for case in OPTIMA
    ]
    + [pytest.param("ieee24", "static_sc_resched", None, 441, marks=pytest.mark.slow)],
)
@pytest.mark.parametrize("solver", SOLVERS)
def test_proves_the_known_optima(system, mode, dispatch, cost, solver):
    result = solve(bundled(system, mode, dispatch), "milp", parameters={"solver": solver})
    assert (result.status, result.cost, result.lower_bound) == (
        "optimal",
        pytest.approx(cost),
        pytest.approx(cost),
    )


@pytest.mark.parametrize(
    "seed", [*range(30), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(30, 160))]
)
def test_matches_brute_force_and_the_relaxed_models_stay_below(seed):
    problem = small_problem(seed)
    optimum = oracle.cheapest_cost(problem)
    for solver in SOLVERS:
        parameters = UNAIDED | {"solver": solver}
        exact = solve(problem, "milp", parameters=parameters)
        assert exact.status == ("infeasible" if optimum is None else "optimal")
        assert exact.cost == pytest.approx(optimum)
        ceiling = optimum
        for model in ("hybrid", "transportation") if optimum is not None else ():
            relaxed = solve(problem, "milp", parameters=parameters | {"model": model})
            assert relaxed.lower_bound <= ceiling + 1e-6
            assert relaxed.plan is None or oracle.is_feasible(problem, relaxed.plan)
            ceiling = relaxed.lower_bound


def test_big_m_allows_a_huge_angle_across_an_unbuilt_corridor():
    # The cheap chain puts 30 radians across the dear direct corridor.
    rows = [(bus, bus + 1, 10.0, 0, 100, 1, 1) for bus in range(3)] + [(0, 3, 0.01, 0, 100, 50, 1)]
    problem = Problem(network([(0, [0, 0, 0, 100], [100, 0, 0, 0], [100, 0, 0, 0])], rows), Mode())
    assert solve(problem, "milp", parameters=UNAIDED).cost == 3


def test_a_relaxed_optimum_that_fails_the_dc_check_is_only_a_bound():
    # Ratings sum to the load, but the low-reactance line takes 80 of the 100 MW until it is doubled.
    rows = [(0, 1, 0.1, 1, 50, 9, 1), (0, 1, 0.4, 1, 50, 9, 0)]
    problem = Problem(network([(0, [0, 100], [100, 0], [100, 0])], rows), Mode())
    result = solve(problem, "milp", parameters=UNAIDED | {"model": "transportation"})
    assert (result.status, result.lower_bound, result.relaxed_plan) == ("not_found", 0, problem.empty_plan())


def test_an_early_stop_leaves_a_verified_plan_and_a_valid_bound():
    result = solve(bundled("ieee24", "static_sc_resched"), "milp", stall=1, lps=200)
    assert result.status == "feasible" and 152 < result.lower_bound < 441 <= result.cost


@pytest.mark.parametrize(("mode", "cost", "bound"), [("static", 200, 200), ("static_resched", 130, 110)])
def test_a_heuristic_gets_a_bound_and_keeps_its_own_plan(mode, cost, bound):
    own = solve(bundled("garver6", mode), "cha")
    result = with_bound(own, 60, lambda search: None)
    assert (result.cost, result.lower_bound, result.lp_count) == (cost, pytest.approx(bound), own.lp_count)
    assert result.status == ("optimal" if cost == bound else "feasible")


@pytest.mark.parametrize("suffix", ["mps", pytest.param("lp", marks=pytest.mark.slow)])
def test_an_exported_model_holds_every_outage(tmp_path, suffix):
    path = tmp_path / f"model.{suffix}"
    export_model(bundled("garver6", "static_sc_resched"), "disjunctive", path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(180)
    assert np.isin("s1_c14_n3", highs.getLp().col_names_)


def test_the_benchmarks_plain_model_finds_garvers_optimum():
    result = solve_plain(bundled("garver6", "static"), seconds=60)
    assert (result.cost, result.lower_bound) == pytest.approx((200, 200))


def test_highs_takes_the_start_plan_however_long_it_has_run_before():
    problem = bundled("south46", "static")
    start, model = (
        read_plan(problem, SYSTEMS_DIR / "south46/best/south46_static.csv"),
        ExpansionModel(problem, "disjunctive", Effort(), 1.0),
    )
    model.add_intact_states()
    while model.program.highs.getRunTime() < 1.0:
        model.program.highs.clearSolver()
        model.program.solve()
    plans = []

    def on_solution(solution):
        plans.append(model.investment.plan(solution))
        raise StopIteration

    task = Task(model.investment.solution(start), np.inf, 0.9, False)
    with suppress(StopIteration):
        branch_and_bound(model, task, Watcher(on_solution, lambda _: [], lambda _: None))
    assert plans == [start]
