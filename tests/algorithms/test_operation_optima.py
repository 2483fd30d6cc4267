"""The algorithms against brute force, with operating costs, operators' security rules, links and hours."""

from dataclasses import replace

import numpy as np
import pytest
from networks import network
from operation import OPTIONS, least_objective, objective, random_operation
from solving import ALGORITHMS, SOLVERS, solve

from tep_runner.models.export import export_model
from tep_runner.problem.generators import Generators
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.problem.profiles import Profiles


def match_brute_force(seed, options, names=("milp", "anneal", "hybrid")):
    """Returns whether there was a plan."""
    problem = random_operation(seed, options, hours=50)
    least = least_objective(problem)
    runs = [("milp", {"parameters": {"solver": solver}}) for solver in SOLVERS if "milp" in names]
    runs += [(name, {"stall": 40, "lps": 5_000}) for name in names if name != "milp"]
    for name, keys in runs:
        result = solve(problem, name, **keys)
        assert result.cost == (least if least is None else pytest.approx(least, rel=2e-6)), (seed, name)
        assert name != "milp" or result.status in ("optimal", "infeasible"), seed
        if least is not None:
            assert result.investment_cost + (result.operating_cost or 0) == pytest.approx(result.cost)
    return least is not None


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_matches_brute_force(option):
    assert sum(match_brute_force(seed, [option]) for seed in range(3)) >= 1


@pytest.mark.parametrize("seed", range(4))
def test_mixes_match_brute_force(seed):
    match_brute_force(seed, [each for each in OPTIONS if each not in ("hours", OPTIONS[1 + seed])])


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 200, 20))
def test_many_mixes_match_brute_force(first):
    assert sum(match_brute_force(seed, None) for seed in range(first, first + 20)) >= 8


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_handles_all_options_together(name):
    problem = random_operation(6, OPTIONS, hours=50)
    result = solve(problem, name, **({} if name == "cha" else {"stall": 3, "lps": 300}))
    assert result.cost == pytest.approx(objective(problem, result.plan.built), rel=1e-7)
    assert result.lp_count <= 300 or name == "cha"


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_start_is_proved_although_outages_that_the_model_lacks_raise_its_cost(solver):
    # Two 60 MW circuits, and no redispatch: only 60 of the 100 MW may come from the free plant.
    system = network([(0, [0, 100], [0] * 2, [0] * 2)], [(0, 1, 0.1, 2, 60, 5_000, 1)])
    prices = np.array([0.0, 50.0])
    units = Generators.plain(("wind", "gas"), np.array([0, 1]), np.array([100.0, 100.0]), cost_per_mwh=prices)
    mode = Mode(name="static_sc_resched", objective="total", max_redispatch=0.0)
    problem = Problem(replace(system, generators=units, cost_unit=8760.0), mode)
    result = solve(problem, "milp", parameters={"solver": solver})
    assert (result.status, result.cost) == ("optimal", pytest.approx(40 * 50))


def wind_beyond_a_junction(**changes):
    """Free wind lies two unbuilt circuits away, at 1 each. It saves 50 an hour on each of 60 MW."""
    rows = [(0, 1, 0.1, 0, 60, 1, 1), (1, 2, 0.1, 0, 60, 1, 1)]
    system = network([(0, [0, 0, 100], [0] * 3, [0] * 3)], rows)
    prices = np.array([0.0, 50.0])
    units = Generators.plain(("wind", "gas"), np.array([0, 2]), np.array([60.0, 100.0]), cost_per_mwh=prices)
    return replace(system, generators=units, cost_unit=8760e3, **changes)


@pytest.mark.parametrize("name", ["milp", "anneal", "hybrid", "sts", "cbga"])
def test_a_route_that_pays_only_as_a_whole_is_found(name):
    problem = Problem(wind_beyond_a_junction(), Mode(name="static_resched", objective="total"))
    result = solve(problem, name, stall=100)
    assert (result.investment_cost, result.operating_cost) == (2, pytest.approx(2.0))


def test_the_exported_model_has_the_operating_cost(tmp_path):
    import highspy

    problem = Problem(wind_beyond_a_junction(), Mode(name="static_resched", objective="total"))
    export_model(problem, "disjunctive", tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(4.0)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_one_unremarkable_hour_in_thousands_is_served(name):
    """Two large loads make the extremes. Only in one hour does a small third one need a second circuit."""
    rng, count = np.random.default_rng(0), 3_000
    factor = np.column_stack([rng.uniform(0, 1, (count, 2)), np.full(count, 0.5)])
    factor[1234] = 0.5, 0.5, 1.0
    rows = [(0, 1, 0.1, 1, 2000, 9, 1), (0, 2, 0.1, 1, 2000, 9, 1), (0, 3, 0.1, 1, 1.5, 4, 1)]
    system = network([(0, [0, 1000, 1000, 2], [0] * 4, [3000, 0, 0, 0])], rows)
    profiles = Profiles(
        tuple(map(str, range(count))), ("a", "b", "c"), factor, np.ones(count), np.zeros(count, bool)
    )
    periods = (replace(system.periods[0], profile=np.arange(-1, 3)),)
    problem = Problem(replace(system, periods=periods, profiles=profiles), Mode(name="static_resched"))
    assert 1234 not in problem.timetable.first_active_periods
    assert solve(problem, name, stall=3).cost == 4


def test_plans_of_equal_total_do_not_displace_each_other():
    system = wind_beyond_a_junction()
    rows = [(0, 2, 0.1, 0, 77.7, 0.0, 1)] * 3
    system = replace(system, corridors=network([(0, [0] * 3, [0] * 3, [0] * 3)], rows).corridors)
    result = solve(Problem(system, Mode(name="static_resched", objective="total")), "anneal", stall=100)
    assert result.cost == pytest.approx(2.0) and len(result.trace) <= 2


def test_a_bus_is_one_generator_in_all_its_scenarios():
    periods = [(0, [0, 50], [50, 0], [60 + at, 70]) for at in range(5)]
    problem = Problem(
        network(periods, [(0, 1, 0.1, 2, 60, 1, 1)]), Mode(name="static_sc", generator_outages=True)
    )
    assert (
        problem.fleet.name == ("at bus 1", "at bus 2") and problem.state_count(problem.empty_plan()) == 5 * 4
    )
