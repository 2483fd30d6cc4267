"""The arrays that the compiled moves read and write."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.rules import Rules

MAX_TOUCHED = 32  # corridors in one move, besides those that the rules draw in
DRAWS_PER_MOVE = 1_000  # more random numbers than any move uses

# One record of scalars, so that kernels can update them in place.
COUNTS = np.dtype([("overloaded", "i8"), ("focus", "i8"), ("touched", "i8"), ("draws", "i8")])


class Layout(NamedTuple):
    """The corridors as a graph, with their costs and limits."""

    from_bus: Ints
    to_bus: Ints
    first_incident: Ints  # by bus, into `incident`
    incident: Ints
    hops: NDArray[np.uint8]  # [slot, bus]: the fewest corridors to the slot's goal
    goal: Ints  # by slot
    queue: Ints  # scratch space, by bus
    idle: Bools  # by bus: no load or generation in any period
    fewest: Ints  # circuits, by stage and corridor
    most: Ints
    rating_mw: Floats
    in_service_cost: Floats  # [stage, corridor]
    has_circuit: Bools
    replaces: Bools
    existing: Ints
    rules: Rules
    has_rules: bool
    price: Floats  # undiscounted
    budget: Floats
    budget_weight: Floats  # [budget, stage]: of the price of all that is built by the end of that stage


class Chain(NamedTuple):
    """A plan and a move from it. Plans are kept as `Options.gross`, by stage and corridor."""

    current: Ints
    trial: Ints
    touched: Ints  # the corridors in which `trial` may differ from `current`
    focus: Ints  # the corridors where moves start
    free: Bools  # by corridor: moves may change it
    overloaded: Ints  # in the current plan
    draws: Floats  # uniform numbers from the search's generator
    counts: NDArray[np.void]  # how much of each of those is in use
