"""The arrays that the kernels read and write.

Buses are numbered in elimination order. To the kernels, a MW is the problem's `unit_mw`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_runner.problem.arrays import Bools, Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, so that Numba leaves out its check for negative indices

UNDECIDED = -1.0  # returned in place of MW when only HiGHS can tell
MAX_MOVED = 8  # corridors in a move that is judged by corrections
NORMAL, EMERGENCY = 0, 1


class Grid(NamedTuple):
    """Constants of a problem. A corridor is within limits if |angle across - centre| <= half_width."""

    start: Indices
    end: Indices
    existing: Ints
    susceptance: Floats
    shift: Floats
    emphasis: Floats  # the weight of a corridor's overload: what a MW of its rating costs, against the median
    centre: Floats  # [NORMAL or EMERGENCY, corridor]
    half_width: Floats
    load: Floats  # [period, bus]
    generation: Floats  # [NORMAL or EMERGENCY, period, bus]
    stage_of: Ints
    tolerance_mw: float
    by_power_flow: bool  # dispatch is all but fixed, so overloads decide
    doubt_mw: float  # an overload up to this might vanish within the tolerance and the spare generation


class Factor(NamedTuple):
    """The susceptance matrix, factorised. Its pattern covers every corridor, built or not."""

    column_start: Indices
    row: Indices
    column: Indices
    fill_target: Indices  # the entry that each pair of entries in a column adds to
    entry_of: Indices  # by corridor
    weight: Floats  # by corridor: circuits x susceptance
    multiplier: Floats
    inverse_pivot: Floats  # 0 at each island's reference bus
    island: Indices  # each bus's reference bus


class Flow(NamedTuple):
    """Scratch space of a power flow and its outages."""

    angle: Floats
    island_load: Floats
    island_generation: Floats
    across: Floats  # angle difference by corridor
    offset: Floats  # the same, less the centre of the emergency limits
    overload: Floats  # by corridor, the worst over the states tried so far
    bearable: Floats  # the largest |offset| that would not raise that
    scale: Floats  # from a corridor's excess angle to its weighted overload
    response: Floats  # angle differences caused by sending 1 MW between one corridor's buses
    responses: Floats  # [bus, corridor]: the angles caused by the same, for every corridor
    moved: Ints  # the corridors in which a plan differs from the anchor
    island: Indices  # after the move
    move_response: Floats  # [correction, corridor]
    move_gain: Floats
    rounding: Floats  # one number: the relative error that the corrected responses may have


class Tableau(NamedTuple):
    """Scratch space of the redispatch simplex. Variables: buses, then corridors, then one for balances."""

    dispatch: Floats  # [period, outage slot, bus]: the generation that last served each state
    value: Floats
    breakpoints: Floats  # [variable, up to 5]
    slope: Floats  # [variable, up to 4]
    segment_count: Ints
    position: Ints  # a basic variable's segment, or a nonbasic one's breakpoint
    nonbasic: Ints
    basic: Ints
    rows: Floats  # [basic, nonbasic]
    price: Floats
    pivot_row: Floats
    heap_step: Floats
    heap_column: Ints


class Memory(NamedTuple):
    """What earlier plans taught about which states to try first, and the last plan's results."""

    outage_order: Ints  # [period, rank]
    watched: Ints  # by period: how many outages at the head of the order a screening tries
    outage_slot: Ints  # by corridor, then the intact state last: its place in Tableau.dispatch
    fatal_outage: Ints  # [period, corridor]: the outage that last cut off a change to that corridor
    fatal_period: Ints  # by corridor
    circuits: Ints  # [stage, corridor]
    thorough: Bools  # by period: every outage was tried, not only the watched ones
    violation: Floats  # by period
    overload: Floats  # [period, corridor]
    worst_outage: Ints  # by period


class Anchor(NamedTuple):
    """A fully judged plan, by period. Plans near it are judged by rank-one corrections."""

    circuits: Ints
    thorough: Bools
    violation: Floats
    overload: Floats
    worst_outage: Ints
    corrections_left: Ints  # before the flows are solved afresh; 0 while there are none
    drift: Floats  # the relative error of the responses
    deficit: Floats
    across: Floats
    island: Indices
    is_idle: Bools  # by reference bus: its island has no load or generation
    responses: Floats  # [period, bus, corridor]; empty when corrections would not pay or not fit


class Workspace(NamedTuple):
    grid: Grid
    factor: Factor
    flow: Flow
    tableau: Tableau
    memory: Memory
    anchor: Anchor
