"""What earlier failures foretell."""

import numpy as np
import pytest
from ac_cases import ac_problem, two_buses

from tep_runner.network.ac.failures import PastFailures
from tep_runner.problem.contingencies import State

INTACT, OUTAGE = State(0), State(0, 0)


@pytest.fixture
def past(tmp_path):
    """Both states shed 100 MW, of which a circuit seems to relieve 60."""
    past = PastFailures(ac_problem(two_buses(tmp_path), "static_sc_resched"))
    for state in (INTACT, OUTAGE):
        past.add(state, np.array([0]), 100.0, np.array([60.0]))
    return past


def test_a_tangent_foretells_failures_until_it_runs_out(past):
    assert past.likeliest(np.array([[1]])).shed_mw == 40
    assert past.likeliest(np.array([[2]])) is None


def test_a_circuit_that_fails_one_state_keeps_its_credit_in_others(past):
    past.add(OUTAGE, np.array([1]), 94.0, np.array([0.0]))
    assert past.realised(OUTAGE) == pytest.approx([0.1]) and past.realised(INTACT) == [1]


def test_a_refuted_tangent_is_forgotten(past):
    past.forget_refuted(INTACT, np.array([[1]]))
    assert past.likeliest(np.array([[1]])).state == OUTAGE
