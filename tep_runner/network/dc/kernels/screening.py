"""Contingency screening where generation may move: which outages the intact dispatch survives as it is.

It applies the formula of lodf.py to many outages at once, from one factorisation. The rest need a redispatch.
"""

from tep_runner.kernels.jit import kernel, plain_bool, small_kernel
from tep_runner.network.dc.kernels.data import (
    EMERGENCY,
    LANES,
    NORMAL,
    UNDECIDED,
    Factor,
    Flow,
    Grid,
    Workspace,
)
from tep_runner.network.dc.kernels.meter import count_work
from tep_runner.network.dc.kernels.power_flow import solve_transfers
from tep_runner.network.dc.kernels.redispatch import NOISE_MW, state_shedding
from tep_runner.network.dc.kernels.shifters import is_beyond_range
from tep_runner.problem.arrays import NONE, Floats, Ints

_NEAR_BRIDGE = 1e-4  # a denominator below which the update would lose too many digits


@small_kernel
def _set_transfers(grid: Grid, flow: Flow, outages: Ints, transfer_mw: Floats) -> None:
    """What must be sent between each outage's buses to stand in for it. Bridges and links do not survive."""
    for lane in range(len(outages)):
        outage, susceptance = outages[lane], grid.susceptance[outages[lane]]
        own_ptdf = flow.lanes[grid.start[outage], lane] - flow.lanes[grid.end[outage], lane]
        denominator = 1.0 - susceptance * own_ptdf
        flow.survives[outage] = abs(denominator) > _NEAR_BRIDGE and susceptance != 0.0
        lost_mw = susceptance * (flow.across[outage] - grid.shift[outage])
        transfer_mw[lane] = lost_mw / denominator if flow.survives[outage] else 0.0


@small_kernel
def _screen_shifters(grid: Grid, factor: Factor, flow: Flow, outages: Ints) -> None:
    for link in range(grid.first_shifter, len(grid.links)):
        start, end = flow.lanes[grid.start[grid.links[link]]], flow.lanes[grid.end[grid.links[link]]]
        for lane in range(len(outages) if factor.link_circuits[link] > 0 else 0):
            if is_beyond_range(
                grid, factor, flow, link, flow.lane_transfer[lane] * (start[lane] - end[lane])
            ):
                flow.survives[outages[lane]] = False


@kernel
def screen_lanes(grid: Grid, factor: Factor, flow: Flow, circuits: Ints, outages: Ints) -> None:
    transfer_mw, lanes = flow.lane_transfer, flow.lanes
    solve_transfers(grid, factor, outages, lanes)
    _set_transfers(grid, flow, outages, transfer_mw)
    for corridor in range(len(circuits)):
        if factor.weight[corridor] == 0.0:
            continue
        start, end = lanes[grid.start[corridor]], lanes[grid.end[corridor]]
        offset = flow.across[corridor] - grid.centre[EMERGENCY, corridor]
        limit = grid.half_width[EMERGENCY, corridor] + NOISE_MW / abs(factor.weight[corridor])
        overloads = 0
        for lane in range(len(start)):
            overloads += abs(offset + transfer_mw[lane] * (start[lane] - end[lane])) > limit
        for lane in range(len(outages) if overloads > 0 else 0):
            is_gone = outages[lane] == corridor and circuits[corridor] == 1
            if abs(offset + transfer_mw[lane] * (start[lane] - end[lane])) > limit and not is_gone:
                flow.survives[outages[lane]] = False
    _screen_shifters(grid, factor, flow, outages)


@kernel
def screen_outages(work: Workspace, period: int, circuits: Ints, outages: Ints, intact_mw: float) -> None:
    """Set `flow.survives` for these outages. The intact state has just been solved, and shed this much."""
    grid, flow = work.grid, work.flow
    is_usable = 0.0 <= intact_mw <= grid.tolerance_mw
    for bus in range(grid.load.shape[1]):
        is_usable &= grid.generation[NORMAL, period, bus] <= grid.generation[EMERGENCY, period, bus]
    for link in range(grid.first_shifter):
        is_usable &= grid.link_half_width[NORMAL, link] <= grid.link_half_width[EMERGENCY, link]
    for outage in outages:
        flow.survives[outage] = False
    for first in range(0, len(outages) if is_usable else 0, LANES):
        count_work(work.meter, grid.solve_work * LANES // 6)
        screen_lanes(grid, work.factor, flow, circuits, outages[first : first + LANES])


@kernel
def screen_pairs(work: Workspace, period: int, circuits: Ints, first: int) -> int:
    """List in `flow.seconds` the pairs from one corridor on that need solving. Returns how many.

    The first outage is solved, and the second ones are screened on its dispatch. If it fails, none is listed.
    """
    grid, events, flow, count = work.grid, work.grid.events, work.flow, 0
    shed_mw = state_shedding(
        work, period, circuits, first, grid.tolerance_mw, plain_bool(not grid.by_power_flow)
    )
    for second in events.paired:
        is_apart = events.family[second] != events.family[first] or events.is_double[first]
        splits = events.cut[first] != NONE and events.cut[second] == events.cut[first] and is_apart
        if second >= first and circuits[second] > (second == first) and not splits:
            flow.seconds[count] = second
            count += 1
    if shed_mw == UNDECIDED or shed_mw > grid.tolerance_mw:
        return count * (shed_mw == UNDECIDED)
    for at in range(0, count, LANES):
        count_work(work.meter, grid.solve_work * LANES // 6)
        screen_lanes(grid, work.factor, flow, work.factor.circuits, flow.seconds[at : min(at + LANES, count)])
    suspects = 0
    for at in range(count):
        flow.seconds[suspects] = flow.seconds[at]
        suspects += not flow.survives[flow.seconds[at]]
    return suspects
