"""A quick lower bound on an N-1 plan's violation under fixed dispatch, which rejects most moves of a walk.

overload.py gives each corridor its worst overload in any outage. Here it meets only the two likeliest: the
loss of one of its own circuits, and its critical outage, which is the other one that last overloaded it.
"""

import numpy as np

from tep_runner.kernels.jit import kernel, plain_bool, small_kernel
from tep_runner.kernels.vectors import copy_into
from tep_runner.network.dc.kernels.data import EMERGENCY, NORMAL, Flow, Grid, Workspace
from tep_runner.network.dc.kernels.meter import count_work
from tep_runner.network.dc.kernels.overload import DEFICIT_WEIGHT, proves_shedding, state_overload
from tep_runner.network.dc.kernels.ratings import use_ratings
from tep_runner.network.dc.kernels.shifters import has_shifter
from tep_runner.network.dc.kernels.updates import FROM_SCRATCH, is_base, update_from_base
from tep_runner.problem.arrays import NONE, Floats, Ints

_FAR_FROM_BRIDGE = 1e-3  # an outage with a smaller denominator is left out, as rounding could mislead


@small_kernel
def _update_own_ptdfs(flow: Flow, before: Floats, rank: int) -> None:
    own = flow.ptdf
    copy_into(own, before)
    for step in range(rank):
        gain, update = flow.update_gain[step], flow.update_ptdf[step]
        for corridor in range(len(own)):
            own[corridor] -= gain * update[corridor] * update[corridor]


@small_kernel
def _set_transfers(grid: Grid, flow: Flow) -> None:
    """As in lodf.py, for every outage at once. Zero for those that are left out."""
    susceptance, shift, across, own = grid.susceptance, grid.shift, flow.across, flow.ptdf
    transfer_mw, scale, can_fail = flow.transfer_mw, flow.scale, grid.can_fail
    for corridor in range(len(own)):
        denominator = 1.0 - susceptance[corridor] * own[corridor]
        lost_mw = susceptance[corridor] * (across[corridor] - shift[corridor])
        counts = (denominator > _FAR_FROM_BRIDGE) & (scale[corridor] > 0.0) & can_fail[corridor]
        transfer_mw[corridor] = lost_mw / denominator if counts else 0.0


@small_kernel
def _add_own_outages(grid: Grid, flow: Flow) -> float:
    """Raise each corridor's overload to that without one of its circuits, and return the sum."""
    centre, half_width = grid.centre[EMERGENCY], grid.half_width[EMERGENCY]
    susceptance, emphasis, across, own = grid.susceptance, grid.emphasis, flow.across, flow.ptdf
    transfer_mw, scale, overload, total_mw = flow.transfer_mw, flow.scale, flow.overload, 0.0
    for corridor in range(len(own)):
        swing = abs(across[corridor] - centre[corridor] + transfer_mw[corridor] * own[corridor])
        scale_left = scale[corridor] - susceptance[corridor] * emphasis[corridor]
        excess_mw = scale_left * (swing - half_width[corridor])
        counts = (transfer_mw[corridor] != 0.0) & (excess_mw > overload[corridor])
        overload[corridor] = excess_mw if counts else overload[corridor]
        total_mw += overload[corridor]
    return total_mw


@small_kernel
def _rise_by_critical_outages(
    grid: Grid, flow: Flow, ptdfs: Floats, rank: int, critical: Ints, most_mw: float
) -> float:
    """Raise the overloads by them, and return the rise. Stops once that is above `most_mw`."""
    centre, half_width, rise_mw = grid.centre[EMERGENCY], grid.half_width[EMERGENCY], 0.0
    for corridor in range(len(critical)):
        if critical[corridor] == NONE or flow.scale[corridor] == 0.0:
            continue
        outage = np.uint32(critical[corridor])
        ptdf = ptdfs[grid.start[outage], corridor] - ptdfs[grid.end[outage], corridor]
        for step in range(rank):
            ptdf -= flow.update_gain[step] * flow.update_ptdf[step, outage] * flow.update_ptdf[step, corridor]
        swing = abs(flow.across[corridor] - centre[corridor] + flow.transfer_mw[outage] * ptdf)
        excess_mw = flow.scale[corridor] * (swing - half_width[corridor]) * (flow.transfer_mw[outage] != 0.0)
        worst_mw = max(excess_mw, flow.overload[corridor])
        rise_mw += worst_mw - flow.overload[corridor]
        flow.overload[corridor] = worst_mw
        if rise_mw > most_mw:
            break
    return rise_mw


@kernel
def _period_bound(work: Workspace, period: int, circuits: Ints, cutoff_mw: float) -> float:
    grid, flow, base = work.grid, work.flow, work.base
    count_work(work.meter, 6 * len(circuits))
    if has_shifter(grid, circuits):
        return 0.0
    rank = update_from_base(base, grid, flow, period, circuits, plain_bool(False))
    if rank == FROM_SCRATCH:
        return 0.0
    use_ratings(grid, period)
    deficit_mw = DEFICIT_WEIGHT * base.deficit[period]
    total_mw = deficit_mw + state_overload(grid, flow, circuits, NORMAL)
    if total_mw <= cutoff_mw:
        _update_own_ptdfs(flow, base.own_ptdf[period], rank)
        _set_transfers(grid, flow)
        total_mw = deficit_mw + _add_own_outages(grid, flow)
    if total_mw <= cutoff_mw:
        ptdfs, critical = base.ptdfs[period], work.memory.critical_outage[period]
        total_mw += _rise_by_critical_outages(grid, flow, ptdfs, rank, critical, cutoff_mw - total_mw)
    return total_mw if proves_shedding(grid, flow, base.deficit[period]) else 0.0


@kernel
def violation_bound(work: Workspace, circuits: Ints, cutoff_mw: float) -> float:
    """At most the violation of `circuits[stage, corridor]`. Zero where the bound does not apply.

    May return early with any amount above the cut-off.
    """
    grid, base, total_mw = work.grid, work.base, 0.0
    if base.ptdfs.shape[1] == 0 or work.memory.outage_order.shape[1] == 0:
        return 0.0
    for period in range(len(grid.stage_of) - 1, -1, -1):
        in_service = circuits[grid.stage_of[period]]
        if is_base(base, period, in_service):
            total_mw += base.violation[period]
        else:
            total_mw += _period_bound(work, period, in_service, cutoff_mw - total_mw)
        if total_mw > cutoff_mw:
            break
    return total_mw
