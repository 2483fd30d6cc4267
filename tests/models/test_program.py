"""The wrapper of HiGHS."""

import numpy as np
import pytest

from tep_runner.models.effort import Effort
from tep_runner.models.program import Program, Term


@pytest.mark.parametrize("demand", [1.0, 100.0])
def test_an_lp_that_the_simplex_gives_up_is_still_decided(demand):
    def solved(**options):
        rng, program = np.random.default_rng(0), Program(Effort())
        columns = program.add_columns(0.0, 1.0, rng.uniform(1, 2, 12))
        terms = (Term(rng.uniform(-0.5, 1, 8), np.full(8, column)) for column in columns)
        program.add_rows(np.full(8, demand), np.inf, *terms)
        program.set_options(presolve="off", **options)
        return program.objective if program.solve() else None

    assert (solved() is None) == (demand == 100)
    assert solved(simplex_iteration_limit=0) == pytest.approx(solved())
