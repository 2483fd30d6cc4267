import numpy as np
import pytest
from cases import OPTIMA, PUBLISHED_BEST
from networks import bundled, network, plan_of
from solving import solve

from tep_runner.algorithms.moves import remove_unneeded
from tep_runner.algorithms.search import Search
from tep_runner.algorithms.stop import Stop
from tep_runner.algorithms.thesis.genetic import mutate, recombine
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State


@pytest.mark.parametrize(
    ("system", "mode", "dispatch", "cost"),
    [
        ("garver6", "static_resched", None, 130),
        ("garver6", "static_sc_resched", None, 190),
        ("garver6", "static", None, 200),
        ("garver6", "static_sc", None, 300),
        ("ieee24", "static", "g1", 438),
        ("ieee24", "static", "g2", 494),
        ("ieee24", "static", "g3", 218),
        ("ieee24", "static", "g4", 376),
        ("south46", "static_resched", None, 95.795),
        ("south46", "static", None, 166.041),
        ("south46", "static_sc_resched", None, 252.46),
        ("south46", "static_sc", None, 375.941),
    ],
)
def test_cha_gives_the_costs_of_chapter_4(system, mode, dispatch, cost):
    assert solve(bundled(system, mode, dispatch), "cha").cost == pytest.approx(cost)


@pytest.mark.parametrize("index", ["garver", "least_effort", "min_shedding"])
@pytest.mark.parametrize(("system", "mode"), [("garver6", "static_sc_resched"), ("south46", "static")])
def test_cha_finishes_with_every_index(index, system, mode):
    assert solve(bundled(system, mode), "cha", parameters={"index": index}).feasible


@pytest.mark.parametrize(("system", "mode", "dispatch", "cost"), OPTIMA)
def test_hybrid_finds_the_optimum(system, mode, dispatch, cost):
    assert solve(bundled(system, mode, dispatch), "hybrid", target=cost).cost == pytest.approx(cost)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("system", "mode", "dispatch", "cost"), [*PUBLISHED_BEST, ("colombian93", "multistage_sc", None, 1131.03)]
)
def test_hybrid_reaches_the_published_best(system, mode, dispatch, cost):
    assert solve(bundled(system, mode, dispatch), "hybrid", target=cost).cost <= cost + 1e-6


@pytest.mark.parametrize("algo", ["sts", "cbga"])
def test_the_parent_algorithms_improve_on_cha(algo):
    assert solve(bundled("garver6", "static_resched"), algo).cost == 110


def search_on(periods, rows, discount=(1.0,)):
    problem = Problem(network(periods, rows, discount), Mode(name="multistage"))
    return Search(Evaluator(problem), 0, Stop())


def test_removal_drops_the_dearest_and_postpones_what_can_wait():
    periods = [(0, [0, 40], [40, 0], [40, 0]), (1, [0, 90], [90, 0], [90, 0])]
    search = search_on(periods, [(0, 1, 0.1, 0, 50, 10, 3), (0, 1, 0.1, 0, 50, 15, 3)], (1.0, 0.5))
    assert remove_unneeded(search, Plan([[2, 1], [0, 0]])) == Plan([[1, 0], [1, 0]])


def test_neighbourhood_offers_a_whole_path_to_an_unconnected_bus():
    rows = [(0, 1, 0.1, 0, 50, 1, 1), (1, 2, 0.1, 0, 50, 1, 1), (2, 3, 0.1, 0, 50, 1, 1)]
    search = search_on([(0, [0, 0, 0, 40], [40, 0, 0, 0], [40, 0, 0, 0])], rows)
    assert Plan([1, 1, 1]) in next(Neighbourhood(search, 1, 0, 0.0).additions(Plan([0, 0, 0]), State(0)))


def test_chu_beasley_replacement():
    population = Population(size=2, diversity=2)
    dear, unfit = Member(Plan([1, 1, 0, 0]), 9, 0), Member(Plan([0, 0, 1, 1]), 1, 5)
    assert population.offer(dear) and population.offer(unfit)
    assert not population.offer(Member(Plan([2, 2, 2, 2]), 1, 6)), "more unfit than the worst"
    dearer = Member(Plan([3, 3, 3, 3]), 20, 0)
    assert population.offer(dearer) and population.members == [dear, dearer]
    assert not population.offer(Member(Plan([1, 1, 1, 0]), 10, 0)), "a near copy of a better member"
    cheap = Member(Plan([1, 0, 0, 0]), 8, 0)
    assert population.offer(cheap) and population.members == [dearer, cheap]


def test_recombination_cuts_once_and_mutation_stays_within_limits():
    problem, rng = bundled("garver6", "static"), np.random.default_rng(0)
    for _ in range(50):
        child = recombine(Plan([5] * 15), plan_of(problem), problem, rng)
        assert np.count_nonzero(np.diff(child.added)) == 1
        mutant = mutate(child, problem, 1, rng)
        assert mutant.distance(child) == 1 and 0 <= mutant.added.min() <= mutant.added.max() <= 5
