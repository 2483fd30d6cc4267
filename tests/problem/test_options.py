import numpy as np
import pytest
from networks import network, with_corridors
from studies import random_allowed_plan, random_study

from tep_runner import InputError, load_system
from tep_runner.algorithms.local.chains import new_chain, refill_draws
from tep_runner.algorithms.local.graph import layout_of
from tep_runner.algorithms.local.kernels.candidates import Candidates, sample_neighbours
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.kernels.jit import specialised
from tep_runner.kernels.pinning import pinned
from tep_runner.problem.arrays import NONE
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


@pytest.fixture
def reconductoring():
    """130 MW over two circuits of 50 MW, each of which the second option replaces by one of 80 MW."""
    rows = [(0, 1, 0.1, 2, 50, 9, 0), (0, 1, 0.1, 0, 80, 3, 3)]
    problem = Problem(network([(0, [0, 130], [130, 0], [130, 0])], rows), Mode())
    return with_corridors(problem, replaces=np.array([NONE, 0]))


@pytest.mark.parametrize(("replaced", "shed_mw"), [(0, 30), (1, 30), (2, 0)])
def test_an_option_takes_out_what_it_replaces(reconductoring, replaced, shed_mw):
    options, plan = reconductoring.options, Plan([0, replaced])
    assert options.circuits(plan).tolist() == [[2 - replaced, replaced]]
    assert verify(reconductoring, plan).load_shed_mw == pytest.approx(shed_mw)
    assert sum(Evaluator(reconductoring).failing_states(plan).values()) == pytest.approx(shed_mw)


def test_no_plan_takes_out_more_than_exists(reconductoring):
    assert [reconductoring.options.allows(Plan([0, n])) for n in range(4)] == [True, True, True, False]


@pytest.mark.parametrize("option", [{"outages": [1]}, {"skip_radial": True}])
def test_a_replacement_fails_if_the_circuit_that_it_replaces_does(option):
    rows = [
        (0, 1, 0.1, 2, 50, 9, 0),
        (1, 2, 0.1, 1, 50, 9, 0),
        (0, 1, 0.1, 0, 80, 3, 2),
        (1, 2, 0.1, 0, 80, 3, 1),
    ]
    problem = Problem(
        network([(0, [0, 0, 40], [40, 0, 0], [40, 0, 0])], rows), Mode(name="static_sc", **option)
    )
    problem = with_corridors(problem, replaces=np.array([NONE, NONE, 0, 1]))
    assert problem.contingencies.can_fail.tolist() == [True, False, True, False]


def posed(seeds):
    for study in map(random_study, seeds):
        study.budgets, study.mode = [None] * len(study.budgets), {"name": study.mode["name"]}
        try:
            yield study, study.problem()
        except InputError:
            assert not list(study.plans())


def test_the_allowed_plans_are_those_of_the_tables():
    rng, seen = np.random.default_rng(0), set()
    for study, problem in posed(range(25)):
        allowed = {Plan.from_built(np.transpose(rows + projects)) for rows, projects in study.plans()}
        for _ in range(40):
            built = rng.binomial(
                problem.system.corridors.max_new, rng.random() / 2, problem.circuit_cost.shape
            )
            plan = Plan.from_built(np.sort(built, axis=0))
            assert problem.options.allows(plan) == (plan in allowed)
            assert problem.fitted(plan) in allowed
            seen.add(plan in allowed)
    assert seen == {True, False}


def test_compiled_moves_keep_to_the_rules_and_reach_every_option():
    rng = np.random.default_rng(0)
    for _, problem in posed(range(25)):
        chain, layout, options = new_chain(problem), pinned(layout_of(problem)), problem.options
        shape, reached = problem.circuit_cost.shape, np.zeros(problem.corridor_count, dtype=bool)
        listed = Candidates(
            np.zeros((30, *shape), int),
            np.zeros(30, int),
            np.zeros(30),
            np.zeros(30, int),
            rng.integers(2**62, size=shape),
        )
        arguments = layout, pinned(chain), pinned(listed), 0, np.zeros(shape), 1.0, np.inf
        chain.counts["focus"] = problem.corridor_count
        for _ in range(20):
            chain.current[:] = chain.trial[:] = options.gross(plan := random_allowed_plan(problem, rng))
            refill_draws(chain, rng)
            for gross in listed.gross[: specialised(sample_neighbours, *arguments)(*arguments)]:
                assert options.allows(options.plan_with(gross))
                reached |= options.plan_with(gross).built[-1] > plan.built[-1]
        assert reached[options.room(options.least_plan()) > 0].all()


def test_upgrades_come_last_corridor_by_corridor():
    plain = load_system("garver6").corridors
    rows = load_system("garver6", upgrades=["reconductor", "series", "shifter", "open"]).corridors
    old = np.flatnonzero(plain.existing)
    assert rows.replaces.tolist() == [NONE] * len(plain) + old.repeat(4).tolist()
    first = rows.rows(slice(len(plain), len(plain) + 4))  # of 1-2: 0.4 p.u., 100 MW, at 40
    assert first.cost.tolist() == [12, 6, 10, 0]
    assert first.rating_mw[:3].tolist() == [150, 100, 100]
    assert first.reactance_pu[:3].tolist() == [0.4, 0.2, 0.4]
    assert first.max_shift_deg.tolist() == [0, 0, 30, 0]
    assert first.has_circuit.tolist() == [True, True, True, False]


def test_the_upgrades_numbers_are_keys():
    rows = load_system(
        "garver6", upgrades=["series"], upgrade_options={"series_cost": 0.5, "series_reactance": 0.7}
    ).corridors
    assert (rows.cost[15], rows.reactance_pu[15]) == (20, pytest.approx(0.28))
    with pytest.raises(InputError, match=r"Did you mean upgrade_options\.series_cost"):
        load_system("garver6", upgrades=["series"], upgrade_options={"serie_cost": 0.5})
    with pytest.raises(InputError, match="Did you mean reconductor"):
        load_system("garver6", upgrades=["reconduct"])
