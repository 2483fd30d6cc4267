"""The quick bound with which a walk rejects moves, beside the violation itself."""

import numba
import numpy as np
import pytest
from networks import in_units, neighbour, printed_plan, random_plan, wide_problem

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.network.dc.kernels.overload_bound import violation_bound
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem

pytestmark = pytest.mark.xdist_group("bound")  # so that it is compiled once


@numba.njit(_nrt=False)
def bound_of(work, circuits):
    return violation_bound(work, circuits, np.inf)


def bounds_and_violations(problem, plan, rng, moves, stays=False):
    evaluator, found = Evaluator(problem, EvaluatorSettings(cache_plans=0)), []
    for _ in range(moves):
        evaluator.analysis.set_base(plan)
        trial = neighbour(problem, neighbour(problem, plan, rng), rng)
        bound_mw = problem.unit_mw * bound_of(
            evaluator.analysis.kernels.pinned, problem.options.circuits(trial)
        )
        found.append((bound_mw, evaluator.judge(trial).violation_mw))
        plan = plan if stays else trial
    return np.array(found).T


def test_the_bound_never_exceeds_the_violation():
    positive = 0
    for seed in range(120):
        rng, system = np.random.default_rng(seed), wide_problem(seed, buses=(4, 9), extra_rows=(3, 9)).system
        problem = Problem(system, Mode(name="multistage_sc"))
        problem = in_units(problem, mw=rng.choice([1, 1e-3, 1e3]), reactance=rng.choice([1, 1e-3, 1e3]))
        bound_mw, violation_mw = bounds_and_violations(problem, random_plan(problem, rng), rng, 40)
        assert (bound_mw <= violation_mw * (1 + 1e-7) + problem.tolerance_mw).all(), seed
        positive += (bound_mw > problem.tolerance_mw).sum()
    assert positive > 500, "the bound must apply to much of the sample"


def test_the_bound_learns_most_of_the_violation_on_a_real_system():
    problem, plan = printed_plan(43)
    bound_mw, violation_mw = bounds_and_violations(problem, plan, np.random.default_rng(0), 600, stays=True)
    assert (bound_mw <= violation_mw + 1e-6).all()
    fails = violation_mw > 1
    assert fails.sum() > 100
    assert np.median(bound_mw[fails] / violation_mw[fails]) > 0.9
