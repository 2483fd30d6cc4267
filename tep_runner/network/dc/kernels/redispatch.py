"""Corrective redispatch: the least shedding of one state when generation may move.

Minimise the sum of r, with 0 <= g <= capacity, 0 <= r <= d, each island in balance, and each flow
PTDF (g + r - d) within its limits. The dispatch that last served the state is tried first, and is moved as
little as possible. No answer rests on the simplex alone: a power flow confirms that a state is served, and
the Lagrangian bound of its multipliers that it is not. It is written here, as a call to HiGHS takes longer.

A *roomy* dispatch also keeps each corridor a margin below its limit, where that is cheap. It survives
most outages as it is, where a dispatch that sits on its limits survives almost none.
"""

import numpy as np

from tep_runner.kernels.calls import call_kernel
from tep_runner.kernels.jit import entry_kernel, kernel, plain_int, small_kernel
from tep_runner.kernels.vectors import clear
from tep_runner.network.dc.kernels.certificates import keep_certificate
from tep_runner.network.dc.kernels.columns import (
    MOVE_COST,
    inject,
    may_shed,
    open_generation,
    open_shedding,
    shedding,
)
from tep_runner.network.dc.kernels.data import (
    UNDECIDED,
    Factor,
    Flow,
    Grid,
    Indices,
    Simplex,
    Sites,
    Workspace,
)
from tep_runner.network.dc.kernels.dispatches import recall_dispatch, store_dispatch
from tep_runner.network.dc.kernels.generators import period_of_state
from tep_runner.network.dc.kernels.meter import count_work
from tep_runner.network.dc.kernels.multipliers import note_multipliers, shedding_bound
from tep_runner.network.dc.kernels.power_flow import factorise_state, limits_in, solve_flows, solve_transfer
from tep_runner.network.dc.kernels.shifters import add_own_shifter, breaks_angle_limit, turn_shifters
from tep_runner.network.dc.kernels.simplex import (
    absorb,
    add_row,
    can_wait,
    excess_at,
    leaving_position,
    pivot,
    ratio_test,
)
from tep_runner.problem.arrays import NONE, Floats, Ints

NOISE_MW = 1e-7
_TIE_BREAK_MW = 1e-4  # the most that the costs of moving can add to the shedding
_SHEDDING_STEP = 1e-4  # a dual step so long that shedding may be the cheaper way
_FIRST_MARGIN, _LEAST_MARGIN = 0.1, 0.002  # shares of a limit
_MARGIN_PRICE = 100 * MOVE_COST  # the most redispatch that a MW of margin is worth
_WORTH_A_CERTIFICATE = 10  # iterations
_FAILED, _MOVED, _OPTIMAL = 0, 1, 2


@small_kernel
def island_surplus(factor: Factor, injection: Floats, surplus: Floats) -> int:
    """Sum the injections by reference bus. Returns one whose island is out of balance, or NONE."""
    clear(surplus)
    unbalanced, island, total = plain_int(NONE), factor.island[0], 0.0
    for bus in range(len(injection)):
        if factor.island[bus] != island:
            surplus[island] += total
            island, total = factor.island[bus], 0.0
        total += injection[bus]
    surplus[island] += total
    for bus in range(len(surplus)):
        unbalanced = bus if abs(surplus[bus]) > NOISE_MW else unbalanced
    return unbalanced


@small_kernel
def worst_corridor(grid: Grid, factor: Factor, flow: Flow, limits: int) -> int:
    """The corridor that is furthest past its limit, less half of its margin; or NONE."""
    centre = grid.centre[limits]
    half_width = grid.half_width[limits]
    across = flow.across
    margin = flow.margin
    worst, worst_mw = plain_int(NONE), NOISE_MW
    for corridor in range(len(centre)):
        limit = half_width[corridor] * (1.0 - 0.5 * margin[corridor])
        excess_mw = abs(factor.weight[corridor]) * (abs(across[corridor] - centre[corridor]) - limit)
        if excess_mw > worst_mw:
            worst, worst_mw = corridor, excess_mw
    return worst


@small_kernel
def _row_surplus(grid: Grid, flow: Flow, lp: Simplex, limits: int, row: int) -> float:
    """By how many MW the last power flow exceeds what the row allows."""
    subject, scale = lp.subject[row], lp.scale[row]
    if lp.is_equality[row]:
        return flow.island_load[subject]
    allowed = grid.half_width[limits, subject] * (1.0 - flow.margin[subject])
    return scale * (flow.across[subject] - grid.centre[limits, subject]) - abs(scale) * allowed


@small_kernel
def _has_drifted(grid: Grid, flow: Flow, lp: Simplex, limits: int) -> bool:
    """Whether rounding has moved a row off its bound. Leaves the errors in `lp.surplus`."""
    worst_mw = 0.0
    for row in range(lp.size[0]["rows"]):
        lp.surplus[row] = _row_surplus(grid, flow, lp, limits, row)
        worst_mw = max(worst_mw, abs(lp.surplus[row]))
    return worst_mw > 0.5 * NOISE_MW


@kernel
def write_row(grid: Grid, lp: Simplex, buses: Indices, first_link: int, scale: float, by_bus: Floats) -> None:
    """The next row's coefficients, for sites at these buses. A link also takes from its first bus."""
    row = lp.rows[lp.size[0]["rows"]]
    for site in range(len(buses)):
        row[site] = scale * by_bus[buses[site]]
    for link in range(len(grid.links)):
        row[first_link + link] -= scale * by_bus[grid.start[grid.links[link]]]


@small_kernel
def mark_island(factor: Factor, island: int, by_bus: Floats) -> None:
    for bus in range(len(by_bus)):
        by_bus[bus] = factor.island[bus] == island


@kernel
def _add_balance(grid: Grid, factor: Factor, flow: Flow, lp: Simplex, sites: Sites, island: int) -> None:
    row = lp.size[0]["rows"]
    mark_island(factor, island, flow.angle)
    write_row(grid, lp, sites.bus, sites.generators, 1.0, flow.angle)
    lp.subject[row] = island
    add_row(lp, -flow.island_load[island], island != NONE)


@kernel
def _add_limit(
    grid: Grid, factor: Factor, flow: Flow, lp: Simplex, sites: Sites, limits: int, corridor: int
) -> None:
    row = lp.size[0]["rows"]
    scale = abs(factor.weight[corridor]) * np.sign(flow.across[corridor] - grid.centre[limits, corridor])
    solve_transfer(grid, factor, corridor, flow.angle)
    write_row(grid, lp, sites.bus, sites.generators, scale, flow.angle)
    add_own_shifter(grid, factor, corridor, scale, lp.rows[row, sites.generators :])
    lp.subject[row], lp.scale[row], lp.is_equality[row] = corridor, scale, False
    add_row(lp, -_row_surplus(grid, flow, lp, limits, row), corridor == NONE)


@small_kernel
def _take_in_violation(work: Workspace, period: int, limits: int) -> int:
    """Run the power flow of the present dispatch, and give the LP a balance or limit that it breaks."""
    grid, factor, flow, lp, sites = work.grid, work.factor, work.flow, work.simplex, work.sites
    inject(grid, lp, sites, period, flow)
    island = island_surplus(factor, flow.angle, flow.island_load)
    solve_flows(grid, factor, flow)
    turn_shifters(grid, factor, flow)
    if _has_drifted(grid, flow, lp, limits):
        absorb(lp)
        lp.size[0]["last_gap"] = 0.0
        return _MOVED
    corridor = worst_corridor(grid, factor, flow, limits) if island == NONE else NONE
    if island == NONE and corridor == NONE:
        return _OPTIMAL
    if lp.size[0]["rows"] == len(lp.rows):
        return _FAILED
    if lp.size[0]["columns"] == 0:
        open_generation(grid, factor, lp, sites, period, limits)
    if island != NONE:
        _add_balance(grid, factor, flow, lp, sites, island)
    else:
        _add_limit(grid, factor, flow, lp, sites, limits, corridor)
    return _MOVED


@small_kernel
def _give_up_margins(grid: Grid, flow: Flow, lp: Simplex, limits: int, position: int, step: float) -> bool:
    """Shrink the margins that this dual step would make too dear. True if there were any."""
    sign, any_shrunk = np.sign(excess_at(lp, position)), False
    for row in range(lp.size[0]["rows"]):
        corridor, rate, lp.surplus[row] = lp.subject[row], -sign * lp.inverse[position, row], 0.0
        if lp.is_equality[row] or flow.margin[corridor] == 0.0 or rate < 1e-9:
            continue
        if lp.multiplier[row] + step * rate > _MARGIN_PRICE:
            margin = flow.margin[corridor]
            kept = margin / 4 if margin > _LEAST_MARGIN and step < _SHEDDING_STEP else 0.0
            lp.surplus[row] = abs(lp.scale[row]) * grid.half_width[limits, corridor] * (kept - margin)
            flow.margin[corridor], any_shrunk = kept, True
    if any_shrunk:
        absorb(lp)
    return any_shrunk


@small_kernel
def _restore_bound(work: Workspace, period: int, limits: int, position: int) -> int:
    grid, lp = work.grid, work.simplex
    column, row, step = ratio_test(lp, position)
    if _give_up_margins(grid, work.flow, lp, limits, position, step):
        return _MOVED
    if step > _SHEDDING_STEP and not may_shed(lp, work.sites):
        open_shedding(lp, work.sites, grid.load[period])
        return _MOVED
    if step == np.inf:
        return _FAILED
    pivot(lp, position, column, row, step)
    return _MOVED


@small_kernel
def _iterate(work: Workspace, period: int, limits: int) -> int:
    position, size = leaving_position(work.simplex), work.simplex.size[0]
    if position == NONE or can_wait(work.simplex, position):
        count_work(work.meter, work.grid.solve_work)
        outcome = _take_in_violation(work, period, limits)
        if position == NONE or outcome != _OPTIMAL:
            return outcome
        size["last_gap"] = 0.0
    count_work(work.meter, size["columns"] * (4 + size["rows"] // 8))
    return _restore_bound(work, period, limits, position)


@entry_kernel
def redispatch(
    work: Workspace, period: int, circuits: Ints, contingency: int, cutoff_mw: float, roomy: bool
) -> float:
    """Kernels reach this through `state_shedding`."""
    grid, flow, lp, sites, limits = work.grid, work.flow, work.simplex, work.sites, limits_in(contingency)
    count_work(work.meter, grid.solve_work)
    if not factorise_state(grid, work.factor, circuits, contingency):
        return UNDECIDED
    data_period = period_of_state(grid, work.units, period, contingency)
    is_active = period < len(grid.stage_of)
    recall_dispatch(work, period, contingency, data_period)
    lp.size[0]["rows"], lp.size[0]["columns"] = 0, 0
    for corridor in range(len(flow.margin)):
        flow.margin[corridor] = roomy * _FIRST_MARGIN
    for iteration in range(200 + 10 * len(sites.bus)):
        outcome = _iterate(work, data_period, limits)
        if outcome == _FAILED or (outcome == _OPTIMAL and breaks_angle_limit(grid, work.factor, flow)):
            break
        shed_mw, is_least = max(shedding(lp, sites), 0.0), outcome == _OPTIMAL
        if is_least and shed_mw <= grid.tolerance_mw:
            store_dispatch(work.dispatches, sites, lp, period, contingency)
            return shed_mw
        if is_least or shed_mw > cutoff_mw + _TIE_BREAK_MW:
            note_multipliers(lp, work.multipliers)
            bound_mw = shedding_bound(grid, work.factor, flow, work.multipliers, data_period, limits)
            if is_least and bound_mw < max(grid.tolerance_mw, shed_mw * (1 - 1e-6) - 10 * _TIE_BREAK_MW):
                break
            if is_least or bound_mw > cutoff_mw:
                if is_active and (iteration >= _WORTH_A_CERTIFICATE or grid.intact_penalty_mw > 0.0):
                    keep_certificate(work, period, circuits, contingency, bound_mw)
                return shed_mw if is_least else bound_mw
    return UNDECIDED


@small_kernel
def state_shedding(
    work: Workspace, period: int, circuits: Ints, contingency: int, cutoff_mw: float, roomy: bool
) -> float:
    """The least MW shed, or UNDECIDED. May return early with a lower bound above the cut-off."""
    return call_kernel(work.meter[0]["redispatch"], (work, period, circuits, contingency, cutoff_mw, roomy))
