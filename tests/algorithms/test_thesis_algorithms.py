from dataclasses import replace

import numpy as np
import oracle
import pytest
from cases import OPTIMA, PUBLISHED_BEST
from networks import bundled, network, plan_of, random_plan, random_problem
from solving import solve

from tep_runner.algorithms.local.candidates import CandidateList
from tep_runner.algorithms.moves import remove_unneeded
from tep_runner.algorithms.sharing import EarnedShare, ShareRules
from tep_runner.algorithms.thesis.genes import Operators
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood, RepairRules
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.algorithms.thesis.tabu import TabuSearch
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.models.effort import Effort
from tep_runner.models.relaxation import Relaxation
from tep_runner.problem.contingencies import State
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search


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
        pytest.param("south46", "static_sc_resched", None, 252.46, marks=pytest.mark.slow),
        pytest.param("south46", "static_sc", None, 375.941, marks=pytest.mark.slow),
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
    assert (0, 1, 2) in next(Neighbourhood(search, RepairRules(1, 0, 0.0)).lists(Plan([0, 0, 0]), State(0)))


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


def test_recombination_parts_one_stretch_of_a_chain_from_the_rest():
    # The rows are shuffled, so a cut point in their own order would scatter the father's genes.
    order, rng = np.random.default_rng(0).permutation(40), np.random.default_rng(0)
    problem = search_on([(0, *np.ones((3, 41)))], [(k, k + 1, 0.1, 0, 50, 1, 1) for k in order]).problem
    for _ in range(30):
        taken = order[Operators().recombined(Plan([0] * 40), Plan([1] * 40), problem, rng).added[0] > 0]
        assert 0 < len(taken) < 40 and np.ptp(taken) < len(taken) + 2


def test_mutation_changes_few_corridors_within_their_limits():
    problem, rng = bundled("colombian93", "multistage"), np.random.default_rng(0)
    for _ in range(50):
        plan = random_plan(problem, rng)
        mutant = Operators(mutations=2).mutated(plan, problem, rng)
        changed = np.flatnonzero((mutant.plan.added != plan.added).any(axis=0))
        assert (
            len(changed) <= 2 and set(changed) <= set(mutant.region) and problem.options.allows(mutant.plan)
        )


def test_tabu_search_swaps_a_whole_path_that_no_removal_would():
    rows = [
        (0, 1, 0.1, 0, 50, 9, 1),
        (1, 3, 0.1, 0, 50, 9, 1),
        (0, 2, 0.1, 0, 50, 5, 1),
        (2, 3, 0.1, 0, 50, 5, 1),
    ]
    search, dear = search_on([(0, [0, 0, 0, 40], [40, 0, 0, 0], [40, 0, 0, 0])], rows), Plan([1, 1, 0, 0])
    assert remove_unneeded(search, dear) == dear
    assert TabuSearch(search, 20).improved(dear, np.arange(4), 20, roam=True) == Plan([0, 0, 1, 1])


def test_a_tabu_move_never_returns_to_a_visited_plan():
    problem = bundled("garver6", "static")
    here, keys, plans = CandidateList(Search(Evaluator(problem), 0, Stop()), 30), set(), []
    here.start(plan_of(problem, n2_6=4, n3_5=1, n4_6=2), np.arange(15))
    for _ in range(300):
        keys.add(here.key)
        plans += [here.plan] * here.move(1.0, np.inf, keys)
    assert len(set(plans)) == len(plans) > 250


@pytest.mark.parametrize("path", ["fast", "lp"])
@pytest.mark.parametrize("seed", range(8))
def test_the_best_of_a_list_is_the_one_that_judging_each_would_give(seed, path):
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    plans, handicap_mw = list({random_plan(problem, rng): 0 for _ in range(9)}), rng.uniform(-20, 20, 9)
    single, batch = (Evaluator(problem, EvaluatorSettings(path=path)) for _ in range(2))
    violations_mw = [single.judge(plan).violation_mw for plan in plans]
    circuits, handicap_mw = (
        np.array([problem.options.circuits(plan) for plan in plans]),
        handicap_mw[: len(plans)],
    )
    at, violation_mw = batch.best_of(circuits, np.zeros(len(plans), dtype=int), handicap_mw, -np.inf, np.inf)
    sums = handicap_mw + violations_mw
    assert (at, violation_mw) == (sums.argmin(), pytest.approx(violations_mw[at], abs=1e-4))
    could_win = handicap_mw < np.minimum.accumulate([np.inf, *sums[:-1]])
    assert batch.effort.lp_count == could_win.sum()


@pytest.mark.parametrize("algo", ["hybrid", "sts", "cbga"])
@pytest.mark.parametrize("seed", range(6))
def test_small_networks_get_the_brute_force_optimum(algo, seed):
    problem = random_problem(seed, buses=(3, 5), extra_rows=(0, 3), most_new=2)
    assert solve(problem, algo).cost == pytest.approx(oracle.cheapest_cost(problem))


def test_a_step_is_one_addition_however_many_lps_it_took():
    result = solve(bundled("garver6", "static_sc_resched"), "cha")
    assert result.steps == 7 < result.lp_count  # the additions of the thesis's Table 1


@pytest.mark.parametrize("algo", ["hybrid", "sts"])
def test_the_search_goes_on_without_swaps(algo):
    assert solve(bundled("garver6", "static"), algo, parameters={"swaps": 0}).cost == 200


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "system", "mode", "cost"),
    [
        ("hybrid", "colombian93", "multistage", 492.176),
        ("hybrid", "northeast87", "static", 2571.78),
        ("hybrid", "northeast87", "multistage", 2200.623),
        ("hybrid", "colombian93", "static_sc", 1271.02),
        ("hybrid", "northeast87", "static_sc", 3963.3),
        ("hybrid", "northeast87", "multistage_sc", 3700.37),
        ("cbga", "northeast87", "static", 2662.56),
        ("cbga", "northeast87", "multistage", 2281.11),
        ("sts", "northeast87", "static", 2674.45),
        ("sts", "northeast87", "multistage", 2367.54),
    ],
)
def test_one_of_three_seeds_reaches_the_thesis(algo, system, mode, cost):
    results = (solve(bundled(system, mode), algo, seed, target=cost) for seed in (1, 2, 3))
    assert any(result.reason == "target" for result in results)


# Tables 1 and 2: the LP's value in each iteration, and the circuit added.
CHA_TABLES = {
    "static_sc_resched": (
        [119, 99.3871, 91.3636, 61.3636, 32.6041, 16.0526, 2.60968, 0],
        "3-5 2-6 2-6 4-6 3-5 4-6 4-6",
    ),
    "static_sc": (
        [191.5, 191.5, 161.5, 131.5, 101.5, 71.5, 62.2, 46.6524, 32.264, 10.1701, 3, 0],
        "2-6 2-6 2-6 4-6 2-6 3-5 4-6 3-5 4-6 2-6 2-3",
    ),
}


@pytest.mark.parametrize(("mode", "other_rows"), [("static_sc_resched", []), ("static_sc", [4, 5, 6])])
def test_cha_iterates_as_in_tables_1_and_2(mode, other_rows):
    """2-6 and 4-6 cost the same, so the LP has several solutions, and the order of additions may differ."""
    problem, (values, circuits) = bundled("garver6", mode), CHA_TABLES[mode]
    *steps, last = log = solve(problem, "cha").construction
    ours = np.delete([each.lp_value for each in log], other_rows)
    assert ours == pytest.approx(np.delete(values, other_rows), rel=1e-5)
    added = [each.change[1] for each in steps]
    assert sorted(map(problem.system.corridor_name, added)) == sorted(circuits.split())
    assert [each.cost for each in log] == np.cumsum([0, *problem.circuit_cost[0, added]]).tolist()
    assert last.change is None


@pytest.mark.parametrize("mode", CHA_TABLES)
def test_in_the_thesis_order_every_lp_value_is_the_printed_one(mode):
    problem, (values, circuits) = bundled("garver6", mode), CHA_TABLES[mode]
    plan, found = problem.empty_plan(), []
    for name in circuits.split():
        outages = [state for state in problem.states(plan) if not state.is_intact]
        found.append(Relaxation(problem, Effort(), True, plan).solve(outages).cost)
        plan = plan.changed((0, problem.system.corridors_between(*name.split("-"))[0], 1))
    assert found == pytest.approx(values[:-1], rel=1e-5)


@pytest.mark.slow
def test_cha_beats_the_thesis_on_northeast87_without_looking_ahead():
    assert (
        solve(bundled("northeast87", "multistage"), "cha", parameters={"look_ahead": False}).cost < 2400.213
    )


@pytest.mark.parametrize(("system", "mode", "dispatch", "cost"), OPTIMA[:4])
def test_the_thesis_hybrid_finds_garvers_optima(system, mode, dispatch, cost):
    assert solve(bundled(system, mode, dispatch), "hybrid_thesis", target=cost).cost == cost


def test_the_thesis_repair_takes_the_least_shedding_and_ours_the_best_value():
    rows = [(0, 1, 0.1, 0, 100, 50, 1), (0, 1, 0.1, 0, 60, 10, 2)]
    as_written = RepairRules(repair_noise=0.0, repair_choice="least_violation", trials=None)
    for rules, expected in ((as_written, [1, 0]), (RepairRules(repair_noise=0.0), [0, 2])):
        search = search_on([(0, [0, 100], [100, 0], [100, 0])], rows)
        rules = replace(rules, rounded_additions=False)
        assert Neighbourhood(search, rules).repair(Plan([0, 0])) == Plan(expected)


def test_the_thesis_cuts_each_stage_by_itself_and_mutates_by_one_circuit():
    problem, rng = bundled("colombian93", "multistage"), np.random.default_rng(0)
    operators = Operators(1, "rows", cut_per_stage=True, mutation="random", emptying=0.0)
    ones, cuts = Plan(np.ones_like(problem.empty_plan().added)), set()
    for _ in range(30):
        child = operators.recombined(problem.empty_plan(), ones, problem, rng)
        stages, places = np.nonzero(np.diff(child.added))
        assert stages.tolist() == [0, 1, 2]
        cuts.add((len(set(places)), child.added[0, 0]))
        assert abs(operators.mutated(child, problem, rng).plan.added - child.added).sum() == 1
    assert {(3, 0), (3, 1)} <= cuts


@pytest.mark.parametrize(("gain", "share"), [(1.0, 0.9), (0.0, 0.1)])
def test_a_way_of_searching_earns_its_share_of_the_effort(gain, share):
    earned, turns = EarnedShare(0.5, 10, ShareRules(least=0.1, step=1.5, memory=0.0)), []
    for _ in range(3_000):
        earned.note_turn(1, is_costly=False, gain=0.01)
        if earned.is_due:
            earned.note_turn(5, is_costly=True, gain=gain)
            turns.append(5)
    assert earned.share == pytest.approx(share) and (sum(turns) > 3_000) == (share > 0.5)
