"""The arrays that the annealing kernels read and write."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_runner.problem.arrays import Bools, Floats, Ints

MAX_TOUCHED = 32  # corridors in one move
DRAWS_PER_MOVE = 1_000  # more random numbers than any move uses

# One record of scalars, so that kernels can update them in place.
LEDGER = np.dtype(
    [
        ("cost", "f8"),
        ("violation_mw", "f8"),
        ("best_cost", "f8"),
        ("temperature", "f8"),
        ("cooling", "f8"),  # factor per move
        ("penalty", "f8"),  # cost per MW of violation
        ("penalty_rise", "f8"),  # factor per move spent infeasible
        ("penalty_fall", "f8"),  # and feasible
        ("least_penalty", "f8"),
        ("most_penalty", "f8"),
        ("uphill", "f8"),  # the most that a move may worsen the plan, over the cost that it takes away
        ("moves_left", "i8"),
        ("overloaded_count", "i8"),
        ("focus_count", "i8"),
        ("touched_count", "i8"),
        ("next_draw", "i8"),
    ]
)


class Layout(NamedTuple):
    """The corridors as a graph, with their costs and limits."""

    from_bus: Ints
    to_bus: Ints
    first_incident: Ints  # by bus, into `incident`
    incident: Ints
    hops: NDArray[np.uint8]  # [bus, bus]
    idle: Bools  # by bus: no load or generation in any period
    fewest: Ints  # circuits, by corridor
    most: Ints
    rating_mw: Floats
    in_service_cost: Floats  # [stage, corridor]


class Chain(NamedTuple):
    """One annealing walk. Plans are held as circuits in service, by stage and corridor."""

    current: Ints
    trial: Ints
    best: Ints
    touched: Ints  # the corridors in which `trial` may differ from `current`
    focus: Ints  # the corridors where moves start
    free: Bools  # by corridor: moves may change it
    overloaded: Ints  # in the current plan
    draws: Floats  # uniform numbers from the search's generator
    ledger: NDArray[np.void]
