"""Stores in a network model. What one discharges is an offer of the fleet; these blocks add the rest."""

import numpy as np

from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.problem import Problem


def add_charging(program: Program, problem: Problem, power_mw: Floats) -> Term:
    """A column for each store in one intact state, as a term of its buses' balances."""
    fleet = problem.fleet
    return Term(-1.0, program.add_columns(0.0, power_mw, unit=problem.unit_mw), fleet.bus[fleet.stores])


def add_cycle(program: Program, problem: Problem, charge: Ints, discharge: Ints) -> Ints:
    """e = e before + hours (efficiency x charge - discharge), where the last row comes before the first.

    The columns are by row of the cycle and store. Returns those of e, the MWh stored at the end of each row.
    """
    stores, hours = problem.system.storage, problem.system.row_hours
    assert stores is not None
    most_mwh = np.broadcast_to(stores.energy_mwh, charge.shape)
    stored = program.add_columns(problem.fleet.reserve_mwh, most_mwh, unit=problem.unit_mw)
    program.add_rows(
        0.0,
        0.0,
        Term(1.0, stored),
        Term(-1.0, np.roll(stored, 1, axis=0)),
        Term(-hours * stores.efficiency, charge),
        Term(hours, discharge),
    )
    return stored
