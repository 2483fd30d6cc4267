"""One circuit's outage under fixed dispatch, by line outage distribution factors (LODFs).

If a circuit of corridor k carried f, its outage is the transfer t = f / (1 - b_k ptdf_k[k]) between its
buses: the angle across each corridor m grows by t ptdf_k[m]. A zero denominator marks a bridge.
"""

import numpy as np

from tep_runner.kernels.jit import small_kernel
from tep_runner.kernels.vectors import add_multiple, sum_into
from tep_runner.network.dc.kernels.data import EMERGENCY, NORMAL, Flow, Grid
from tep_runner.network.dc.kernels.updates import BRIDGE
from tep_runner.problem.arrays import Floats, Ints

_FLOW_ACCURACY = 1e-9  # relative


@small_kernel
def prepare_outages(grid: Grid, flow: Flow) -> None:
    """Call once the intact flows and overloads are known."""
    normal_centre, normal_width = grid.centre[NORMAL], grid.half_width[NORMAL]
    centre, half_width = grid.centre[EMERGENCY], grid.half_width[EMERGENCY]
    across, offset, bearable, scale = flow.across, flow.offset, flow.bearable, flow.scale
    for corridor in range(len(across)):
        offset[corridor] = across[corridor] - centre[corridor]
        excess = abs(across[corridor] - normal_centre[corridor]) - normal_width[corridor]
        limit = half_width[corridor] + (excess if excess > 0.0 else 0.0)
        bearable[corridor] = limit if scale[corridor] > 0.0 else np.inf


@small_kernel
def _raise_overloads(
    flow: Flow, half_width: Floats, transfer_mw: float, outage: int, critical: Ints
) -> float:
    offset, ptdf, overload, scale = flow.offset, flow.ptdf, flow.overload, flow.scale
    bearable, total_mw = flow.bearable, 0.0
    for corridor in range(len(scale)):
        swing = abs(offset[corridor] + transfer_mw * ptdf[corridor])
        bearable[corridor] = swing if swing > bearable[corridor] else bearable[corridor]
        excess_mw = scale[corridor] * (swing - half_width[corridor])
        critical[corridor] = outage if excess_mw > overload[corridor] else critical[corridor]
        worst_mw = excess_mw if excess_mw > overload[corridor] else overload[corridor]
        overload[corridor] = worst_mw
        total_mw += worst_mw
    return total_mw


@small_kernel
def apply_outage(grid: Grid, flow: Flow, outage: int, circuits: int, critical: Ints) -> float:
    """Add one outage, whose ptdf is in `flow.ptdf`, to the overloads, and return their sum.

    It becomes the `critical` outage of the other corridors whose overload it raises.
    """
    susceptance = grid.susceptance[outage]
    lost_mw = susceptance * (flow.across[outage] - grid.shift[outage])
    denominator = 1.0 - susceptance * flow.ptdf[outage]
    transfer_mw = 0.0
    if denominator < BRIDGE:
        # What a bridge carried is lost outright. If that is nothing, no other flow changes.
        flow.overload[outage] = max(flow.overload[outage], abs(lost_mw) * grid.emphasis[outage])
    else:
        transfer_mw = lost_mw / denominator
    kept = flow.scale[outage], flow.bearable[outage], critical[outage]
    flow.scale[outage] *= (circuits - 1) / circuits
    total_mw = _raise_overloads(flow, grid.half_width[EMERGENCY], transfer_mw, outage, critical)
    flow.scale[outage], flow.bearable[outage], critical[outage] = kept
    return total_mw


@small_kernel
def is_too_rough(flow: Flow, denominator: float) -> bool:
    """Whether an outage that is nearly a bridge would blow the ptdfs' rounding up into its flows."""
    return denominator >= BRIDGE and flow.rounding[0] > _FLOW_ACCURACY * denominator


@small_kernel
def _count_unbearable(
    bearable: Floats, offset: Floats, start: Floats, end: Floats, mw: float, update: Floats, share: float
) -> int:
    count = 0
    for at in range(len(bearable)):
        count += abs(offset[at] + mw * (start[at] - end[at]) + share * update[at]) > bearable[at]
    return count


@small_kernel
def is_harmless(grid: Grid, flow: Flow, ptdfs: Floats, rank: int, outage: int, circuits: int) -> bool:
    """True only if `apply_outage` would raise no overload, for `ptdfs` after `rank` updates.

    Most outages are harmless, and this finds it out in one pass that writes nothing.
    """
    start, end = ptdfs[grid.start[outage]], ptdfs[grid.end[outage]]
    own_ptdf = start[outage] - end[outage]
    for step in range(rank):
        own_ptdf -= flow.update_gain[step] * flow.update_ptdf[step, outage] ** 2
    denominator = 1.0 - grid.susceptance[outage] * own_ptdf
    if denominator < 2 * BRIDGE or is_too_rough(flow, denominator):
        return False
    transfer_mw = grid.susceptance[outage] * (flow.across[outage] - grid.shift[outage]) / denominator

    # The first update rides along with that pass; further ones are summed beforehand.
    offset, first_share = flow.offset, 0.0
    for step in range(rank):
        update = flow.update_ptdf[step]
        share = -transfer_mw * flow.update_gain[step] * update[outage]
        if step == 0:
            first_share = share
        elif step == 1:
            sum_into(flow.ptdf, flow.offset, share, update)
            offset = flow.ptdf
        else:
            add_multiple(flow.ptdf, share, update)
    own_bearable = flow.bearable[outage]
    flow.bearable[outage] = own_bearable if circuits > 1 else np.inf
    count = _count_unbearable(
        flow.bearable, offset, start, end, transfer_mw, flow.update_ptdf[0], first_share
    )
    flow.bearable[outage] = own_bearable
    return count == 0
