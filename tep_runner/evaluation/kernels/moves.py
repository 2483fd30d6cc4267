"""The power flow of a plan near the anchor, as one or two rank-one corrections per changed corridor."""

from tep_runner.evaluation.kernels.data import MAX_MOVED, NORMAL, Anchor, Factor, Flow, Grid, Indices
from tep_runner.evaluation.kernels.jit import kernel, plain_bool, small_kernel
from tep_runner.evaluation.kernels.power_flow import solve_all_transfers, solve_fixed_dispatch
from tep_runner.evaluation.kernels.vectors import add_multiple, copy_into, subtract_into
from tep_runner.problem.arrays import Bools, Floats, Ints

BRIDGE = 1e-7  # a correction's denominator below this means that the removal splits an island
FROM_SCRATCH = -1
_CORRECTIONS_PER_SOLVE = 40  # keeps rounding errors from building up in the anchor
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
    rank, is_idle = 0, anchor.is_idle[period]
    for at in range(count):
        corridor, response = flow.moved[at], flow.move_response[rank]
        one, other = flow.island[grid.start[corridor]], flow.island[grid.end[corridor]]
        if one != other and (same_islands or not (is_idle[one] or is_idle[other])):
            return FROM_SCRATCH
        corrected_response(grid, flow, anchor.responses[period], rank, corridor, response)
        change = (circuits[corridor] - anchor.circuits[period, corridor]) * grid.susceptance[corridor]
        denominator, lead = 1.0 + change * response[corridor], grid.shift[corridor] - flow.across[corridor]
        is_dead_end = denominator < BRIDGE and abs(change * lead) < _NO_FLOW_MW
        if is_dead_end and not same_islands and anchor.deficit[period] <= grid.tolerance_mw:
            continue  # with it or without, all other flows are the same
        if denominator < 1000 * BRIDGE:  # nearly a bridge: the correction would lose too many digits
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


@kernel
def move_anchor(anchor: Anchor, grid: Grid, factor: Factor, flow: Flow, period: int, circuits: Ints) -> None:
    """Bring the anchor's flows and responses to these circuits."""
    responses = anchor.responses[period]
    rank = move_from_anchor(anchor, grid, flow, period, circuits, plain_bool(True))
    if rank == FROM_SCRATCH or rank >= anchor.corrections_left[period]:
        anchor.deficit[period] = solve_fixed_dispatch(grid, factor, flow, period, circuits)
        solve_all_transfers(grid, factor, responses)
        copy_into(anchor.island[period], factor.island)
        _mark_idle_islands(grid, period, factor.island, anchor.is_idle[period])
        anchor.corrections_left[period] = _CORRECTIONS_PER_SOLVE
    else:
        for step in range(rank):
            for bus in range(len(responses)):
                share = -flow.move_gain[step] * responses[bus, flow.moved[step]]
                if abs(share) > 1e-14:
                    add_multiple(responses[bus], share, flow.move_response[step])
        anchor.corrections_left[period] -= rank
    copy_into(anchor.across[period], flow.across)
