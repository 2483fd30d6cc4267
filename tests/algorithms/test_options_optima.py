"""Replacements, retirements, projects and budgets, against worked examples and brute force."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from networks import DATA
from solving import ALGORITHMS, SOLVERS, solve
from studies import random_allowed_plan, random_study

import tep_runner
from tep_runner import InputError, load_system
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

WORKED = DATA / "worked"


def worked(name):
    if name == "beside":
        return load_system(WORKED / name / "case.raw", tables=WORKED / name / "tables")
    return load_system(WORKED / name)


def done(plan):
    """By stage: the names of what is built."""
    names = plan["name"].fillna(plan["project"]) if "project" in plan else plan["name"]
    return sorted(zip(plan["stage"], names, strict=True))


@pytest.mark.parametrize("algo", ["anneal", "hybrid", "milp"])
@pytest.mark.parametrize(
    ("name", "mode", "cost", "built"),
    [
        ("series", "static", 8, [(1, "capacitor")]),
        ("shifter", "static", 12, [(1, "large")]),
        ("switched", "static", 0, [(1, "weak out")]),
        (
            "projects",
            "multistage_resched",
            38,
            [(1, "substation"), (2, "detour"), (2, "north"), (2, "south")],
        ),
        ("projects", "static_resched", 50, [(1, "direct"), (1, "direct")]),
        ("beside", "static_sc", 0, []),
    ],
)
def test_worked_examples(name, mode, cost, built, algo):
    found = tep_runner.solve(worked(name), mode, algo)
    assert (found.cost, done(found.plan)) == (cost, built)
    assert found.status == "optimal" or algo != "milp"


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_every_algorithm_keeps_to_the_stages_budgets(algo):
    assert tep_runner.solve(worked("projects"), "multistage_resched", algo).cost == 38


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_a_tight_budget_is_named_with_the_nearest_miss(algo):
    found = tep_runner.solve(worked("projects"), "static_resched", algo, mode_options={"budget": 49})
    assert found.status == ("infeasible" if algo == "milp" else "not_found")
    assert found.nearest_miss == "it serves all load, but invests 50 against mode.budget=49"


@pytest.mark.parametrize("algo", ["anneal", "hybrid", "milp"])
def test_a_budget_that_the_optimum_just_meets_does_not_hide_it(algo):
    found = tep_runner.solve(
        load_system("ieee24"), "static_resched", algo, mode_options={"budget": 152}, stop={"target": 152}
    )
    assert found.cost == 152


@pytest.mark.parametrize("algo", ["anneal", "hybrid", "milp"])
def test_no_circuit_is_opened_needlessly(algo):
    system = load_system("garver6", upgrades=["open"])
    found = tep_runner.solve(system, "static_resched", algo, stop={"target": 110})
    assert found.cost == 110 and found.plan["name"].isna().all()


def test_an_opening_waits_for_the_stage_that_needs_it():
    buses = pd.DataFrame(
        {"bus": [*"ABAB"], "stage": [1, 1, 2, 2], "load_mw": [0, 60, 0, 200], "dispatch_mw": [60, 0, 200, 0]}
    )
    tables = {"buses": buses, "stages": pd.DataFrame({"stage": [1, 2], "discount_factor": [1, 1]})}
    system = load_system(tables | {"corridors": pd.read_csv(WORKED / "switched" / "corridors.csv")})
    assert done(tep_runner.solve(system, "multistage", "milp").plan) == [(2, "weak out")]


def assert_agrees_with_trying_every_plan(seed, heuristics):
    study = random_study(seed)
    optimum = study.optimum()
    try:
        problem = study.problem()
    except InputError:
        assert not list(study.plans())
        return
    for solver in SOLVERS:
        result = solve(problem, "milp", parameters={"solver": solver, "start_lps": seed % 2 * 200})
        assert result.status == ("infeasible" if optimum is None else "optimal")
        if optimum is not None:
            assert [result.cost, study.cost_of(result.plan)] == pytest.approx([optimum] * 2, rel=1e-6)
            assert all((point.lower_bound or 0) <= optimum * (1 + 1e-6) for point in result.trace)
    for model in ("hybrid", "transportation") if optimum is not None else ():
        assert (
            solve(problem, "milp", parameters={"model": model, "start_lps": 0}).lower_bound or 0
        ) <= optimum * (1 + 1e-6)
    for name in heuristics:
        result = solve(problem, name, lps=3_000, stall=30)
        assert result.status != "infeasible" or optimum is None
        assert result.plan is None or study.cost_of(result.plan) == pytest.approx(result.cost, rel=1e-6)


@pytest.mark.parametrize("seed", [*range(12), 104])  # in the last, HiGHS 1.16 loops on a warm start
def test_random_studies(seed):
    assert_agrees_with_trying_every_plan(seed, ALGORITHMS[seed % 2 :: 2])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1_000, 1_300))
def test_many_random_studies(seed):
    assert_agrees_with_trying_every_plan(seed, ALGORITHMS[seed % 3 :: 3])


@pytest.mark.parametrize("seed", range(30))
def test_the_kernels_judge_and_price_as_the_plain_lp_does(seed):
    study, rng = random_study(seed, most_plans=inf), np.random.default_rng(seed)
    study.budgets, study.mode["budget"] = [None] * len(study.budgets), 1e9
    for project in study.projects:
        project.pop("latest_stage", None)
    evaluator = Evaluator(problem := study.problem())
    for _ in range(12):
        plan = random_allowed_plan(problem, rng)
        operation = study.operation(plan.built[:, : len(study.rows)].T.tolist())
        verdict = evaluator.judge(plan, rng.choice([0.0, inf]))
        assert verdict.feasible == verify(problem, plan).feasible == (operation < inf)
        assert not verdict.feasible or verdict.cost == pytest.approx(problem.cost(plan) + operation, rel=1e-6)
        evaluator.analysis.set_base(plan)
    has_angle_limits = "angle_max_deg" in study.rows[0]
    assert evaluator.effort.lp_solves == 0 or has_angle_limits  # it stayed on the compiled path


@pytest.mark.parametrize(
    ("mode", "options"),
    [("static_sc", {}), ("static_sc_resched", {"max_redispatch": 0.1, "generator_outages": True})],
)
def test_shifters_on_a_large_network_are_verified_as_by_the_plain_lp(mode, options, monkeypatch):
    problem = Problem(
        load_system("garver6", upgrades=["shifter", "series"], scale=0.6), Mode(name=mode, **options)
    )
    rng = np.random.default_rng(1)
    plans = [random_allowed_plan(problem, rng) for _ in range(15)]
    by_lp = [verify(problem, plan).feasible for plan in plans]
    monkeypatch.setattr(Problem, "is_large", True)
    assert [verify(problem, plan).feasible for plan in plans] == by_lp
    assert [Evaluator(problem).judge(plan).feasible for plan in plans] == by_lp
    assert set(by_lp) == {True, False} or options
