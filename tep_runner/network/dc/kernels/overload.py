"""A period's violation under fixed dispatch, where a power flow decides each state.

It is the sum over corridors of weight x the worst max(|flow| - rating, 0) in any state, plus what islands
lack. lodf.py screens out the harmless outages. An overload too small to prove shedding is UNDECIDED.
"""

import numpy as np

from tep_runner.kernels.jit import kernel, plain_bool, plain_int, small_kernel
from tep_runner.kernels.vectors import add_multiple, copy_into
from tep_runner.network.dc.kernels.data import EMERGENCY, NORMAL, UNDECIDED, Flow, Grid, Workspace
from tep_runner.network.dc.kernels.events import circuits_left
from tep_runner.network.dc.kernels.lodf import apply_outage, is_harmless, is_too_rough, prepare_outages
from tep_runner.network.dc.kernels.meter import count_work
from tep_runner.network.dc.kernels.power_flow import (
    differences,
    solve_fixed_dispatch,
    solve_transfer,
    solve_transfers,
)
from tep_runner.network.dc.kernels.state_order import SKIP, note_failure, outage_at, turn_count
from tep_runner.network.dc.kernels.updates import FROM_SCRATCH, update_from_base, updated_ptdf
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import INTACT

_ROUNDING_MW = 1e-7
_TOO_ROUGH = -2.0  # returned in place of MW when the updates have lost too many digits
# An unserved MW weighs more than an overloaded one, or cutting a load off would beat a weak path to it.
DEFICIT_WEIGHT = 30.0
_SINGLE_SOLVES = 6  # outages tried one by one, in the hope of a cut-off, before all are solved at once


@small_kernel
def state_overload(grid: Grid, flow: Flow, circuits: Ints, limits: int) -> float:
    centre, half_width = grid.centre[limits], grid.half_width[limits]
    total_mw = 0.0
    for corridor in range(len(circuits)):
        count = np.int32(circuits[corridor])  # vector instructions turn only these into floats
        flow.scale[corridor] = count * grid.susceptance[corridor] * grid.emphasis[corridor]
        excess_mw = flow.scale[corridor] * (
            abs(flow.across[corridor] - centre[corridor]) - half_width[corridor]
        )
        flow.overload[corridor] = excess_mw if excess_mw > 0.0 else 0.0
        total_mw += flow.overload[corridor]
    return total_mw


@kernel
def proves_shedding(grid: Grid, flow: Flow, deficit_mw: float) -> bool:
    beyond_doubt = 0
    for corridor in range(len(flow.overload)):
        beyond_doubt += flow.overload[corridor] > grid.doubt_mw * grid.emphasis[corridor]
    return beyond_doubt > 0 or deficit_mw > grid.doubt_mw


@small_kernel
def period_overload(work: Workspace, period: int, circuits: Ints, changed: int, cutoff_mw: float) -> float:
    """Zero if every state is served; otherwise positive, or UNDECIDED if too small to prove shedding.

    May return early with any amount above the cut-off.
    """
    count_work(work.meter, len(circuits) * (4 + turn_count(work.memory, period)) // 4)
    rank = update_from_base(work.base, work.grid, work.flow, period, circuits, plain_bool(False))
    overload_mw = _overload(work, period, circuits, changed, cutoff_mw, rank)
    if overload_mw == _TOO_ROUGH:
        overload_mw = _overload(work, period, circuits, changed, cutoff_mw, plain_int(FROM_SCRATCH))
    return overload_mw


@kernel
def _overload(
    work: Workspace, period: int, circuits: Ints, changed: int, cutoff_mw: float, rank: int
) -> float:
    """The same, from the base plan and `rank` updates, or FROM_SCRATCH."""
    grid, factor, flow, memory, base = work.grid, work.factor, work.flow, work.memory, work.base
    if rank == FROM_SCRATCH:
        flow.rounding[0] = 0.0
        count_work(work.meter, 2 * grid.solve_work)
        deficit_mw = solve_fixed_dispatch(grid, factor, flow, period, circuits)
    else:
        deficit_mw = base.deficit[period]
    total_mw = DEFICIT_WEIGHT * deficit_mw + state_overload(grid, flow, circuits, NORMAL)
    memory.worst_outage[period] = INTACT
    if total_mw > cutoff_mw and proves_shedding(grid, flow, deficit_mw):
        return total_mw

    if memory.outage_order.shape[1] > 0:
        prepare_outages(grid, flow)
    ptdfs = flow.ptdfs if rank == FROM_SCRATCH else base.ptdfs[period]
    order, fatal = memory.outage_order[period], memory.fatal_outage[period, changed]
    largest_rise_mw, solved = total_mw * 1e9 if total_mw > grid.doubt_mw else 0.0, 0
    for turn in range(-1, turn_count(memory, period)):
        outage = outage_at(order, fatal, circuits, turn)
        if outage == SKIP:
            continue
        if rank == FROM_SCRATCH and solved == _SINGLE_SOLVES and len(ptdfs) > 0:
            solve_transfers(grid, factor, grid.corridors, ptdfs)
            rank = 0
        if rank == FROM_SCRATCH:
            count_work(work.meter, grid.solve_work)
            solve_transfer(grid, factor, outage, flow.angle)
            differences(grid, flow.angle, flow.ptdf)
            solved += 1
        elif is_harmless(grid, flow, ptdfs, rank, outage, circuits[outage]):
            continue
        else:
            updated_ptdf(grid, flow, ptdfs, rank, outage, flow.ptdf)
            if is_too_rough(flow, 1.0 - grid.susceptance[outage] * flow.ptdf[outage]):
                return _TOO_ROUGH
        overload_mw = apply_outage(grid, flow, outage, circuits[outage], memory.critical_outage[period])
        rise_mw = DEFICIT_WEIGHT * deficit_mw + overload_mw - total_mw
        total_mw += rise_mw
        if rise_mw > largest_rise_mw:
            largest_rise_mw, memory.worst_outage[period] = rise_mw, outage
        if rise_mw > _ROUNDING_MW:
            cut_off = total_mw > cutoff_mw and proves_shedding(grid, flow, deficit_mw)
            note_failure(memory, period, changed, turn, cut_off)
            if cut_off:
                return total_mw
    if proves_shedding(grid, flow, deficit_mw):
        copy_into(memory.overload[period], flow.overload)
        return total_mw
    return 0.0 if total_mw < _ROUNDING_MW else UNDECIDED


@kernel
def overload_after(work: Workspace, period: int, circuits: Ints, contingency: int) -> float:
    """The same for a contingency of k corridors: a rank-k update of the base, unless it makes islands."""
    grid, flow = work.grid, work.flow
    circuits_left(grid.events, circuits, contingency, flow.left)
    count_work(work.meter, 3 * len(circuits))
    deficit_mw = work.base.deficit[period]
    if update_from_base(work.base, grid, flow, period, flow.left, plain_bool(False)) == FROM_SCRATCH:
        count_work(work.meter, 2 * grid.solve_work)
        deficit_mw = solve_fixed_dispatch(grid, work.factor, flow, period, flow.left)
    total_mw = DEFICIT_WEIGHT * deficit_mw + state_overload(grid, flow, flow.left, EMERGENCY)
    if proves_shedding(grid, flow, deficit_mw):
        add_multiple(work.memory.overload[period], 1.0, flow.overload)
        return total_mw
    return 0.0 if total_mw < _ROUNDING_MW else UNDECIDED
