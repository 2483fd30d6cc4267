import pytest
from networks import bundled, plan_of, random_problem

from tep_runner.models.effort import Effort
from tep_runner.models.relaxation import Relaxation

# Each LP value, with the circuit that the thesis adds after it.
TABLE_1 = [
    (119, "3_5"),
    (99.3871, "2_6"),
    (91.3636, "2_6"),
    (61.3636, "4_6"),
    (32.6041, "3_5"),
    (16.0526, "4_6"),
    (2.60968, "4_6"),
    (0, None),
]
TABLE_2 = [
    (191.5, "2_6"),
    (191.5, "2_6"),
    (161.5, "2_6"),
    (131.5, "4_6"),
    (101.5, "2_6"),
    (71.5, "3_5"),
    (62.2, "4_6"),
    (46.6524, "3_5"),
    (32.264, "4_6"),
    (10.1701, "2_6"),
    (3, "2_3"),
    (0, None),
]


@pytest.mark.parametrize(("mode", "table"), [("static_sc_resched", TABLE_1), ("static_sc", TABLE_2)])
def test_hybrid_model_gives_the_lp_values_of_tables_1_and_2(mode, table):
    problem, added = bundled("garver6", mode), {}
    for value, corridor in table:
        plan = plan_of(problem, **added)
        assert Relaxation(problem, Effort(), True, plan).solve(problem.states(plan)).cost == pytest.approx(
            value, abs=1e-4
        )
        added[f"n{corridor}"] = added.get(f"n{corridor}", 0) + 1


def test_transportation_model_gives_garvers_published_relaxation():
    assert Relaxation(bundled("garver6", "static"), Effort(), False).solve().cost == pytest.approx(171.5)


@pytest.mark.parametrize("voltage_law", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_bringing_outages_in_lazily_changes_nothing(seed, voltage_law):
    problem, effort = random_problem(seed, most_new=9, exotic=False), Effort()
    states = problem.states(problem.empty_plan())
    whole = Relaxation(problem, Effort(), voltage_law)
    whole.add_states(state for state in states if state.contingency >= 0)
    assert Relaxation(problem, effort, voltage_law).solve(states).cost == pytest.approx(
        whole.solve().cost, abs=1e-3
    )
    assert effort.lp_count == 1
