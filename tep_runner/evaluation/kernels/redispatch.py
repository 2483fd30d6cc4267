"""The least shedding of one state when generation may move.

The dispatch that last served the state is tried first, and is moved as little as possible. A state
counts as served only once a power flow of the final dispatch overloads nothing.
"""

import numpy as np

from tep_runner.evaluation.kernels.data import (
    EMERGENCY,
    NORMAL,
    UNDECIDED,
    Factor,
    Flow,
    Grid,
    Tableau,
    Workspace,
)
from tep_runner.evaluation.kernels.jit import kernel, plain_int, small_kernel
from tep_runner.evaluation.kernels.power_flow import factorise, set_weights, solve_flows, solve_transfer
from tep_runner.evaluation.kernels.simplex import NO_COLUMN, STAYS_BASIC, pivot, ratio_test
from tep_runner.evaluation.kernels.vectors import add_multiple, clear, copy_into
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.problem import INTACT

_NOISE_MW = 1e-7
_MOVE_COST = 1e-10  # per MW of redispatch, against 1 per MW shed: it only breaks ties
_SATISFIED, _FAILED = -1, -1


@small_kernel
def _add_segment(tableau: Tableau, bus: int, end: float, slope: float) -> None:
    count = tableau.segment_count[bus]
    if end > tableau.breakpoints[bus, count]:
        tableau.breakpoints[bus, count + 1], tableau.slope[bus, count] = end, slope
        tableau.segment_count[bus] = count + 1


@kernel
def _start_simplex(tableau: Tableau, load: Floats, capacity: Floats) -> None:
    """Make every bus nonbasic at its present injection."""
    for bus in range(len(load)):
        move_cost = _MOVE_COST * (1.0 + (bus * 0.618034) % 1.0)  # unequal, so that no ties can cycle
        tableau.segment_count[bus], tableau.breakpoints[bus, 0] = 0, min(-load[bus], 0.0)
        _add_segment(tableau, bus, -load[bus], -1.0)
        _add_segment(tableau, bus, tableau.value[bus], -move_cost)
        tableau.position[bus] = tableau.segment_count[bus]
        _add_segment(tableau, bus, capacity[bus] - load[bus], move_cost)
        _add_segment(tableau, bus, capacity[bus] - min(load[bus], 0.0), 1.0)
        tableau.nonbasic[bus], tableau.price[bus] = bus, 0.0


@kernel
def _shedding(injection: Floats, load: Floats, capacity: Floats) -> float:
    shed_mw = 0.0
    for bus in range(len(load)):
        supplied = injection[bus] + load[bus]
        shed_mw += max(supplied - capacity[bus], 0.0) + max(-supplied, 0.0)
    return shed_mw


@kernel
def _unbalanced_island(factor: Factor, flow: Flow, injection: Floats) -> tuple[int, float]:
    """An island whose injections do not sum to zero, and the MW that it lacks."""
    clear(flow.island_load)
    for bus in range(len(factor.island)):
        flow.island_load[factor.island[bus]] -= injection[bus]
    for bus in range(len(factor.island)):
        if abs(flow.island_load[bus]) > _NOISE_MW:
            return bus, flow.island_load[bus]
    return _SATISFIED, 0.0


@kernel
def _worst_corridor(grid: Grid, factor: Factor, flow: Flow, limits: int) -> tuple[int, float]:
    """The most overloaded corridor, and the change in its flow that brings it to its limit."""
    centre, half_width = grid.centre[limits], grid.half_width[limits]
    worst, worst_mw, gap_mw = plain_int(_SATISFIED), _NOISE_MW, 0.0
    for corridor in range(len(centre)):
        offset = flow.across[corridor] - centre[corridor]
        excess_mw = abs(factor.weight[corridor]) * (abs(offset) - half_width[corridor])
        if excess_mw > worst_mw:
            worst, worst_mw, gap_mw = corridor, excess_mw, -excess_mw if offset > 0.0 else excess_mw
    return worst, gap_mw


@kernel
def _enforce(
    tableau: Tableau, basic_count: int, variable: int, by_bus: Floats, gap: float, span: float
) -> int:
    """Move a linear function of the injections by `gap`, to the near end of its range `span`."""
    buses = len(by_bus)
    for column in range(buses):
        nonbasic = tableau.nonbasic[column]
        tableau.pivot_row[column] = by_bus[nonbasic] if nonbasic < buses else 0.0
    for row in range(basic_count):
        add_multiple(tableau.pivot_row, by_bus[tableau.basic[row]], tableau.rows[row])
    column = ratio_test(tableau, basic_count, gap, np.inf)
    if column == NO_COLUMN:
        return _FAILED
    tableau.breakpoints[variable, 0], tableau.breakpoints[variable, 1] = 0.0, span
    tableau.slope[variable, 0], tableau.segment_count[variable] = 0.0, span > 0.0
    tableau.position[variable] = span > 0.0 and gap < 0.0
    return pivot(tableau, basic_count, variable, column)


@kernel
def _worst_basic(tableau: Tableau, basic_count: int) -> tuple[int, float]:
    """The row whose bus is furthest outside its segment, and the change that brings it back."""
    worst, worst_gap = plain_int(_SATISFIED), 0.01 * _NOISE_MW
    for row in range(basic_count):
        bus = tableau.basic[row]
        value, segment = tableau.value[bus], tableau.position[bus]
        gap = (
            min(max(value, tableau.breakpoints[bus, segment]), tableau.breakpoints[bus, segment + 1]) - value
        )
        if abs(gap) > abs(worst_gap):
            worst, worst_gap = row, gap
    return worst, worst_gap


@kernel
def _restore_basic(tableau: Tableau, basic_count: int, row: int, gap: float) -> int:
    bus = tableau.basic[row]
    segment = tableau.position[bus]
    beyond = segment - 1 if gap > 0.0 else segment + 1
    own_step = np.inf
    if 0 <= beyond < tableau.segment_count[bus]:
        own_step = abs(tableau.slope[bus, beyond] - tableau.slope[bus, segment])
    copy_into(tableau.pivot_row, tableau.rows[row])
    column = ratio_test(tableau, basic_count, gap, own_step)
    if column == NO_COLUMN:
        return _FAILED
    if column == STAYS_BASIC:
        tableau.position[bus] = beyond
        return basic_count
    tableau.position[bus] = max(segment, beyond)
    tableau.price[column] += tableau.slope[bus, segment]
    copy_into(tableau.rows[row], tableau.rows[basic_count - 1])
    tableau.basic[row] = tableau.basic[basic_count - 1]
    return pivot(tableau, basic_count - 1, bus, column)


@kernel
def _violated_constraint(work: Workspace, limits: int) -> tuple[int, float, float]:
    """A violated balance or limit: its variable, gap and span. Its sensitivities go to `flow.angle`."""
    grid, factor, flow, injection = work.grid, work.factor, work.flow, work.tableau.value
    buses = len(flow.angle)
    island, gap_mw = _unbalanced_island(factor, flow, injection)
    if island != _SATISFIED:
        for bus in range(buses):
            flow.angle[bus] = factor.island[bus] == island
        return len(injection) - 1, gap_mw, 0.0
    copy_into(flow.angle, injection)
    solve_flows(grid, factor, flow)
    corridor, gap_mw = _worst_corridor(grid, factor, flow, limits)
    if corridor == _SATISFIED:
        return _SATISFIED, 0.0, 0.0
    solve_transfer(grid, factor, corridor, flow.angle)
    weight = abs(factor.weight[corridor])
    for bus in range(buses):
        flow.angle[bus] *= weight
    return buses + corridor, gap_mw, 2.0 * weight * grid.half_width[limits, corridor]


@kernel
def mark_bottlenecks(tableau: Tableau, shed_mw: float, overload: Floats) -> None:
    """After a state that sheds: charge the MW to each corridor whose limit has a price."""
    buses = len(tableau.nonbasic)
    for column in range(buses):
        corridor = tableau.nonbasic[column] - buses
        if 0 <= corridor < len(overload) and abs(tableau.price[column]) > 1e-3:
            overload[corridor] += shed_mw


@kernel
def state_shedding(work: Workspace, period: int, circuits: Ints, outage: int, cutoff_mw: float) -> float:
    """The least MW shed, or UNDECIDED. May return early with a lower bound above the cut-off."""
    grid, factor, tableau = work.grid, work.factor, work.tableau
    limits = NORMAL if outage == INTACT else EMERGENCY
    load, capacity = grid.load[period], grid.generation[limits, period]
    dispatch = tableau.dispatch[period, work.memory.outage_slot[outage]]
    set_weights(grid, factor, circuits)
    if outage != INTACT:
        factor.weight[outage] = (circuits[outage] - 1) * grid.susceptance[outage]
    if not factorise(factor):
        return UNDECIDED
    for bus in range(len(load)):
        tableau.value[bus] = min(dispatch[bus], capacity[bus]) - load[bus]

    basic_count = plain_int(0)
    for iteration in range(100 + 5 * len(load)):
        row, gap = _worst_basic(tableau, basic_count)
        if row != _SATISFIED:
            basic_count = _restore_basic(tableau, basic_count, row, gap)
        else:
            shed_mw = _shedding(tableau.value, load, capacity)
            if shed_mw > cutoff_mw + 1e-4:  # the margin covers what the tie-breaking costs can add
                return shed_mw
            variable, gap, span = _violated_constraint(work, limits)
            if variable == _SATISFIED:
                for bus in range(len(load)):
                    dispatch[bus] = max(tableau.value[bus] + load[bus], 0.0)
                return shed_mw
            if iteration == 0:
                _start_simplex(tableau, load, capacity)
            basic_count = _enforce(tableau, basic_count, variable, work.flow.angle, gap, span)
        if basic_count == _FAILED:
            break
    return UNDECIDED
