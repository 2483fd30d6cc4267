"""The units of cost, power and reactance must not matter."""

from itertools import product

import highspy
import oracle
import pytest
from networks import bundled, failing_input, in_units, wide_problem
from solving import ALGORITHMS, SOLVERS, solve

from tep_runner.experiment.outputs import print_result
from tep_runner.formats.plans import plan_rows
from tep_runner.formats.systems import bundled_systems
from tep_runner.models.export import export_model
from tep_runner.problem.plan import Plan

UNAIDED = {"start_lps": 0}


@pytest.mark.parametrize("algo", ALGORITHMS)
@pytest.mark.parametrize(
    ("system", "mode"),
    [
        pytest.param(system, mode, marks=[pytest.mark.slow] * (system != "garver6" or "_sc" in mode))
        for system in bundled_systems()
        if not system.endswith("_ac")
        for mode in ("static", "multistage_sc")
    ],
)
def test_one_seed_gives_one_plan_in_any_unit_of_cost(system, mode, algo):
    problem = bundled(system, mode)
    # Branch and bound counts few LPs, so only its start is compared where it would not end.
    ends = system == "garver6" or (system, mode) == ("ieee24", "static")
    budget = {"lps": 6_000} if algo != "milp" or ends else {"target": 1e6}
    usual = solve(problem, algo, **budget)
    assert usual.feasible
    for factor in (1e-8, 1e6, 1e9):
        scaled_budget = {key: value * factor if key == "target" else value for key, value in budget.items()}
        result = solve(in_units(problem, cost=factor), algo, **scaled_budget)
        assert (result.plan, result.status) == (usual.plan, usual.status)
        assert result.cost == pytest.approx(usual.cost * factor, rel=1e-12, abs=0)


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_costs_in_dollars_on_a_large_system(algo):
    result = solve(in_units(bundled("colombian93", "static"), cost=1e6), algo, target=1e12)
    assert 562.43e6 <= result.cost < 2e9


@pytest.mark.slow
def test_tiny_costs_prove_no_false_optimum():
    result = solve(in_units(bundled("south46", "static"), cost=1e-8), "milp", parameters=UNAIDED)
    assert (result.status, result.cost) == ("optimal", 154.42e-8)


def test_tiny_costs_are_told_apart_and_shown(capsys):
    problem = failing_input("tiny_costs")
    result = solve(problem, "milp", parameters=UNAIDED, start=Plan([1, 0]))
    assert (result.status, result.cost, plan_rows(problem, result.plan)[0][-1]) == ("optimal", 1e-4, 1e-4)
    print_result(result)
    assert "optimal: cost 0.0001  bound 0.0001" in capsys.readouterr().out


@pytest.mark.parametrize("algo", ALGORITHMS)
@pytest.mark.parametrize(
    "units", [{"mw": 1e-6}, {"mw": 1e6}, {"reactance": 1e-6}, {"reactance": 1e7}], ids=str
)
def test_units_of_power_and_reactance(algo, units):
    result = solve(in_units(bundled("ieee24", "static", "g3"), **units), algo, target=218)
    assert result.cost == 218


@pytest.mark.parametrize("factor", [1e-8, 1e6])
def test_an_exported_model_is_in_the_users_money(tmp_path, factor):
    export_model(in_units(bundled("garver6", "static"), cost=factor), "disjunctive", tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.mps"))
    model = highs.getLp()
    assert model.col_cost_[model.col_names_.index("s1_c1_n1")] == pytest.approx(40 * factor, abs=0)


@pytest.mark.parametrize(
    "seed", [*range(18), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(18, 500))]
)
def test_every_algorithm_is_sound_over_wide_magnitudes(seed):
    problem = wide_problem(seed, buses=(3, 6), extra_rows=(0, 2), most_new=2)
    optimum = oracle.cheapest_cost(problem)
    for solver, parameters in product(SOLVERS, (UNAIDED, {})):
        exact = solve(problem, "milp", parameters=parameters | {"solver": solver})
        assert exact.status == ("infeasible" if optimum is None else "optimal")
        assert optimum is None or exact.cost == pytest.approx(optimum, rel=1e-6, abs=0)
    for model in ("hybrid", "transportation") if optimum is not None else ():
        assert solve(problem, "milp", parameters=UNAIDED | {"model": model}).lower_bound <= optimum * (
            1 + 1e-6
        )
    for algo in sorted(set(ALGORITHMS) - {"milp"}):
        result = solve(problem, algo, stall=3)
        assert "HiGHS" not in result.reason
        assert result.status != "infeasible" or optimum is None
        assert result.plan is None or oracle.is_feasible(problem, result.plan)
