"""Plans to start from, rounded from the relaxed models."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from tep_runner.algorithms.repair.dc_proposals import DcProposals
from tep_runner.algorithms.repair.diving import dived
from tep_runner.models.relaxation import Relaxation
from tep_runner.network.analysis import Guide
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

_PROPOSALS_PER_DIVE = 3


def noisy_plans(
    search: Search, noise: float, voltage_law: bool = False, round_up: bool = True
) -> Iterator[Plan]:
    """Rounded solutions of a relaxed model of the intact states, each with its own noise on the costs.

    With `round_up` the rounding leans upwards, which keeps the small fractions that complete a new path.
    """
    problem = search.problem
    relaxation = Relaxation(problem, search.effort, voltage_law)
    while True:
        search.spend()
        relaxation.set_cost_factors(search.rng.lognormal(0, noise, problem.corridor_count))
        lean = search.rng.uniform(0.5, 0.95) if round_up else 0.5
        built = (relaxation.solve().built + lean).astype(np.int64)
        yield Plan.from_built(np.maximum.accumulate(built))


def guided_plans(search: Search, guide: Guide, proposals: DcProposals, noise: float) -> Iterator[Plan]:
    """Dives and DC proposals take turns, as neither is the better start everywhere."""
    least = search.problem.least_plan()
    for turn in count():
        states = [State(*row) for row in search.analysis.screened(least).tolist()]
        # Only later are outages known that fail.
        yield dived(
            search, guide, least, [each for each in states if turn or each.is_intact], noise * (turn > 0)
        )
        yield from filter(None, (proposals.next() for _ in range(_PROPOSALS_PER_DIVE)))
