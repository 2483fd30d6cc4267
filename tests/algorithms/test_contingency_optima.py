"""Towers, busbars, generators and pairs of outages, against worked examples and brute force."""

from dataclasses import replace
from math import inf

import numpy as np
import pandas as pd
import pytest
from networks import DATA, bundled
from solving import ALGORITHMS, SOLVERS, solve
from studies import random_allowed_plan, random_secure_study

import tep_runner
from tep_runner import InputError, load_system
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.problem.problem import Problem

WORKED = DATA / "worked"


@pytest.mark.parametrize("algo", ALGORITHMS)
def test_worked_examples(algo):
    def cost(system, target, **options):
        return tep_runner.solve(system, "static_sc", algo, mode_options=options, stop={"target": target}).cost

    towers, beside = load_system(WORKED / "towers"), WORKED / "beside"
    assert cost(towers, 35) == 35
    assert cost(replace(towers, contingencies=()), 10, double_outages=True) == 10
    assert (
        cost(
            load_system(beside / "case.raw", tables=beside / "tables", contingencies=beside / "tower.con"), 30
        )
        == 30
    )


@pytest.mark.parametrize(("listed", "pairs", "cost"), [(True, False, 35), (False, True, 10)])
def test_the_tower_in_ac(listed, pairs, cost):
    tables = {
        path.stem: pd.read_csv(path)
        for path in (WORKED / "towers").iterdir()
        if listed or "cont" not in path.stem
    }
    tables["buses"]["capacity_mw"] *= 2
    options = {"network": "ac", "double_outages": pairs}
    assert (
        tep_runner.solve(load_system(tables), "static_sc", mode_options=options, stop={"stall": 5}).cost
        == cost
    )


def test_a_busbar_in_ac_takes_its_reactive_load_with_it():
    buses = pd.DataFrame(
        {"bus": [*"ABC"], "load_mw": [0, 40, 40], "load_mvar": [0, 10, 10], "capacity_mw": [100, 0, 0]}
    )
    lines = pd.DataFrame(
        {"from_bus": [*"ABA"], "to_bus": [*"BCC"], "existing": [1, 1, 0], "cost": [9, 5, 20]}
    )
    tables = {"buses": buses, "corridors": lines.assign(reactance_pu=0.05, rating_mw=100, max_new=1)}
    system = load_system(tables | {"contingencies": pd.DataFrame({"contingency": ["busbar"], "bus": ["B"]})})
    for network in ("ac", "dc"):
        options = {"network": network, "outages": []}
        assert (
            tep_runner.solve(system, "static_sc_resched", mode_options=options, stop={"stall": 5}).cost == 20
        )


def assert_all_agree_with_trying_every_plan(seed):
    study = random_secure_study(seed)
    optimum = study.optimum()
    try:
        problem = study.problem()
    except InputError:
        assert not list(study.plans())
        return
    for solver in SOLVERS:
        result = solve(problem, "milp", parameters={"solver": solver, "start_lps": seed % 2 * 200})
        assert result.status == ("infeasible" if optimum is None else "optimal")
        assert result.cost == (optimum and pytest.approx(optimum, rel=1e-6))
        assert optimum is None or all(
            (point.lower_bound or 0) <= optimum * (1 + 1e-6) for point in result.trace
        )
    for model in ("hybrid", "transportation") if optimum is not None else ():
        relaxed = solve(problem, "milp", parameters={"model": model, "start_lps": 0})
        assert (relaxed.lower_bound or 0) <= optimum * (1 + 1e-6)
    for name in ("anneal", "hybrid"):
        result = solve(problem, name, **({"stall": 5} if optimum is None else {"target": optimum}))
        assert result.cost == (optimum and pytest.approx(optimum, rel=1e-6))
        assert optimum is None or study.cost_of(result.plan) == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_random_studies(seed):
    assert_all_agree_with_trying_every_plan(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1_000, 1_300))
def test_many_random_studies(seed):
    assert_all_agree_with_trying_every_plan(seed)


def unconstrained(seed, **mode):
    study = random_secure_study(seed, most_plans=inf)
    study.budgets, study.mode = [None] * len(study.budgets), study.mode | {"budget": 1e9} | mode
    for project in study.projects:
        project.pop("latest_stage", None)
    return study


@pytest.mark.parametrize("seed", range(20))
def test_the_kernels_and_the_screened_verification_judge_as_the_plain_lp_does(seed, monkeypatch):
    study, rng = unconstrained(seed), np.random.default_rng(seed)
    monkeypatch.setattr(Problem, "is_large", True)
    evaluator = Evaluator(problem := study.problem())
    for _ in range(6):
        plan = random_allowed_plan(problem, rng)
        is_served = study.operation(plan.built[:, : len(study.rows)].T.tolist()) < inf
        assert (
            evaluator.judge(plan, rng.choice([0.0, inf])).feasible
            == verify(problem, plan).feasible
            == is_served
        )
        evaluator.analysis.set_base(plan)


@pytest.mark.parametrize("seed", range(24))
def test_limited_redispatch_holds_for_listed_contingencies_and_pairs(seed, monkeypatch):
    """The plain SCOPF is the reference for the kernels', and for the verification from their duals."""
    study = unconstrained(
        seed, name="multistage_sc_resched", objective="total", max_redispatch=[0, 0.05, 0.2][seed % 3]
    )
    problem, rng = study.problem(), np.random.default_rng(seed)
    plans = [problem.options.fullest_plan(), *(random_allowed_plan(problem, rng) for _ in range(3))]
    by_lp, evaluator = [verify(problem, plan) for plan in plans], Evaluator(problem)
    monkeypatch.setattr(Problem, "is_large", True)
    for plan, expected in zip(plans, by_lp, strict=True):
        for found in (evaluator.judge(plan), verify(problem, plan)):
            assert (found.feasible, found.cost) == (expected.feasible, pytest.approx(expected.cost, rel=1e-6))


@pytest.mark.slow
def test_a_short_anneal_plans_well_for_ten_thousand_pairs():
    """The best plan seen costs 1633.35. Walks that try every pair on each plan end 7% above it."""
    problem = bundled("colombian93", "static_sc", double_outages=True, skip_radial=True)
    assert solve(problem, "anneal", lps=200_000).cost < 1.02 * 1633.35
