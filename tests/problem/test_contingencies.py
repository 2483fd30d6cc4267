import numpy as np
from networks import bundled, plan_of

from tep_runner.problem.contingencies import INTACT, Contingency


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
