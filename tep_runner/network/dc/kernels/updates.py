"""The power flow of a plan near the base plan, by one or two rank-one updates for each changed corridor.

Adding susceptance s to corridor k turns X into X - gain (X a_k)(X a_k)', with gain = s / (1 + s ptdf_k[k])
(Sherman and Morrison). A plan is solved afresh before the rounding of such updates could hide a bridge.
"""

import numpy as np

from tep_runner.kernels.jit import kernel, plain_bool, small_kernel
from tep_runner.kernels.vectors import add_multiple, copy_into, subtract_into
from tep_runner.network.dc.kernels.data import MAX_MOVED, NORMAL, BasePlan, Factor, Flow, Grid, Indices
from tep_runner.network.dc.kernels.power_flow import solve_fixed_dispatch, solve_transfers
from tep_runner.problem.arrays import Bools, Floats, Ints

# Taking out one circuit has a denominator of zero if it is a bridge, and else at least its share of all
# reactance, which the workspace holds above 10 BRIDGE. So while rounding stays far below BRIDGE, the
# denominator decides connectivity exactly.
BRIDGE = 1e-7
FROM_SCRATCH = -1
_UPDATES_PER_SOLVE = 40
_FRESH_ROUNDING = 1e-15  # the relative error of ptdfs that were just solved for
_MOST_DRIFT = 1e-12  # and of the base plan's, before they are solved for again
_MOST_ROUNDING = 1e-3 * BRIDGE  # after a move
_NO_FLOW_MW = 1e-8


@small_kernel
def updated_ptdf(grid: Grid, flow: Flow, ptdfs: Floats, rank: int, corridor: int, out: Floats) -> None:
    """The corridor's ptdf after the first `rank` updates."""
    subtract_into(out, ptdfs[grid.start[corridor]], ptdfs[grid.end[corridor]])
    for step in range(rank):
        earlier = flow.update_ptdf[step]
        add_multiple(out, -flow.update_gain[step] * earlier[corridor], earlier)


@small_kernel
def is_base(base: BasePlan, period: int, circuits: Ints) -> bool:
    before, difference = base.circuits[period], 0
    for corridor in range(len(circuits)):
        difference |= circuits[corridor] ^ before[corridor]
    return difference == 0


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
    """Follow the update for a corridor that joins two islands by one that frees the idle one's angles.

    No flow changes: the idle island's angles shift as one, until the corridor carries nothing.
    """
    island, ptdf, freed = flow.island, flow.update_ptdf[rank], flow.update_ptdf[rank + 1]
    for each in range(len(freed)):
        freed[each] = (island[grid.start[each]] == idle) * 1.0 - (island[grid.end[each]] == idle)
    side = freed[corridor]
    add_multiple(flow.across, side * (grid.shift[corridor] - flow.across[corridor]), freed)
    add_multiple(freed, -side * flow.update_gain[rank], ptdf)
    flow.update_gain[rank + 1] = -1.0 / flow.update_gain[rank]
    for bus in range(len(island)):
        island[bus] = other if island[bus] == idle else island[bus]


@kernel
def update_from_base(
    base: BasePlan, grid: Grid, flow: Flow, period: int, circuits: Ints, same_islands: bool
) -> int:
    """Set `flow.across` and return the number of updates, or FROM_SCRATCH.

    Unless `same_islands`, the move may join or cut off buses that exchange no power with the rest.
    """
    if base.updates_left[period] == 0:
        return FROM_SCRATCH
    count = _list_changes(base.circuits[period], circuits, flow.moved)
    if count == FROM_SCRATCH:
        return FROM_SCRATCH
    copy_into(flow.across, base.across[period])
    copy_into(flow.island, base.island[period])
    rank, is_idle, flow.rounding[0] = 0, base.is_idle[period], base.drift[period]
    for at in range(count):
        corridor, ptdf = flow.moved[at], flow.update_ptdf[rank]
        one, other = flow.island[grid.start[corridor]], flow.island[grid.end[corridor]]
        if one != other and (same_islands or not (is_idle[one] or is_idle[other])):
            return FROM_SCRATCH
        updated_ptdf(grid, flow, base.ptdfs[period], rank, corridor, ptdf)
        change = (circuits[corridor] - base.circuits[period, corridor]) * grid.susceptance[corridor]
        denominator, lead = 1.0 + change * ptdf[corridor], grid.shift[corridor] - flow.across[corridor]
        is_bridge = circuits[corridor] == 0 and denominator * base.circuits[period, corridor] < BRIDGE
        is_dead_end = is_bridge and abs(change * lead) < _NO_FLOW_MW
        if is_dead_end and not same_islands and base.deficit[period] <= grid.tolerance_mw:
            continue  # with it or without, all other flows are the same
        # Nearly a bridge, or a strong circuit across a weak path: either way the update loses digits.
        flow.rounding[0] *= max(denominator, 1.0 / max(denominator, BRIDGE))
        if flow.rounding[0] > _MOST_ROUNDING:
            return FROM_SCRATCH
        flow.update_gain[rank] = change / denominator
        if one == other:
            add_multiple(flow.across, flow.update_gain[rank] * lead, ptdf)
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
def _update_ptdfs(grid: Grid, flow: Flow, ptdfs: Floats, corridor: int, added: int) -> None:
    """Each update reads the table as the one before left it.

    The move's own updates take the table for symmetric, and would feed its asymmetry back into it.
    """
    ptdf, change = flow.ptdf, added * grid.susceptance[corridor]
    subtract_into(ptdf, ptdfs[grid.start[corridor]], ptdfs[grid.end[corridor]])
    gain = change / (1.0 + change * ptdf[corridor])
    for bus in range(len(ptdfs)):
        share = -gain * ptdfs[bus, corridor]
        if abs(share) > _FRESH_ROUNDING:
            add_multiple(ptdfs[bus], share, ptdf)


@kernel
def _read_own_ptdfs(grid: Grid, ptdfs: Floats, own_ptdf: Floats) -> None:
    for corridor in range(len(own_ptdf)):
        own_ptdf[corridor] = ptdfs[grid.start[corridor], corridor] - ptdfs[grid.end[corridor], corridor]


@small_kernel
def _drift(grid: Grid, own_ptdf: Floats, island: Indices, circuits: Ints) -> float:
    """The error in Foster's theorem: susceptance x own ptdf sums to buses less islands."""
    error = 0.0
    for corridor in range(len(circuits)):
        error += circuits[corridor] * grid.susceptance[corridor] * own_ptdf[corridor]
    connected = 0
    for bus in range(len(island)):
        connected += island[bus] != bus
    return abs(error - connected)


@kernel
def move_base(base: BasePlan, grid: Grid, factor: Factor, flow: Flow, period: int, circuits: Ints) -> None:
    """Bring the base plan's flows and PTDFs to these circuits, by updates while those stay accurate."""
    ptdfs, own_ptdf = base.ptdfs[period], base.own_ptdf[period]
    rank = update_from_base(base, grid, flow, period, circuits, plain_bool(True))
    drift = np.inf
    if rank != FROM_SCRATCH and rank < base.updates_left[period]:
        for step in range(rank):
            corridor = flow.moved[step]
            _update_ptdfs(grid, flow, ptdfs, corridor, circuits[corridor] - base.circuits[period, corridor])
        base.updates_left[period] -= rank
        _read_own_ptdfs(grid, ptdfs, own_ptdf)
        # What this move alone may have lost, and what is measured of all moves together.
        lost = _FRESH_ROUNDING * flow.rounding[0] / base.drift[period]
        drift = max(lost, _drift(grid, own_ptdf, base.island[period], circuits))
    if drift > _MOST_DRIFT:
        base.deficit[period] = solve_fixed_dispatch(grid, factor, flow, period, circuits)
        solve_transfers(grid, factor, grid.corridors, ptdfs)
        _read_own_ptdfs(grid, ptdfs, own_ptdf)
        copy_into(base.island[period], factor.island)
        _mark_idle_islands(grid, period, factor.island, base.is_idle[period])
        base.updates_left[period], drift = _UPDATES_PER_SOLVE, _FRESH_ROUNDING
    base.drift[period] = drift
    copy_into(base.across[period], flow.across)
