from itertools import product

import numpy as np
import oracle
import pytest
from networks import (
    bundled,
    neighbour,
    network,
    plan_of,
    printed_plan,
    random_plan,
    random_problem,
    wide_problem,
)

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.evaluation.verification import verify
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


@pytest.mark.parametrize("draw", [random_problem, wide_problem])
@pytest.mark.parametrize("seed", range(50))
def test_plain_lp_matches_an_independent_formulation(seed, draw):
    problem = draw(seed)
    plan = random_plan(problem, np.random.default_rng(seed))
    for state, shed_mw in verify(problem, plan).shed_mw.items():
        circuits = problem.options.circuits(plan)[problem.stage_of[state.period]]
        expected = oracle.shedding_mw(problem, state.period, circuits, state.contingency)
        if np.isinf(expected):
            assert shed_mw > problem.injections.load_mw[state.period].sum()
        else:
            assert shed_mw == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "first_seed", [0, 50, 100, *(pytest.param(first, marks=pytest.mark.slow) for first in (150, 200, 250))]
)
def test_fast_path_matches_the_plain_lp_along_random_walks(first_seed):
    feasible, fallbacks, judged = 0, 0, 0
    for seed in range(first_seed, first_seed + 50):
        problem, rng = random_problem(seed), np.random.default_rng(seed)
        moving, fresh = (Evaluator(problem, EvaluatorSettings(cache_plans=0)) for _ in range(2))
        plan = random_plan(problem, rng)
        for _ in range(12):
            moving.analysis.set_base(plan)
            plan = neighbour(problem, plan, rng)
            checked, solves = verify(problem, plan), moving.effort.lp_solves
            failing = {state: mw for state, mw in checked.shed_mw.items() if mw > problem.tolerance_mw}
            verdict = moving.judge(plan)
            assert verdict.feasible == checked.feasible == moving.judge(plan, 0.0).feasible, seed
            assert verdict.violation_mw == pytest.approx(fresh.judge(plan).violation_mw, abs=1e-4), seed
            assert moving.failing_states(plan) == pytest.approx(failing, abs=1e-4), seed
            feasible, judged = feasible + checked.feasible, judged + 1
            fallbacks += moving.effort.lp_solves > solves
    assert 0.2 < feasible / judged < 0.8, "the sample must hold both verdicts"
    assert fallbacks / judged < 0.1, "the kernels, not HiGHS, must give nearly all the answers"


@pytest.mark.parametrize("number", [21, 31, 41, 43])
def test_moves_on_real_systems_match_the_plain_lp(number):
    problem, plan = printed_plan(number)
    evaluator, rng = Evaluator(problem), np.random.default_rng(number)
    evaluator.analysis.set_base(plan)
    for moved in (neighbour(problem, plan, rng) for _ in range(12)):
        assert evaluator.judge(moved, 0.0).feasible == verify(problem, moved).feasible
    assert evaluator.effort.lp_solves == 0


@pytest.mark.parametrize(("mode", "mw"), [("static", 65), ("static_sc", 33)])
def test_paths_through_idle_buses_are_judged_by_corrections_alone(mode, mw):
    # Buses 3 to 5 are idle. The chain 1-3-4-5-2, with a chord and a phase shifter, parallels corridor 1-2.
    ends = [(0, 1), (0, 2), (3, 4), (3, 2), (4, 1), (2, 4)]
    rows = [(*pair, 0.1 + 0.03 * k, 2 * (k == 0), 30 + 5 * k, 1, 2 * (k > 0)) for k, pair in enumerate(ends)]
    periods = [(0, [0, mw, 0, 0, 0], [mw, 0, 0, 0, 0], [mw, 0, 0, 0, 0])]
    problem = Problem(network(periods, rows, shift_deg=[0, 0, 2, 0, 0, 0]), Mode(name=mode))
    plans = [Plan([0, *added]) for added in product([0, 2], [0, 1], [0, 1], [0, 2], [0, 2])]
    fresh, moving = (Evaluator(problem, EvaluatorSettings(cache_plans=0)) for _ in range(2))
    assert {oracle.is_feasible(problem, plan) for plan in plans} == {True, False}
    assert all(fresh.judge(plan).feasible == oracle.is_feasible(problem, plan) for plan in plans)
    for anchor, plan in product(plans, plans):
        moving.analysis.set_base(anchor)
        moving.analysis.kernels.workspace.factor.weight[:] = 0
        assert moving.judge(plan).violation_mw == pytest.approx(fresh.judge(plan).violation_mw, abs=1e-6)
        assert not moving.analysis.kernels.workspace.factor.weight.any(), "nothing was factorised"


def test_cut_off_returns_a_lower_bound_that_a_full_judgement_replaces():
    problem = bundled("colombian93", "multistage_sc")
    evaluator = Evaluator(problem)
    early, full = evaluator.judge(problem.empty_plan(), 1.0), evaluator.judge(problem.empty_plan())
    assert (early.complete, full.complete) == (False, True)
    assert 1.0 < early.violation_mw < full.violation_mw


@pytest.mark.parametrize(("path", "solves"), [("fast", 0), ("lp", 10)])
def test_a_plan_counts_once_whatever_the_path(path, solves):
    problem = bundled("garver6", "static_sc")
    evaluator, plan = (
        Evaluator(problem, EvaluatorSettings(path=path)),
        plan_of(problem, n2_6=4, n3_5=2, n3_6=1, n4_6=3),
    )
    assert evaluator.judge(plan).feasible and evaluator.judge(plan).feasible
    assert (evaluator.effort.lp_count, evaluator.effort.lp_solves) == (1, solves)


def test_cache_forgets_the_plan_used_least_recently():
    problem = bundled("garver6", "static")
    evaluator = Evaluator(problem, EvaluatorSettings(cache_plans=2))
    counts = []
    for circuits in (1, 2, 1, 3, 1, 2):
        evaluator.judge(plan_of(problem, n2_6=circuits))
        counts.append(evaluator.effort.lp_count)
    assert counts == [1, 2, 2, 3, 3, 4]


@pytest.mark.parametrize(("tolerance_mw", "feasible"), [(0.37, False), (0.39, True)])
def test_tolerance_applies_to_shedding_not_overload(tolerance_mw, feasible):
    _, plan = printed_plan(40)  # sheds 0.378 MW
    problem = bundled("colombian93", "multistage", shed_tolerance_mw=tolerance_mw)
    assert Evaluator(problem).judge(plan, 0.0).feasible == feasible
