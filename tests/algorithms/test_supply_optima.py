"""Stores, plants, hourly ratings, lost load and carbon, against worked examples and brute force."""

from math import inf

import numpy as np
import pytest
from networks import DATA
from solving import ALGORITHMS, SOLVERS, solve
from studies import random_allowed_plan
from supply_studies import random_supply_study

import tep_runner
from tep_runner import InputError, load_system
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.hours import AllHours
from tep_runner.evaluation.verification import verify
from tep_runner.problem.problem import Problem

TOTAL = {"objective": "total"}
LOSING = TOTAL | {"value_of_lost_load": 300}


@pytest.mark.parametrize("algo", ALGORITHMS)
@pytest.mark.parametrize(
    ("options", "years", "cost", "built", "figures"),
    [
        ({}, 1, 20, ["cell"], {"co2_t": None}),
        (TOTAL, 1, 34.5635, ["cell"], {"co2_t": 332.5 * 2190, "unserved_mwh": 0, "curtailed_mwh": 0}),
        (LOSING, 1, 32.631, [], {"unserved_mwh": 65_700}),
        (LOSING | {"carbon_price": 50}, 1, 64.9335, [], {"co2_t": 646_050}),
        (TOTAL, 100, 1473.5, [""], {}),
    ],
)
def test_a_battery_a_line_or_lost_load(algo, options, years, cost, built, figures):
    system = load_system(DATA / "worked" / "battery", cost_unit=1e6, years=years)
    found = tep_runner.solve(system, "static_resched", algo, mode_options=options, stop={"target": cost})
    assert found.cost == pytest.approx(cost, rel=1e-7)
    assert list(found.plan.project.fillna("")) == built
    assert {name: getattr(found, name) for name in figures} == pytest.approx(figures)


def assert_all_agree_with_trying_every_plan(seed):
    study = random_supply_study(seed)
    optimum = study.optimum()
    try:
        problem = study.problem()
    except InputError:
        assert not list(study.plans())
        return
    near, margin = optimum and pytest.approx(optimum, rel=2e-6), 2e-6 * abs(optimum or 0)
    for solver in SOLVERS:
        result = solve(problem, "milp", parameters={"solver": solver, "start_lps": seed % 2 * 200})
        assert (result.status, result.cost) == ("infeasible" if optimum is None else "optimal", near)
        assert optimum is None or all(
            (point.lower_bound or -inf) <= optimum + margin for point in result.trace
        )
    for model in ("hybrid", "transportation") if optimum is not None else ():
        relaxed = solve(problem, "milp", parameters={"model": model, "start_lps": 0})
        assert (relaxed.lower_bound or -inf) <= optimum + margin
    for name in ("anneal", "hybrid"):
        result = solve(problem, name, **({"target": optimum} if optimum and optimum > 0 else {"stall": 30}))
        assert result.cost == near, name
        assert optimum is None or study.cost_of(result.plan) == near


@pytest.mark.parametrize("seed", range(12))
def test_random_studies(seed):
    assert_all_agree_with_trying_every_plan(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1_000, 1_200))
def test_many_random_studies(seed):
    assert_all_agree_with_trying_every_plan(seed)


def unconstrained(seed, **sizes):
    study = random_supply_study(seed, most_plans=inf, **sizes)
    study.budgets, study.mode = [None] * len(study.budgets), study.mode | {"budget": 1e9}
    for project in study.projects:
        project.pop("latest_stage", None)
    return study


def true_cost(study, plan):
    built, projects = (each.T.tolist() for each in np.split(plan.built, [len(study.rows)], axis=1))
    return study.investment(built, projects) + study.operation(built, projects)


@pytest.mark.parametrize("seed", range(40))
def test_the_evaluator_and_the_verification_judge_as_the_plain_lp_does(seed, monkeypatch):
    study, rng = unconstrained(seed), np.random.default_rng(seed)
    monkeypatch.setattr(Problem, "is_large", seed % 2 == 0)
    problem = study.problem()
    evaluators = Evaluator(problem), Evaluator(problem, EvaluatorSettings(path="lp"))
    for plan in [problem.options.fullest_plan(), *(random_allowed_plan(problem, rng) for _ in range(5))]:
        cost = true_cost(study, plan)
        for found in (
            *(each.judge(plan, rng.choice([0.0, inf])) for each in evaluators),
            verify(problem, plan),
        ):
            assert (found.cost if found.feasible else inf) == pytest.approx(cost, rel=2e-6)
        evaluators[0].analysis.set_base(plan)


@pytest.mark.parametrize("seed", range(100, 108))
def test_many_hours_are_sampled_and_then_corrected(seed):
    """The passes over all hours are exact, and representative cycles bound the cost from below."""
    study = unconstrained(seed, hour_count=75)
    study.mode.pop("max_redispatch", None)
    problem, rng = study.problem(), np.random.default_rng(seed)
    evaluator = Evaluator(problem)
    assert problem.timetable.is_sampled
    hours = AllHours(evaluator.model, evaluator.effort)
    for plan in (problem.options.fullest_plan(), random_allowed_plan(problem, rng)):
        cost = true_cost(study, plan)
        assert (len(hours.critical_periods(plan)) == 0) == (cost < inf)
        if cost < inf:
            assert hours.cost(plan) == pytest.approx(cost, rel=2e-6)
            assert verify(problem.averaged(12), plan).cost <= cost + 2e-6 * abs(cost)
