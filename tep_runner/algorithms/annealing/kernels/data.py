"""The arrays that the annealing kernels read and write."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_runner.problem.arrays import Ints

# One record of scalars, so that kernels can update them in place.
LEDGER = np.dtype(
    [
        ("cost", "f8"),
        ("violation_mw", "f8"),
        ("best_cost", "f8"),
        ("over_budget", "f8"),  # added to the cost of a plan that is, when it is compared with the best
        ("temperature", "f8"),
        ("cooling", "f8"),  # factor per move
        ("penalty", "f8"),  # cost per MW of violation
        ("penalty_rate", "f8"),  # the share by which it rises in a move spent infeasible
        ("rate_growth", "f8"),  # factor per move
        ("least_penalty", "f8"),
        ("most_penalty", "f8"),
        ("uphill", "f8"),  # the most that a move may worsen the plan, over the cost that it takes away
        ("thorough", "?"),  # trials are judged on every outage, and not only on the watched ones
        ("moves_left", "i8"),
        ("donors", "i8"),  # how many are in use
        ("borrowed_share", "f8"),  # of the moves
    ],
    align=True,
)


class Record(NamedTuple):
    """How a walk stands."""

    best: Ints  # as `Options.gross`
    donors: Ints  # the same for each plan that it may borrow from
    ledger: NDArray[np.void]
