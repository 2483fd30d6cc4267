"""Operating costs, generator outages, limited redispatch, links and hours, against independent answers."""

from dataclasses import replace

import numpy as np
import pytest
from networks import network, random_plan
from operation import OPTIONS, objective, random_operation

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.hours import AllHours
from tep_runner.evaluation.verification import verify
from tep_runner.problem.contingencies import State
from tep_runner.problem.generators import Generators
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem


def two_towns(mode="static_resched", existing=2, reactance=0.1, **options):
    """A town takes 100 MW. It has a unit at 50 a MWh; one at 10 lies beyond circuits of 40 MW."""
    system = network([(0, [0, 100], [0, 0], [0, 0])], [(0, 1, reactance, existing, 40, 7, 2)])
    prices, least = np.array([10.0, 50.0]), np.array([0.0, 30.0])
    units = Generators.plain(
        ("far", "near"), np.arange(2), np.array([200.0, 100.0]), cost_per_mwh=prices, min_mw=least
    )
    return Problem(replace(system, generators=units, cost_unit=8760.0), Mode(name=mode, **options))


SECURE = "static_sc_resched"


@pytest.mark.parametrize(
    ("settings", "cost_per_h"),
    [
        ({}, 80 * 10 + 20 * 50),
        ({"min_generation": True}, 70 * 10 + 30 * 50),
        ({"mode": SECURE}, 80 * 10 + 20 * 50),
        ({"mode": SECURE, "max_redispatch": 0.0}, 40 * 10 + 60 * 50),
        ({"mode": SECURE, "max_redispatch": 0.1}, 50 * 10 + 50 * 50),  # the smaller unit can rise by 10 MW
        ({"mode": SECURE, "max_redispatch": 0.0, "emergency_factor": 1.5}, 60 * 10 + 40 * 50),
        ({"mode": SECURE, "max_redispatch": 0.0, "reactance": np.inf}, 40 * 10 + 60 * 50),
        ({"mode": SECURE, "generator_outages": True}, None),  # 80 MW is all that can come from afar
        ({"mode": SECURE, "generator_outages": True, "existing": 3}, 100 * 10),
    ],
)
def test_hand_worked_costs(settings, cost_per_h):
    problem = two_towns(objective="total", **settings)
    checked, verdict = verify(problem, problem.empty_plan()), Evaluator(problem).judge(problem.empty_plan())
    assert checked.feasible == verdict.feasible == (cost_per_h is not None)
    if cost_per_h is None:
        assert problem.describe(verdict.failing_state) == "outage of generator near"
        assert checked.load_shed_mw == pytest.approx(20) == verdict.violation_mw
    else:
        assert checked.operating_cost == pytest.approx(cost_per_h) == verdict.cost


def test_the_duals_value_a_circuit_at_the_price_difference():
    problem = two_towns(objective="total", reactance=np.inf, existing=1)
    saving = Evaluator(problem).pricer.of(problem.empty_plan()).saving
    assert saving[:, 0, 0] == pytest.approx([40 * 40, -40 * 40])


def test_a_scopf_can_fail_though_each_state_is_served_alone():
    """After the one circuit is lost, the far unit must stop; the near one cannot serve the town intact."""
    system = network([(0, [0, 100], [0, 0], [200, 100])], [(0, 1, 0.1, 1, 40, 7, 2)], angle_min_deg=1.0)
    free, tied = (Problem(system, Mode(name=SECURE, max_redispatch=share)) for share in (None, 0.05))
    assert verify(free, free.empty_plan()).feasible
    checked = verify(tied, tied.empty_plan())
    forced_mw = 1000 * np.radians(1.0)
    assert checked.shed_mw[State(0, 0)] == pytest.approx(forced_mw - 5) and not checked.feasible
    for path in ("fast", "lp"):
        verdict = Evaluator(tied, EvaluatorSettings(path=path)).judge(tied.empty_plan())
        assert not verdict.feasible and verdict.failing_state == State(0, 0)


def agree_with_the_oracle(seed, options, monkeypatch):
    """Returns how many plans were feasible."""
    # Odd and even seeds take the two ways of verifying.
    monkeypatch.setattr("tep_runner.problem.problem._LARGE_BUSES", 1000 * (seed % 2))
    problem, rng = random_operation(seed, options, hours=50), np.random.default_rng(seed)
    evaluator, feasible = Evaluator(problem), 0
    hours = AllHours(evaluator.model, evaluator.effort) if problem.timetable.is_sampled else None
    for plan in [
        problem.options.fullest_plan(),
        *(random_plan(problem, rng) for _ in range(1 if hours else 4)),
    ]:
        expected, checked, verdict = (
            objective(problem, plan.built),
            verify(problem, plan),
            evaluator.judge(plan),
        )
        is_feasible = len(hours.critical_periods(plan)) == 0 if hours else verdict.feasible
        assert checked.feasible == is_feasible == (expected < np.inf), seed
        if is_feasible:
            assert checked.cost == pytest.approx(expected, rel=1e-7), seed
            assert (hours.cost(plan) if hours else verdict.cost) == pytest.approx(expected, rel=1e-6), seed
        feasible += is_feasible
    return feasible


@pytest.mark.parametrize("options", [*([each, "total"] for each in OPTIONS), None], ids=[*OPTIONS, "mixed"])
def test_costs_and_verdicts_agree_with_an_independent_lp(options, monkeypatch):
    seeds = range(3 if options and "hours" in options else 12)
    assert sum(agree_with_the_oracle(seed, options, monkeypatch) for seed in seeds) >= len(seeds)


@pytest.mark.slow
def test_many_more_agree_with_an_independent_lp(monkeypatch):
    assert sum(agree_with_the_oracle(seed, None, monkeypatch) for seed in range(100, 600)) > 500


def test_means_of_hours_never_cost_more_than_the_hours():
    compared = 0
    for seed in range(8):
        problem = random_operation(seed, ["total", "hours", "min_generation"])
        means, plan = problem.averaged(5), problem.options.fullest_plan()
        assert means.timetable.hours.sum() == pytest.approx(8760)
        if (checked := verify(problem, plan)).feasible:
            assert verify(means, plan).cost <= checked.cost + 1e-9 * abs(checked.cost)
            compared += 1
    assert compared >= 4
