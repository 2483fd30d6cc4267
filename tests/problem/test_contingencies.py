import numpy as np
import pytest
from networks import bundled, network, plan_of

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.problem.contingencies import INTACT, Contingency, State
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem


def test_each_state_of_a_plan_has_its_own_set_of_elements():
    problem = bundled("garver6", "static_sc_resched", outages=("1-2", "2-6", "4-6"), generator_outages=True)
    listed, plan = problem.contingencies, plan_of(problem, n2_6=2)
    numbers = [state.contingency for state in problem.states(plan)]
    assert [listed[each] for each in numbers] == [
        Contingency(),
        *(Contingency(circuits=(k,)) for k in (0, 8)),  # 4-6 has no circuit
        *(Contingency(generators=(unit,)) for unit in range(3)),
    ]
    assert [listed.describe(each) for each in numbers[:4]] == [
        "intact",
        "outage of 1-2",
        "outage of 2-6",
        "outage of generator at bus 1",
    ]
    assert problem.state_count(plan) == 6


def test_a_contingency_takes_out_only_circuits_that_are_there():
    listed = bundled("garver6", "static_sc").contingencies
    circuits, numbers = np.array([2, 0, 1] + [0] * 12), np.array([0, 1, 2, INTACT])
    expected = [[1, 0, 1], [2, 0, 1], [2, 0, 0], [2, 0, 1]]
    assert [listed.circuits_left(circuits, each)[:3].tolist() for each in numbers] == expected
    assert listed.circuits_left_by_state(circuits, numbers)[:3].T.tolist() == expected


@pytest.mark.parametrize(
    ("contingency", "shed_mw"),
    [
        (Contingency(circuits=(0, 0)), 150 - 50 - 30),
        (Contingency(circuits=(0, 0, 0, 0)), 150 - 30),
        (Contingency(circuits=(0,), generators=(1,)), 150 - 100),
        (Contingency(generators=(0, 1)), 150),
    ],
)
def test_the_kernels_and_the_plain_lp_take_out_a_whole_set(contingency, shed_mw):
    # A town of 150 MW has 30 MW of its own, and three circuits of 50 MW to a large plant.
    system = network([(0, [0, 150], [0, 0], [200, 30])], [(0, 1, 0.1, 3, 50, 1, 1)])
    problem = Problem(system, Mode(name="static_sc_resched", generator_outages=True))
    state, plan = State(0, len(problem.contingencies) - 1), problem.empty_plan()
    problem.contingencies.add([contingency])
    evaluator = Evaluator(problem)
    assert evaluator.analysis.failure(plan, state).shed_mw == pytest.approx(shed_mw)
    assert evaluator.effort.lp_solves == 0
    assert evaluator.model.verifier(plan).shedding_mw(0, np.array([state.contingency])) == pytest.approx(
        [shed_mw]
    )
