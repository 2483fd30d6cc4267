"""Single generators in a network model: what they cost, and how far they may move after an outage.

These blocks stand on the generation columns of `blocks.add_balance`, which are sums by bus.
"""

from typing import NamedTuple

import numpy as np

from tep_runner.models.blocks import Balance
from tep_runner.models.program import Program, Term
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.fleet import Ranges
from tep_runner.problem.problem import Problem

# Times the dearest price. Shedding within the tolerance is charged for, so that it is no way to save.
SHEDDING_PRICE = 100.0


class Corrective(NamedTuple):
    """The generators of an outage state."""

    output: Ints  # above their least
    moves: Ints  # rows
    spill: Ints  # by bus: output that cannot be delivered. It counts like shedding


def add_offers(
    program: Program, problem: Problem, balance: Balance, offered_mw: Floats, weight: float
) -> Ints:
    """The intact output taken from each offer, at `weight` times its price."""
    fleet = problem.fleet
    taken = program.add_columns(0.0, offered_mw, weight * fleet.offers.cost_per_mwh, problem.unit_mw)
    program.add_rows(
        0.0, 0.0, Term(1.0, balance.generation), Term(-1.0, taken, fleet.bus[fleet.offers.generator])
    )
    return taken


def add_corrective_redispatch(
    program: Program, problem: Problem, balance: Balance, taken: Ints, ranges: Ranges
) -> Corrective:
    """|output - intact output| <= reach, for the one period of `ranges`."""
    fleet, reach_mw = problem.fleet, ranges.reach_mw[0]
    output = program.add_columns(0.0, ranges.outage_mw[0], unit=problem.unit_mw)
    spill = program.add_columns(0.0, np.full(problem.bus_count, np.inf), unit=problem.unit_mw)
    program.add_rows(0.0, 0.0, Term(1.0, balance.generation), Term(1.0, spill), Term(-1.0, output, fleet.bus))
    moves = program.add_rows(
        -reach_mw, reach_mw, Term(1.0, output), Term(-1.0, taken, fleet.offers.generator)
    )
    return Corrective(output, moves, spill)


def add_unserved(
    program: Program, balance: Balance, load_mw: Floats, corrective: Corrective | None, unserved: Ints
) -> Ints:
    """Make the one column `unserved` at least the state's shedding, and at least its spill."""
    totals = [Term(-np.sign(load_mw), balance.shed), *([Term(-1.0, corrective.spill)] if corrective else [])]
    rows = np.zeros_like(balance.shed)
    return np.concatenate(
        [program.add_rows([0.0], np.inf, Term(1.0, unserved), total._replace(rows=rows)) for total in totals]
    )
