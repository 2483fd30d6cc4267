"""What each kind of contingency takes out, and the screening of pairs."""

import io
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from networks import bundled, meshed, network, plan_of, random_plan, random_problem

from tep_runner import InputError, load_system
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.models.effort import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.network.choice import network_model
from tep_runner.planning.posing import make_problem
from tep_runner.planning.security import security_text
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.graph import islands
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


def test_each_state_of_a_plan_has_a_name():
    problem = bundled(
        "garver6",
        "static_sc_resched",
        outages=("1-2", "2-6", "4-6"),
        generator_outages=True,
        double_outages=True,
    )
    plan = plan_of(problem, n2_6=2)
    assert [problem.describe(state).removeprefix("outage of ") for state in problem.states(plan)] == [
        "intact",
        "1-2",
        "2-6",  # 4-6 has no circuit
        *(f"generator at bus {bus}" for bus in (1, 3, 6)),
        "1-2 and 2-6",
        "two circuits of 2-6",
    ]
    assert problem.state_count(plan) == 8


def test_a_contingency_takes_out_only_circuits_that_are_there():
    listed = bundled("garver6", "static_sc", double_outages=True).contingencies
    pairs = listed.pairs.numbers(0, np.array([0, 2]))
    circuits, numbers = np.array([2, 0, 1] + [0] * 12), np.array([0, 1, 2, INTACT, *pairs])
    expected = [[1, 0, 1], [2, 0, 1], [2, 0, 0], [2, 0, 1], [0, 0, 1], [1, 0, 0]]
    assert [listed.circuits_left(circuits, each)[:3].tolist() for each in numbers] == expected
    assert listed.circuits_left_by_state(circuits, numbers)[:3].T.tolist() == expected


def town(listed, mode="static_sc_resched", **options):
    """150 MW with 30 MW of its own, on three circuits of 50 MW from a large plant."""
    tables = {
        "buses": "bus,load_mw\nplant,0\ntown,150\nmine,0",
        "generators": "generator,bus,capacity_mw,dispatch_mw\nlarge,plant,200,150\nown,town,30,0",
        "corridors": "name,from_bus,to_bus,reactance_pu,existing,rating_mw,cost,max_new,replaces\n"
        "main,plant,town,0.1,3,50,1,1,\nspur,town,mine,0.1,0,50,1,1,\n"
        "thick,plant,town,0.1,0,60,1,3,main\nthicker,plant,town,0.1,0,70,1,3,main",
        "contingencies": "contingency,corridor,circuits,generator,bus\n" + listed,
    }
    system = load_system({name: pd.read_csv(io.StringIO(text), dtype=str) for name, text in tables.items()})
    return make_problem(system, Mode(name=mode, outages=(), **options))


@pytest.mark.parametrize(
    ("listed", "mode", "shed_mw"),
    [
        ("x,main,2,,", "static_sc_resched", 150 - 50 - 30),
        ("x,main,,,\nx,1,,,", "static_sc_resched", 150 - 50 - 30),
        ("x,main,all,,", "static_sc_resched", 150 - 30),
        ("x,main,all,,", "static_sc", 150),  # no generator is lost, so the dispatch stays
        ("x,main,1,own,", "static_sc_resched", 150 - 100),
        ("x,,,large,\nx,,,own,", "static_sc_resched", 150),
        ("x,,,,plant", "static_sc", 150 - 30),  # one is, so the town's own may run
        ("x,,,,town", "static_sc", 0),  # its load goes with it
    ],
)
def test_the_kernels_and_the_plain_lp_take_out_a_whole_set(listed, mode, shed_mw):
    problem = town(listed, mode)
    (_, state), evaluator = problem.states(plan := problem.empty_plan()), Evaluator(problem)
    assert problem.describe(state) == "outage of x"
    assert evaluator.failing_states(plan).get(state, 0) == pytest.approx(shed_mw)
    assert evaluator.judge(plan).feasible == (shed_mw == 0)
    assert evaluator.effort.lp_solves == 0
    assert verify(problem, plan).shed_mw[state] == pytest.approx(shed_mw)


@pytest.mark.parametrize(("count", "left"), [(1, [1, 0, 1, 0]), (2, [1, 0, 0, 0]), (3, [0, 0, 0, 0])])
def test_replacements_go_first_from_the_last_row_up(count, left):
    problem = town(f"x,main,{count},,")
    state = State(0, problem.contingencies.listed[0])
    assert problem.circuits_in(Plan([0, 0, 1, 1]), state).tolist() == left


def test_a_run_says_what_it_secures_against():
    assert security_text(bundled("ieee24", "static_sc", outages=(27, 28))).endswith(
        "in row 28), one at a time"
    )
    assert security_text(town("tower,main,2,,")) == "1 listed event(s) (tower)"
    assert security_text(bundled("garver6", "static_sc", double_outages=True)).endswith(
        "120 pair(s) of those"
    )
    assert security_text(bundled("garver6", "static")) == ""


@pytest.mark.parametrize("outages", [(1, 1), (9, "2-6")])
def test_an_outage_that_is_listed_twice_is_refused(outages):
    with pytest.raises(InputError, match=r"is listed twice.*contingencies table"):
        bundled("garver6", "static_sc", outages=outages)


def test_idle_and_hopeless_contingencies_are_named_before_the_search(caplog):
    town("empty,,,,\nfine,main,1,,\nblackout,,,,plant\nisland,main,all,,")
    assert "take out nothing, whatever is built: empty" in caplog.text
    assert (
        "No plan can survive these contingencies, which cut load off from generation: blackout, island"
        in caplog.text
    )


@pytest.mark.parametrize(("reach", "is_hopeless"), [(0.0, True), (0.7, True), (0.8, False), (None, False)])
def test_a_busbar_may_lose_more_load_than_generators_can_give_up(caplog, reach, is_hopeless):
    tables = {
        "buses": pd.DataFrame({"bus": ["A", "B"], "load_mw": [0, 150], "capacity_mw": [200, 0]}),
        "corridors": pd.DataFrame(
            [["A", "B", 0.1, 1, 200, 1, 1]],
            columns=["from_bus", "to_bus", "reactance_pu", "existing", "rating_mw", "cost", "max_new"],
        ),
        "contingencies": pd.DataFrame({"contingency": ["busbar"], "bus": ["B"]}),
    }
    problem = make_problem(
        load_system(tables), Mode(name="static_sc_resched", outages=(), max_redispatch=reach)
    )
    assert ("lets generators give up: busbar" in caplog.text) == is_hopeless
    assert verify(problem, problem.empty_plan()).feasible != is_hopeless


def test_pairs_of_parallel_rows_have_names_of_their_own():
    system = network([(0, [0, 90], [90, 0], [90, 0])], [(0, 1, 0.1, 1, 50, 1, 0)] * 3)
    problem = Problem(system, Mode(name="static_sc", double_outages=True))
    names = [problem.describe(each) for each in verify(problem, problem.empty_plan()).shed_mw]
    assert {each for each in names if " and " in each} == {
        f"outage of 1-2 (row {one}) and 1-2 (row {other})" for one, other in ((1, 2), (1, 3), (2, 3))
    }


def test_too_many_pairs_are_refused():
    with pytest.raises(InputError, match=r"double_outages has .* pairs.* past the limit of 20,000,000,000"):
        Problem(
            network([(0, [0, 9], [9, 0], [9, 0])], [(0, 1, 0.1, 1, 9, 1, 0)] * 3_500),
            Mode(name="static_sc", double_outages=True),
        )


@pytest.mark.parametrize("seed", range(40))
def test_skip_radial_leaves_out_the_pairs_that_split_the_existing_network(seed):
    system = random_problem(seed, buses=(4, 9), exotic=False).system
    problem = Problem(system, Mode(name="static_sc", double_outages=True, skip_radial=True))
    listed, existing = problem.contingencies, problem.existing

    def parts(*lost):
        return islands(system, existing > np.bincount(np.array(lost, int), minlength=len(existing))).max()

    expected = [
        each for each in combinations_with_replacement(range(len(existing)), 2) if parts(*each) == parts()
    ]
    found = [
        tuple(listed[number].corridors) for batch in listed.pairs.batches(existing + 3) for number in batch
    ]
    assert found == expected


def failing_by_lp(problem, plan):
    lp = SheddingLp(problem, Effort())
    return {
        each
        for each in problem.states(plan)
        if lp.shedding_mw(each, problem.circuits_in(plan, each)) > problem.tolerance_mw
    }


def assert_screening_misses_no_pair(problem, plan):
    """The kernels pass over the pairs of an outage that fails by itself, which the verification lists too."""
    expected = failing_by_lp(problem, plan)
    checked = verify(problem, plan)
    assert {each for each, mw in checked.shed_mw.items() if mw > problem.tolerance_mw} == expected
    pairs, evaluator = problem.contingencies.pairs, Evaluator(problem)
    hidden = {
        each
        for each in expected
        if each.contingency >= pairs.first
        and State(each.period, problem.contingencies[each.contingency].corridors[0]) in expected
    }
    assert (
        expected - hidden <= evaluator.failing_states(plan).keys() <= expected
        or evaluator.analysis.intact_penalty_mw
    )
    assert evaluator.judge(plan, 0.0).feasible == (not expected)
    return expected


@pytest.mark.parametrize("seed", range(40))
def test_screening_misses_no_pair_of_a_random_network(seed, monkeypatch):
    given = random_problem(seed, buses=(4, 9), extra_rows=(3, 9))
    name = (
        given.mode.name
        if given.mode.secure
        else "static_sc_resched"
        if given.mode.rescheduling
        else "static_sc"
    )
    problem = Problem(given.system, given.mode.model_copy(update={"name": name, "double_outages": True}))
    monkeypatch.setattr(Problem, "is_large", True)
    assert_screening_misses_no_pair(problem, random_plan(problem, np.random.default_rng(seed)))


@pytest.mark.parametrize("mode", ["static_sc", "static_sc_resched"])
def test_few_pairs_of_a_meshed_network_are_solved(mode):
    problem = meshed(45, mode, scale=0.8, double_outages=True, skip_radial=True)
    plan = Plan(np.ones(problem.corridor_count) * (np.arange(problem.corridor_count) % 3 > 0))
    assert problem.is_large and assert_screening_misses_no_pair(problem, plan)
    verifier = network_model(problem).verifier(plan)
    count = sum(
        len(verifier.shedding_mw(0, batch))
        for batch in problem.contingencies.pairs.batches(verifier.circuits[0])
    )
    assert verifier.solved_count < count / 2
