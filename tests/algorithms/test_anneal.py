from itertools import product

import numpy as np
import oracle
import pytest
from cases import OPTIMA, PUBLISHED_BEST
from networks import bundled, network, printed_plan, random_problem
from solving import solve

from tep_runner.algorithms.anneal import Anneal, survivors
from tep_runner.algorithms.annealing import annealer
from tep_runner.algorithms.annealing.timing import retimed
from tep_runner.algorithms.annealing.tuning import Walks
from tep_runner.algorithms.local.graph import by_distance, differing
from tep_runner.algorithms.local.merging import merged
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

IEEE24_N1 = [("ieee24", "static_sc", f"g{at}", cost) for at, cost in enumerate([1033, 1034, 877, 899], 1)]


@pytest.mark.parametrize(("system", "mode", "dispatch", "cost"), OPTIMA + PUBLISHED_BEST + IEEE24_N1)
def test_reaches_the_best_published_cost(system, mode, dispatch, cost):
    assert solve(bundled(system, mode, dispatch), "anneal", target=cost, lps=1_000_000).cost <= cost + 1e-6


@pytest.mark.parametrize("seed", range(25))
def test_finds_the_brute_force_optimum(seed):
    problem = random_problem(seed, buses=(3, 5), extra_rows=(0, 3), most_new=2)
    assert solve(problem, "anneal", stall=60).cost == pytest.approx(oracle.cheapest_cost(problem))


def overbuilt(number):
    """A printed plan with one more circuit beside each existing line, so that any walk finds savings."""
    problem, plan = printed_plan(number)
    open_lines = np.flatnonzero((problem.existing > 0) & (problem.room(plan) > 0))
    return problem, plan.changed(*((0, corridor, 1) for corridor in open_lines))


@pytest.mark.parametrize("thorough", [False, True])
@pytest.mark.parametrize("number", [31, 41, 43])
def test_a_walk_never_yields_an_infeasible_plan(number, thorough):
    problem, plan = overbuilt(number)
    search = Search(Evaluator(problem), 0, Stop())
    schedule = annealer.Schedule(moves=8_000, temperature=0.2, least_penalty=0.6, uphill=1.0)
    annealer.Annealer(search, thorough).anneal(plan, np.arange(problem.corridor_count), schedule)
    assert len(search.incumbents) > 1
    assert all(verify(problem, each.plan).feasible for each in list(search.incumbents)[-4:])


def test_a_walk_leaves_the_plan_alone_outside_its_focus():
    problem, plan = overbuilt(41)
    search = Search(Evaluator(problem), 0, Stop())
    walker = annealer.Annealer(search, thorough=True)
    dearest = (problem.circuit_cost * plan.added).sum(axis=0).argmax()
    focus = by_distance(problem, dearest, search.rng)[:30]
    schedule = annealer.Schedule(moves=8_000, temperature=0.4, least_penalty=0.6, uphill=1.0)
    confined, roaming = (walker.anneal(plan, focus, schedule, roam) for roam in (False, True))
    assert set() < set(np.flatnonzero(differing(plan, confined))) <= set(focus)
    assert not set(np.flatnonzero(differing(plan, roaming))) <= set(focus)


def test_the_plan_does_not_depend_on_how_the_walk_is_sliced(monkeypatch):
    problem = bundled("south46", "static_sc")
    usual = solve(problem, "anneal", lps=30_000)
    monkeypatch.setattr(annealer, "_SLICE_SECONDS", 0.0)
    sliced = solve(problem, "anneal", lps=30_000)
    assert (sliced.plan, sliced.lp_count_to_best) == (usual.plan, usual.lp_count_to_best)


def test_warm_start_is_never_lost():
    problem, plan = printed_plan(41)
    assert solve(problem, "anneal", start=plan, lps=1).plan == plan
    assert solve(problem, "anneal", start=plan, lps=20_000).cost < problem.cost(plan)


def test_retiming_is_exact():
    periods = [(stage, [0, load], [load, 0], [load, 0]) for stage, load in enumerate([35, 70, 120])]
    rows = [(0, 1, 0.1, 0, 50, 10, 1), (0, 1, 0.125, 0, 40, 7, 1), (0, 1, 0.16, 0, 32, 4, 1)]
    problem = Problem(network(periods, rows, (1.0, 0.7, 0.4)), Mode(name="multistage"))
    plans = [Plan(np.eye(3)[list(stages)].T) for stages in product(range(3), repeat=3)]
    best = min((plan for plan in plans if oracle.is_feasible(problem, plan)), key=problem.cost)
    assert retimed(Search(Evaluator(problem), 0, Stop()), plans[0], np.arange(3)) == best


def test_merging_takes_the_cheaper_piece_of_each_plan():
    rows = [(0, 1, 0.1, 0, 50, 1, 3), (2, 3, 0.1, 0, 50, 1, 3)]
    problem = Problem(network([(0, [0, 40, 0, 40], [40, 0, 40, 0], [40, 0, 40, 0])], rows), Mode())
    assert merged(Search(Evaluator(problem), 0, Stop()), Plan([1, 3]), Plan([0, 1])) == Plan([1, 1])


def test_survivors_keep_their_distance():
    problem = Problem(network([(0, [0, 1], [1, 0], [1, 0])], [(0, 1, 0.1, 0, 50, 10, 9)]), Mode())
    assert survivors(problem, [Plan([n]) for n in (5, 2, 1, 9)], 2, 15, problem.cost) == [
        Plan([1]),
        Plan([5]),
    ]


@pytest.mark.parametrize(
    ("parallel", "columns", "is_a_copy"),
    [
        ((0, 1, 0.1, 1, 50, 10, 9), {}, True),
        ((1, 0, 0.1, 0, 50, 10, 4), {}, True),
        ((0, 1, 0.2, 1, 50, 10, 9), {}, False),
        ((0, 1, 0.1, 1, 60, 10, 9), {}, False),
        ((0, 1, 0.1, 1, 50, 11, 9), {}, False),
        ((0, 1, 0.1, 1, 50, 10, 9), {"shift_deg": [0, 1]}, False),
    ],
)
def test_the_same_circuit_in_a_parallel_row_is_no_other_plan(parallel, columns, is_a_copy):
    rows = [(0, 1, 0.1, 1, 50, 10, 9), parallel]
    problem = Problem(network([(0, [0, 1], [1, 0], [1, 0])], rows, **columns), Mode())
    best, moved, larger = Plan([1, 0]), Plan([0, 1]), Plan([3, 0])
    assert survivors(problem, [best, moved, larger], 2, 5, problem.cost) == [
        best,
        larger if is_a_copy else moved,
    ]


def test_a_short_budget_is_spent_on_more_and_shorter_walks():
    def walks(algorithm):
        search = Search(Evaluator(bundled("northeast87", "static_sc")), 0, Stop(lps=30_000))
        search.run(algorithm.run)
        return search.budget.iterations

    assert walks(Anneal()) > 3 * walks(Anneal(moves_per_corridor=Walks.most_quick_secure_moves))
