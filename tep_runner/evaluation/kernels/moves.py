"""The power flow of a plan near the anchor, as one or two rank-one corrections per changed corridor."""

import numpy as np

from tep_runner.evaluation.kernels.data import MAX_MOVED, NORMAL, Anchor, Factor, Flow, Grid, Indices
from tep_runner.evaluation.kernels.jit import kernel, plain_bool, small_kernel
from tep_runner.evaluation.kernels.power_flow import solve_fixed_dispatch, solve_transfers
from tep_runner.evaluation.kernels.vectors import add_multiple, copy_into, subtract_into
from tep_runner.problem.arrays import Bools, Floats, Ints

# Taking out one circuit has a denominator of zero if it is a bridge, and else at least its share of all
# reactance, which the workspace holds above 10 BRIDGE. So while rounding stays far below BRIDGE, the
# denominator decides connectivity exactly.
BRIDGE = 1e-7
FROM_SCRATCH = -1
_CORRECTIONS_PER_SOLVE = 40
_FRESH_ROUNDING = 1e-15  # the relative error of responses that were just solved for
_MOST_DRIFT = 1e-12  # and of the anchor's, before they are solved for again
_MOST_ROUNDING = 1e-3 * BRIDGE  # after a move
_NO_FLOW_MW = 1e-8


@small_kernel
def corrected_response(
    grid: Grid, flow: Flow, responses: Floats, rank: int, corridor: int, out: Floats
) -> None:
    """The corridor's response after the first `rank` corrections."""
    subtract_into(out, responses[grid.start[corridor]], responses[grid.end[corridor]])
    for step in range(rank):
        earlier = flow.move_response[step]
        add_multiple(out, -flow.move_gain[step] * earlier[corridor], earlier)


@kernel
def _list_changes(before: Ints, circuits: Ints, moved: Ints) -> int:
    """Additions come first, so that a circuit's replacement keeps it from being a bridge."""
    count = 0
    for corridor in range(len(circuits)):
        if circuits[corridor] != before[corridor]:
            if count == MAX_MOVED:
                return FROM_SCRATCH
            moved[count] = corridor
            if circuits[corridor] > before[corridor]:
                for later in range(count, 0, -1):
                    moved[later] = moved[later - 1]
                moved[0] = corridor
            count += 1
    return count


@small_kernel
def _join_idle_island(grid: Grid, flow: Flow, rank: int, corridor: int, idle: int, other: int) -> None:
    """Follow the correction for a corridor that joins two islands by one that frees the idle one's angles.

    No flow changes: the idle island's angles shift as one, until the corridor carries nothing.
    """
    island, response, freed = flow.island, flow.move_response[rank], flow.move_response[rank + 1]
    for each in range(len(freed)):
        freed[each] = (island[grid.start[each]] == idle) * 1.0 - (island[grid.end[each]] == idle)
    side = freed[corridor]
    add_multiple(flow.across, side * (grid.shift[corridor] - flow.across[corridor]), freed)
    add_multiple(freed, -side * flow.move_gain[rank], response)
    flow.move_gain[rank + 1] = -1.0 / flow.move_gain[rank]
    for bus in range(len(island)):
        island[bus] = other if island[bus] == idle else island[bus]


@kernel
def move_from_anchor(
    anchor: Anchor, grid: Grid, flow: Flow, period: int, circuits: Ints, same_islands: bool
) -> int:
    """Set `flow.across` and return the number of corrections, or FROM_SCRATCH.

    Unless `same_islands`, the move may join or cut off buses that exchange no power with the rest.
    """
    if anchor.corrections_left[period] == 0:
        return FROM_SCRATCH
    count = _list_changes(anchor.circuits[period], circuits, flow.moved)
    if count == FROM_SCRATCH:
        return FROM_SCRATCH
    copy_into(flow.across, anchor.across[period])
    copy_into(flow.island, anchor.island[period])
    rank, is_idle, flow.rounding[0] = 0, anchor.is_idle[period], anchor.drift[period]
    for at in range(count):
        corridor, response = flow.moved[at], flow.move_response[rank]
        one, other = flow.island[grid.start[corridor]], flow.island[grid.end[corridor]]
        if one != other and (same_islands or not (is_idle[one] or is_idle[other])):
            return FROM_SCRATCH
        corrected_response(grid, flow, anchor.responses[period], rank, corridor, response)
        change = (circuits[corridor] - anchor.circuits[period, corridor]) * grid.susceptance[corridor]
        denominator, lead = 1.0 + change * response[corridor], grid.shift[corridor] - flow.across[corridor]
        is_bridge = circuits[corridor] == 0 and denominator * anchor.circuits[period, corridor] < BRIDGE
        is_dead_end = is_bridge and abs(change * lead) < _NO_FLOW_MW
        if is_dead_end and not same_islands and anchor.deficit[period] <= grid.tolerance_mw:
            continue  # with it or without, all other flows are the same
        # Nearly a bridge, or a strong circuit across a weak path: either way the correction loses digits.
        flow.rounding[0] *= max(denominator, 1.0 / max(denominator, BRIDGE))
        if flow.rounding[0] > _MOST_ROUNDING:
            return FROM_SCRATCH
        flow.move_gain[rank] = change / denominator
        if one == other:
            add_multiple(flow.across, flow.move_gain[rank] * lead, response)
            rank += 1
        else:
            idle, joined = (one, other) if is_idle[one] else (other, one)
            _join_idle_island(grid, flow, rank, corridor, idle, joined)
            rank += 2
    return rank


@small_kernel
def _mark_idle_islands(grid: Grid, period: int, island: Indices, is_idle: Bools) -> None:
    for bus in range(len(island)):
        is_idle[bus] = True
    for bus in range(len(island)):
        if grid.load[period, bus] != 0.0 or grid.generation[NORMAL, period, bus] != 0.0:
            is_idle[island[bus]] = False


@small_kernel
def _correct_responses(grid: Grid, flow: Flow, responses: Floats, corridor: int, added: int) -> None:
    """Each correction reads the table as the one before left it.

    The move's own corrections take the table for symmetric, and would feed its asymmetry back into it.
    """
    response, change = flow.response, added * grid.susceptance[corridor]
    subtract_into(response, responses[grid.start[corridor]], responses[grid.end[corridor]])
    gain = change / (1.0 + change * response[corridor])
    for bus in range(len(responses)):
        share = -gain * responses[bus, corridor]
        if abs(share) > _FRESH_ROUNDING:
            add_multiple(responses[bus], share, response)


@small_kernel
def _drift(grid: Grid, responses: Floats, island: Indices, circuits: Ints) -> float:
    """The error in Foster's theorem: susceptance x own response sums to buses less islands."""
    error = 0.0
    for corridor in range(len(circuits)):
        own_response = responses[grid.start[corridor], corridor] - responses[grid.end[corridor], corridor]
        error += circuits[corridor] * grid.susceptance[corridor] * own_response
    linked = 0
    for bus in range(len(island)):
        linked += island[bus] != bus
    return abs(error - linked)


@kernel
def move_anchor(anchor: Anchor, grid: Grid, factor: Factor, flow: Flow, period: int, circuits: Ints) -> None:
    """Bring the anchor's flows and responses to these circuits, by corrections while those stay accurate."""
    responses = anchor.responses[period]
    rank = move_from_anchor(anchor, grid, flow, period, circuits, plain_bool(True))
    drift = np.inf
    if rank != FROM_SCRATCH and rank < anchor.corrections_left[period]:
        for step in range(rank):
            corridor = flow.moved[step]
            _correct_responses(
                grid, flow, responses, corridor, circuits[corridor] - anchor.circuits[period, corridor]
            )
        anchor.corrections_left[period] -= rank
        # What this move alone may have lost, and what is measured of all moves together.
        lost = _FRESH_ROUNDING * flow.rounding[0] / anchor.drift[period]
        drift = max(lost, _drift(grid, responses, anchor.island[period], circuits))
    if drift > _MOST_DRIFT:
        anchor.deficit[period] = solve_fixed_dispatch(grid, factor, flow, period, circuits)
        solve_transfers(grid, factor, grid.corridors, responses)
        copy_into(anchor.island[period], factor.island)
        _mark_idle_islands(grid, period, factor.island, anchor.is_idle[period])
        anchor.corrections_left[period], drift = _CORRECTIONS_PER_SOLVE, _FRESH_ROUNDING
    anchor.drift[period] = drift
    copy_into(anchor.across[period], flow.across)
