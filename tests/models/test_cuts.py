"""No cut may rule out whole circuits that the independent LP passes."""

from itertools import product

import numpy as np
import oracle
import pytest
from networks import network, wide_problem

from tep_runner.models.cut_sets import violated_cut_sets
from tep_runner.models.effort import Effort
from tep_runner.models.expansion import ExpansionModel
from tep_runner.models.investment import Levels
from tep_runner.models.rounding import Need, deepest_cut
from tep_runner.models.throughput_lp import ThroughputLp
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


def every_plan(problem):
    return [Plan(added) for added in product(*(range(most + 1) for most in problem.max_new))]


def fractions(levels, plans, rng, count):
    """Mixtures of one to three plans."""
    for size in rng.integers(1, 4, count):
        chosen = [levels.solution(plans[at]) for at in rng.integers(len(plans), size=size)]
        yield np.tensordot(rng.dirichlet(np.ones(size)), chosen, 1)


def parallel_rows(count, most_new, load_mw=90, mode="static"):
    rows = [(0, 1, 0.1, 0, 40, 1, most_new)] * count
    return Problem(network([(0, [0, load_mw], [load_mw, 0], [load_mw, 0])], rows), Mode(name=mode))


@pytest.mark.parametrize(("outage", "circuits"), [(-1, 3), (0, 4)])
def test_a_need_of_two_and_a_quarter_circuits_is_rounded_up(outage, circuits):
    problem = parallel_rows(1, 5, mode="static_sc")
    levels = Levels(problem)
    solution = 0.75 * levels.solution(Plan([circuits - 1])) + 0.25 * levels.solution(Plan([circuits]))
    shares = levels.shares(solution)[0]
    cut = deepest_cut(ThroughputLp(problem, levels, Effort()).need(State(0, outage), shares), levels, shares)
    passed = [cut.weights @ levels.solution(plan)[0] >= cut.least - 1e-9 for plan in every_plan(problem)]
    assert passed == [count >= circuits for count in range(6)]
    assert cut.weights @ solution[0] < cut.least


def test_roundings_keep_all_that_meets_the_need():
    rng, problem, found = np.random.default_rng(0), parallel_rows(3, 3), 0
    levels, plans = Levels(problem), every_plan(problem)
    solutions = np.vstack([levels.solution(plan) for plan in plans])
    for solution in fractions(levels, plans, rng, 600):
        given = rng.integers(-3, 12, len(levels.level)) * 10.0 ** rng.integers(-6, 7)
        sums = levels.shares(solutions) @ given
        need = Need(0, given, rng.choice(sums) * rng.choice([1.0, 0.99, 1.01]))
        if cut := deepest_cut(need, levels, levels.shares(solution)[0]):
            found += 1
            assert cut.weights @ solution[0] < cut.least
            assert (solutions[sums >= need.least] @ cut.weights >= cut.least - 1e-7).all()
    assert found > 200


@pytest.mark.parametrize("seeds", [range(25), pytest.param(range(25, 400), marks=pytest.mark.slow)])
def test_cuts_keep_every_feasible_plan_over_wide_magnitudes(seeds):
    found = 0
    for seed in seeds:
        problem = wide_problem(seed, buses=(3, 5), extra_rows=(0, 2), most_new=2, stages=(1, 2))
        rng, levels, plans = np.random.default_rng(seed), Levels(problem), every_plan(problem)
        lp = ThroughputLp(problem, levels, Effort())
        for solution in fractions(levels, plans, rng, 6):
            shares = levels.shares(solution)[0]
            needs = filter(
                None, (lp.need(state, shares) for state in problem.states(problem.options.fullest_plan()))
            )
            cuts = [*filter(None, (deepest_cut(need, levels, shares) for need in needs))]
            found += len(cuts)
            cuts += violated_cut_sets(problem, levels, solution, rng)
            ruled_out = [
                plan
                for plan in plans
                if any(cut.weights @ levels.solution(plan)[0] < cut.least - 1e-6 for cut in cuts)
            ]
            plans_to_check = [ruled_out[at] for at in rng.permutation(len(ruled_out))[:6]] + ruled_out[-1:]
            assert not any(oracle.is_feasible(problem, plan) for plan in plans_to_check), seed
    assert found > 3 * len(seeds), "the sample must hold cuts to check"


def test_circuits_past_the_exact_ones_ignore_the_voltage_law():
    # With n new circuits the weak old line takes 100 / (1 + n) MW, so 3 are needed. Capacity asks for 1.
    rows = [(0, 1, 0.1, 1, 25, 1, 0), (0, 1, 0.1, 0, 100, 1, 4)]
    problem = Problem(network([(0, [0, 100], [100, 0], [100, 0])], rows), Mode())
    for exact_up_to, fewest in ((4, 3), (2, 3), (1, 2)):
        model = ExpansionModel(problem, "disjunctive", Effort(), exact_up_to=np.array([[0, exact_up_to]]))
        model.add_intact_states()
        assert [model.admits(Plan([0, new])) for new in range(5)].index(True) == fewest
