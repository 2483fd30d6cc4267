"""The arrays that the kernels read and write. None is buses x buses.

Buses are numbered in elimination order. To the kernels, a MW is the problem's `unit_mw`, and a period is a
slot of the workspace. Tables of injections have two spare slots after these, for states whose injections are
worked out on demand. An `outage` is the number of a contingency; a single circuit's is that of its corridor.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tep_runner.problem.arrays import Bools, Floats, Ints

Indices = NDArray[np.uint32]  # unsigned, so that Numba leaves out its check for negative indices

UNDECIDED = -1.0  # returned in place of MW when only HiGHS can tell
MAX_MOVED = 8  # corridors in a move that is judged by updates
NORMAL, EMERGENCY = 0, 1
NO_SLOT = -1
LANES = 32  # outages screened at once

# Records of scalars, so that kernels can update them in place.
SIZE = np.dtype([("rows", "i8"), ("columns", "i8"), ("sites", "i8"), ("flips", "i8"), ("last_gap", "f8")])
CERTIFICATE = np.dtype(
    [("period", "i4"), ("outage", "i4"), ("count", "i4"), ("credit", "i4"), ("forecast_mw", "f8")]
)
# `work` is about a nanosecond each, but the same in every run. The last five are addresses to call.
METER = np.dtype(
    [
        ("work", "i8"),
        ("next_poll", "i8"),
        ("poll", "i8"),
        ("violation", "i8"),
        ("redispatch", "i8"),
        ("clear", "i8"),
        ("multiples", "i8"),
    ]
)
CLEARING = np.dtype([("cost", "f8"), ("outage", "i8"), ("cuts", "i8")])


class Events(NamedTuple):
    """What each contingency takes out, as in `Contingencies`."""

    # [contingency, 4]: where its corridors, its units and its buses begin in `element`, and where those end.
    bounds: Ints
    element: Ints
    lost: Ints  # by element that is a corridor: so many circuits; 0 if it shares the loss of the one before
    listed: Ints
    applies: Bools  # [period, listed contingency]
    # As in `Pairs`:
    first_pair: int
    paired: Ints
    cut: Ints
    family: Ints
    is_double: Bools
    most_new_failures: int  # of pairs, in one judgement; 0: no limit
    has_multiples: bool  # any that are listed, or pairs


class Grid(NamedTuple):
    """Constants of a problem. A corridor is within limits if |angle across - centre| <= half_width.

    For a link, which has no susceptance, those two are the MW of one circuit.
    """

    rank: Ints  # the kernels' number of each of the problem's buses
    start: Indices
    end: Indices
    existing: Ints  # before any retire
    only_adds: bool  # these four are as in `Options`
    has_circuit: Bools
    replacing: Ints
    takes_out: Ints
    retired: Ints  # [stage, corridor]
    events: "Events"
    can_fail: Bools  # by corridor: the loss of one of its circuits is a contingency
    susceptance: Floats
    shift: Floats
    shifted: Ints  # the corridors that have one
    # Flows that each state chooses: the DC links, and then the phase shifters. See shifters.py.
    links: Ints
    first_shifter: int
    link_centre: Floats  # [NORMAL or EMERGENCY, link], in MW for one circuit
    link_half_width: Floats
    shifter_range: Floats  # [least or most, link]: of the angle across its buses
    corridors: Ints  # all
    emphasis: Floats  # the weight of a corridor's overload: what a MW of its rating costs, against the median
    centre: Floats  # [NORMAL or EMERGENCY, corridor]
    half_width: Floats
    # The corridors whose ratings change by the hour. `use_ratings` puts a period's in the four tables above.
    hourly: Ints
    hourly_link: Ints  # the place of each among the DC links, or NONE
    hourly_limits: Floats  # [period, centre or half width, NORMAL or EMERGENCY, one of those]
    load: Floats  # [period, bus]
    generation: Floats  # [NORMAL or EMERGENCY, period, bus]
    stage_of: Ints
    tolerance_mw: float
    by_power_flow: bool  # dispatch is all but fixed, so overloads decide where no phase shifter is built
    is_scopf: bool  # generators stay within reach of their intact output
    doubt_mw: float  # an overload up to this might vanish within the tolerance and the spare generation
    intact_penalty_mw: (
        float  # if positive, a failing intact state counts this much more, and its outages nothing
    )
    solve_work: int  # of one power flow


class Factor(NamedTuple):
    """The susceptance matrix, factorised. Its pattern covers every corridor, built or not."""

    column_start: Indices
    row: Indices
    column: Indices
    fill_target: Indices  # the entry that each pair of entries in a column adds to
    entry_of: Indices  # by corridor
    circuits: Ints  # by corridor
    weight: Floats  # circuits x susceptance
    link_circuits: Floats  # by link
    multiplier: Floats
    inverse_pivot: Floats  # 0 at each island's reference bus
    island: Indices  # each bus's reference bus


class Flow(NamedTuple):
    """Scratch space of a power flow and its outages."""

    angle: Floats
    island_load: Floats
    island_generation: Floats
    across: Floats  # angle difference by corridor
    link_mw: Floats  # by link
    offset: Floats  # the same, less the centre of the emergency limits
    overload: Floats  # by corridor, the worst over the states tried so far
    bearable: Floats  # the largest |offset| that would not raise that
    scale: Floats  # from a corridor's excess angle to its weighted overload
    ptdf: Floats  # angle differences caused by sending 1 MW between one corridor's buses
    transfer_mw: Floats  # by outage: what it sends between its buses, as in lodf.py
    ptdfs: Floats  # [bus, corridor]: the angles caused by the same, for every corridor
    moved: Ints  # the corridors in which a plan differs from the base
    island: Indices  # after the move
    update_ptdf: Floats  # [update, corridor]
    update_gain: Floats
    rounding: Floats  # one number: the relative error that the corrected ptdfs may have
    price: Floats  # by bus
    limit_price: Floats  # by corridor
    inverse: Floats  # of the susceptance matrix, at the entries of the factor
    sensitivity: Floats  # [one circuit more or one fewer, corridor]
    margin: Floats  # by corridor: the share of its limit that redispatch tries to leave free
    lanes: Floats  # [bus, LANES]
    lane_transfer: Floats
    survives: Bools  # by outage: the intact dispatch does
    left: Ints  # circuits by corridor, after a contingency
    seconds: Ints  # the other corridors of the pairs that begin with one


class Sites(NamedTuple):
    """The buses that have generation, the second bus of each link, then the buses that have only load."""

    bus: Indices
    start: Floats  # by generating site and link: the dispatch from which the simplex sets out
    generators: int  # how many sites generate
    usual_mw: float  # the mean capacity of those


class Units(NamedTuple):
    """Single generators, by period and unit, as in `fleet.Ranges`. Empty if their sums will do."""

    bus: Indices
    least: Floats
    outage_room: Floats
    free_room: Floats
    reach: Floats
    can_fail: Bools
    outage: Ints  # by unit: the number of that contingency
    largest: Ints  # scratch space, by bus


class Simplex(NamedTuple):
    """Minimise cost . value, with each row's activity at most, or exactly, its bound."""

    size: NDArray[np.void]  # how much of the arrays is in use, and by how much the last row was violated
    # By column. Columns of one site share their coefficients.
    site: Indices
    lower: Floats
    upper: Floats
    cost: Floats
    value: Floats
    heading: Floats  # 1 at the lower bound, -1 at the upper, 0 if basic or fixed
    heap_step: Floats
    heap_column: Ints
    flipped: Ints
    # By site.
    price: Floats  # the multipliers times the rows
    pivot_row: Floats
    # By row.
    rows: Floats  # [row, site]
    is_equality: Bools  # an island's balance, and not a corridor's limit
    subject: Ints  # that island's reference bus, or that corridor
    scale: Floats  # from the angle across the corridor to the row's activity
    multiplier: Floats
    surplus: Floats
    # By position in the basis.
    basic: Ints
    inverse: Floats  # [position, row]
    entering: Floats


class Market(NamedTuple):
    """The cheapest dispatch of a period. Its LP's sites are the units' zones, the links, and the violation.

    A unit has three zones if it can move after an outage, and else one. See `cuts`.
    """

    lp: Simplex
    zones: int
    bus: Indices  # of each zone, then the second bus of each link
    offer_price: Floats  # over the dearest; an offer here is its part in one zone
    offered: Floats  # [period, offer]
    output: Floats  # by site
    unit_output: Floats
    angle: Floats  # by bus, at that output
    clearing: NDArray[np.void]  # the last one's cost and worst outage, and how many cuts there have been
    cut_outage: Ints  # by place; the oldest cut makes way
    cut_price: Floats  # [place, bus]
    cut_limit: Floats  # [place, corridor]: the multiplier of its limit, for each MW
    binding: Ints  # the outages whose cuts bound lately, in any period and plan; then NONE
    cut_sensitivity: Floats  # [place, one circuit more or one fewer, corridor]


class Multipliers(NamedTuple):
    """Why the last failing state failed."""

    length: Ints  # one number
    subject: Ints  # a corridor, or ~bus
    value: Floats  # MW shed per radian across that corridor, or per MW injected at that bus


class Certificates(NamedTuple):
    """The multipliers of earlier failures."""

    header: NDArray[np.void]
    subject: Ints  # [certificate, multiplier]
    value: Floats
    slope: NDArray[np.float32]  # [certificate, corridor]: the fall in the forecast for each circuit more
    circuits: Ints  # [period, corridor]: those for which the forecasts stand
    written: Ints  # one number: the place of the next certificate, counted on past the end


class Dispatches(NamedTuple):
    """The first slots are the intact states'."""

    generation: Floats  # [slot, generating site or link]
    slot: Ints  # [period, outage], the intact state last
    owner: Ints  # [slot, (period, outage)]
    given: Ints  # one number: how many times an outage got a slot


class Memory(NamedTuple):
    """What earlier plans taught about which states to try first, and the last plan's results."""

    outage_order: Ints  # [period, rank]
    watched: Ints  # by period: how many outages at the head of the order failed lately
    multiples: Ints  # [period, rank]: the listed contingencies and pairs that failed lately, then NONE
    fatal_outage: Ints  # [period, corridor]: the outage that last cut off a change to that corridor
    critical_outage: Ints  # [period, corridor]: the outage of another that last overloaded it, or NONE
    fatal_period: Ints  # by corridor
    circuits: Ints  # [stage, corridor]
    thorough: Bools  # by period: every outage was tried, not only the watched ones
    violation: Floats  # by period
    overload: Floats  # [period, corridor]
    worst_outage: Ints  # by period
    worst_mw: Floats  # by period: what that state sheds, if redispatch found it


class BasePlan(NamedTuple):
    """A fully judged plan, by period. Plans near it are judged by rank-one updates."""

    circuits: Ints
    thorough: Bools
    violation: Floats
    overload: Floats
    worst_outage: Ints
    updates_left: Ints  # before the flows are solved afresh; 0 while there are none
    drift: Floats  # the relative error of the ptdfs
    deficit: Floats
    across: Floats
    island: Indices
    is_idle: Bools  # by reference bus: its island has no load or generation
    own_ptdf: Floats  # [period, corridor]: the angle across it for 1 MW sent between its own buses
    ptdfs: Floats  # [period, bus, corridor]; empty when updates would not pay or not fit


class Workspace(NamedTuple):
    grid: Grid
    factor: Factor
    flow: Flow
    sites: Sites
    units: Units
    simplex: Simplex
    market: Market
    multipliers: Multipliers
    certificates: Certificates
    dispatches: Dispatches
    meter: NDArray[np.void]
    memory: Memory
    base: BasePlan
