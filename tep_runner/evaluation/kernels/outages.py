"""One circuit's outage, as a transfer between its buses that is added to the intact power flow."""

import numpy as np

from tep_runner.evaluation.kernels.data import EMERGENCY, NORMAL, Flow, Grid
from tep_runner.evaluation.kernels.jit import small_kernel
from tep_runner.evaluation.kernels.moves import BRIDGE
from tep_runner.evaluation.kernels.vectors import add_multiple, sum_into
from tep_runner.problem.arrays import Floats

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
def _raise_overloads(flow: Flow, half_width: Floats, transfer_mw: float) -> float:
    offset, response, overload, scale = flow.offset, flow.response, flow.overload, flow.scale
    bearable, total_mw = flow.bearable, 0.0
    for corridor in range(len(scale)):
        swing = abs(offset[corridor] + transfer_mw * response[corridor])
        bearable[corridor] = swing if swing > bearable[corridor] else bearable[corridor]
        excess_mw = scale[corridor] * (swing - half_width[corridor])
        worst_mw = excess_mw if excess_mw > overload[corridor] else overload[corridor]
        overload[corridor] = worst_mw
        total_mw += worst_mw
    return total_mw


@small_kernel
def apply_outage(grid: Grid, flow: Flow, outage: int, circuits: int) -> float:
    """Add one outage, whose response is in `flow.response`, to the overloads, and return their sum."""
    susceptance = grid.susceptance[outage]
    lost_mw = susceptance * (flow.across[outage] - grid.shift[outage])
    denominator = 1.0 - susceptance * flow.response[outage]
    transfer_mw = 0.0
    if denominator < BRIDGE:
        # What a bridge carried is lost outright. If that is nothing, no other flow changes.
        flow.overload[outage] = max(flow.overload[outage], abs(lost_mw) * grid.emphasis[outage])
    else:
        transfer_mw = lost_mw / denominator
    intact_scale, intact_bearable = flow.scale[outage], flow.bearable[outage]
    flow.scale[outage] *= (circuits - 1) / circuits
    total_mw = _raise_overloads(flow, grid.half_width[EMERGENCY], transfer_mw)
    flow.scale[outage], flow.bearable[outage] = intact_scale, intact_bearable
    return total_mw


@small_kernel
def is_too_rough(flow: Flow, denominator: float) -> bool:
    """Whether an outage that is nearly a bridge would blow the responses' rounding up into its flows."""
    return denominator >= BRIDGE and flow.rounding[0] > _FLOW_ACCURACY * denominator


@small_kernel
def _count_unbearable(
    bearable: Floats, base: Floats, start: Floats, end: Floats, mw: float, correction: Floats, share: float
) -> int:
    count = 0
    for at in range(len(bearable)):
        count += abs(base[at] + mw * (start[at] - end[at]) + share * correction[at]) > bearable[at]
    return count


@small_kernel
def is_harmless(grid: Grid, flow: Flow, responses: Floats, rank: int, outage: int, circuits: int) -> bool:
    """True only if `apply_outage` would raise no overload, for `responses` after `rank` corrections.

    Most outages are harmless, and this finds it out in one pass that writes nothing.
    """
    start, end = responses[grid.start[outage]], responses[grid.end[outage]]
    own_response = start[outage] - end[outage]
    for step in range(rank):
        own_response -= flow.move_gain[step] * flow.move_response[step, outage] ** 2
    denominator = 1.0 - grid.susceptance[outage] * own_response
    if denominator < 2 * BRIDGE or is_too_rough(flow, denominator):
        return False
    transfer_mw = grid.susceptance[outage] * (flow.across[outage] - grid.shift[outage]) / denominator

    # The first correction rides along with that pass; further ones are summed beforehand.
    base, first_share = flow.offset, 0.0
    for step in range(rank):
        correction = flow.move_response[step]
        share = -transfer_mw * flow.move_gain[step] * correction[outage]
        if step == 0:
            first_share = share
        elif step == 1:
            sum_into(flow.response, flow.offset, share, correction)
            base = flow.response
        else:
            add_multiple(flow.response, share, correction)
    own_bearable = flow.bearable[outage]
    flow.bearable[outage] = own_bearable if circuits > 1 else np.inf
    count = _count_unbearable(
        flow.bearable, base, start, end, transfer_mw, flow.move_response[0], first_share
    )
    flow.bearable[outage] = own_bearable
    return count == 0
