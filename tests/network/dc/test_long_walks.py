"""The evaluator beside the plain LP, on long walks that carry one anchor along."""

import numpy as np
import pytest
from networks import in_units, neighbour, random_plan, wide_problem

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

STEPS = 500


def walk(seed):
    """Each step's verdict by the kernels and by the plain LP, and whether the kernels needed HiGHS."""
    rng = np.random.default_rng(seed)
    problem = wide_problem(seed, buses=(4, 9), extra_rows=(2, 8))
    problem = in_units(
        problem, mw=rng.choice([1, 1, 1, 1e-4, 1e3, 1e6]), reactance=rng.choice([1, 1, 1e-3, 1e3])
    )
    fast, plain = (
        Evaluator(problem, EvaluatorSettings(cache_plans=0)),
        Evaluator(problem, EvaluatorSettings(path="lp")),
    )
    here = random_plan(problem, rng)
    for _ in range(STEPS):
        plan = neighbour(problem, here, rng)
        if rng.random() < 0.3:  # bridges come and go as corridors empty
            plan = Plan(
                plan.added * (np.arange(problem.corridor_count) != rng.integers(problem.corridor_count))
            )
        solves, feasible = fast.effort.lp_solves, plain.judge(plan, 0.0).feasible
        yield fast.judge(plan, rng.choice([0.0, np.inf])).feasible, feasible, fast.effort.lp_solves > solves
        # Leaning towards feasible plans keeps the walk where a wrong verdict would matter.
        if feasible or plan.added.sum() > here.added.sum() or rng.random() < 0.3:
            here = plan
            fast.analysis.set_base(here)


@pytest.mark.parametrize(
    "seeds",
    [
        range(20),
        pytest.param(range(20, 40), marks=pytest.mark.slow),
        *(pytest.param(range(first, first + 100), marks=pytest.mark.slow) for first in range(100, 2100, 100)),
    ],
    ids=lambda seeds: f"{len(seeds) * STEPS} plans from seed {seeds[0]}",
)
def test_no_verdict_differs_from_the_plain_lp(seeds):
    fast, plain, fell_back = np.array([list(walk(seed)) for seed in seeds]).transpose(2, 0, 1)
    assert np.array(seeds)[(fast != plain).any(axis=1)].tolist() == []
    assert 0.2 < plain.mean() < 0.9, "the sample must hold both verdicts"
    assert fell_back.mean() < 0.2, "the kernels, not HiGHS, must give most of the answers"


@pytest.mark.parametrize(
    "first_seed", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (60, 120))]
)
def test_an_anchor_that_is_carried_along_judges_like_none(first_seed):
    """Few buses and many parallel corridors: most moves are then corrections, with no fresh solve between."""
    drifted = set()
    for seed in range(first_seed, first_seed + 60):
        problem, rng = wide_problem(seed, buses=(3, 6), extra_rows=(5, 9)), np.random.default_rng(seed)
        problem = Problem(problem.system, Mode(name="static_sc"))
        moving, fresh = (Evaluator(problem, EvaluatorSettings(cache_plans=0)) for _ in range(2))
        for _ in range(300):
            plan = Plan(
                rng.integers(3, size=problem.corridor_count) * (rng.random(problem.corridor_count) < 0.4)
            )
            if moving.judge(plan).violation_mw != pytest.approx(
                fresh.judge(plan).violation_mw, rel=1e-7, abs=1e-5
            ):
                drifted.add(seed)
            moving.analysis.set_base(plan)
    assert not drifted
