from dataclasses import replace

import numpy as np
import pytest
from networks import network

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.problem.arrays import NONE
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


@pytest.fixture
def reconductoring():
    """130 MW over two circuits of 50 MW, each of which the second option replaces by one of 80 MW."""
    rows = [(0, 1, 0.1, 2, 50, 9, 0), (0, 1, 0.1, 0, 80, 3, 3)]
    problem = Problem(network([(0, [0, 130], [130, 0], [130, 0])], rows), Mode())
    problem.options = replace(problem.options, takes_out=np.array([NONE, 0]))
    return problem


@pytest.mark.parametrize(("replaced", "shed_mw"), [(0, 30), (1, 30), (2, 0)])
def test_an_option_takes_out_what_it_replaces(reconductoring, replaced, shed_mw):
    options, plan = reconductoring.options, Plan([0, replaced])
    assert options.circuits(plan).tolist() == [[2 - replaced, replaced]]
    assert options.plan_with(options.circuits(plan)) == plan
    assert verify(reconductoring, plan).load_shed_mw == pytest.approx(shed_mw)
    assert sum(Evaluator(reconductoring).failing_states(plan).values()) == pytest.approx(shed_mw)


def test_no_plan_takes_out_more_than_exists(reconductoring):
    assert [reconductoring.options.allows(Plan([0, n])) for n in range(4)] == [True, True, True, False]
