"""The security-constrained OPF (SCOPF) by Benders cuts: |g after an outage - g intact| <= reach, by unit.

An outage that the intact dispatch fails adds the row: its bound (multipliers.py), as a function of that
dispatch, is at most 0. The low end of a unit's corrective range stays at zero until its intact output passes
the reach, and the high end stops at its capacity. Those two corners part its output into three *zones*. With
a column for each, one cut is exact for every dispatch, where tangents would take hundreds. No dispatch gains
by filling the zones out of order.
"""

import numpy as np

from tep_runner.kernels.jit import kernel, plain_bool, plain_int, small_kernel
from tep_runner.kernels.vectors import clear, copy_into, dot
from tep_runner.network.dc.kernels.data import EMERGENCY, UNDECIDED, Events, Workspace
from tep_runner.network.dc.kernels.events import UNITS, is_a_state, span
from tep_runner.network.dc.kernels.generators import period_of_state, period_within_reach
from tep_runner.network.dc.kernels.multipliers import note_limit_prices, shedding_bound
from tep_runner.network.dc.kernels.power_flow import limits_in
from tep_runner.network.dc.kernels.redispatch import state_shedding
from tep_runner.network.dc.kernels.screening import screen_outages, screen_pairs
from tep_runner.network.dc.kernels.sensitivity import estimate_sensitivity, weigh_replacements
from tep_runner.network.dc.kernels.simplex import add_row
from tep_runner.problem.arrays import NONE, Floats, Ints

_SERVED, _CUT, _GAVE_UP = 0, 1, 2
_CLOSE_ENOUGH = 1.05  # times the violation: a period that fails need not be measured exactly


@small_kernel
def is_cut(work: Workspace, row: int) -> bool:
    """The subjects of cuts come after the corridors."""
    return work.market.lp.subject[row] >= len(work.grid.start)


@small_kernel
def cut_slot(work: Workspace, row: int) -> int:
    return work.market.lp.subject[row] - len(work.grid.start)


@kernel
def _start_from_intact(work: Workspace, period: int) -> int:
    """Returns the spare period, with the generators' reach, and their intact output as its dispatch."""
    market, sites, by_bus = work.market, work.sites, work.flow.island_generation
    clear(market.unit_output)
    for site in range(len(market.unit_output) * market.zones):
        market.unit_output[site // market.zones] += market.output[site]
    spare = period_within_reach(work.grid, work.units, period, market.unit_output, by_bus)
    dispatch = work.dispatches.generation[spare]
    for site in range(sites.generators):
        dispatch[site] = by_bus[sites.bus[site]]
    copy_into(dispatch[sites.generators :], market.output[len(market.unit_output) * market.zones :])
    return spare


@small_kernel
def _write_zones(work: Workspace, period: int, unit: int, price: float, row: Floats) -> float:
    """Returns what the cut gains because the unit's zones are not filled in order."""
    market, reach, room = work.market, work.units.reach[period, unit], work.units.outage_room[period, unit]
    if market.zones == 1:
        row[unit] = price
        return 0.0
    first, output = 3 * unit, market.unit_output[unit]
    row[first], row[first + 2] = min(price, 0.0), max(price, 0.0)
    row[first + 1] = price if 2 * reach <= room else 0.0
    low, high = max(min(output, reach, room - reach), 0.0), max(output - max(reach, room - reach), 0.0)
    in_order = row[first] * low + row[first + 1] * (output - low - high) + row[first + 2] * high
    return dot(row[first : first + 3], market.output[first:]) - in_order


@kernel
def _write_cut(work: Workspace, period: int, spare: int) -> float:
    """The next row, from the state that has just failed. Returns by how many MW the dispatch breaks it.

    Serving all load needs the Lagrangian bound, without its option to shed, to be at most zero. That is
    linear in the ends of the units' ranges, and so in their zones' outputs.
    """
    grid, units, price = work.grid, work.units, work.flow.price
    excess_mw = shedding_bound(grid, work.factor, work.flow, work.multipliers, spare, plain_int(EMERGENCY))
    for bus in range(len(price)):
        excess_mw += max(-price[bus] * grid.load[spare, bus] - abs(grid.load[spare, bus]), 0.0)
    row = work.market.lp.rows[work.market.lp.size[0]["rows"]]
    clear(row)
    for unit in range(len(units.bus)):
        excess_mw += _write_zones(work, period, unit, price[units.bus[unit]], row)
    row[-1] = -1.0
    return excess_mw


@small_kernel
def _label_cut(work: Workspace, spare: int, outage: int, explain: bool) -> None:
    market, clearing = work.market, work.market.clearing[0]
    slot = clearing["cuts"] % len(market.cut_outage)
    clearing["cuts"] += 1
    market.cut_outage[slot] = outage
    market.lp.subject[market.lp.size[0]["rows"]] = len(work.grid.start) + slot
    copy_into(market.cut_price[slot], work.flow.price)
    note_limit_prices(work.factor, work.multipliers, market.cut_limit[slot])
    if explain:
        estimate_sensitivity(work, spare, outage)
        weigh_replacements(work, limits_in(outage))
        for change in range(2):
            copy_into(market.cut_sensitivity[slot, change], work.flow.sensitivity[change])


@kernel
def add_likely_cut(work: Workspace, period: int, circuits: Ints, turn: int, explain: bool) -> int:
    """As `add_cut`, among the outages that bound lately. The same few mostly bind in every hour and plan."""
    binding, spare = work.market.binding, _start_from_intact(work, period)
    for step in range(len(binding)):
        outage = binding[(turn + step) % len(binding)]
        if (
            outage != NONE
            and is_a_state(work.grid, circuits, outage)
            and _applies(work.grid.events, period, outage)
        ):
            outcome = _try_cut(work, period, spare, circuits, outage, explain)
            if outcome != _SERVED:
                return turn + step + 1 if outcome == _CUT else -1
    return turn


@small_kernel
def _applies(events: Events, period: int, outage: int) -> bool:
    is_listed = len(events.listed) > 0 and events.listed[0] <= outage <= events.listed[-1]
    return events.applies[period, outage - events.listed[0]] if is_listed else True


@kernel
def note_binding(work: Workspace) -> None:
    """After a clearing: the outages of its cuts go to the head of the list, and the oldest make way."""
    market, binding = work.market, work.market.binding
    for row in range(market.lp.size[0]["rows"]):
        if is_cut(work, row):
            outage, at = market.cut_outage[cut_slot(work, row)], 0
            while at < len(binding) - 1 and binding[at] != outage:
                at += 1
            for later in range(at, 0, -1):
                binding[later] = binding[later - 1]
            binding[0] = outage


@kernel
def add_cut(work: Workspace, period: int, circuits: Ints, turn: int, explain: bool) -> int:
    """Add a row for the first outage from this turn on that the dispatch fails, if there is one.

    Returns the turn to go on from, or -1 if an outage is UNDECIDED. The intact flows must be in `flow`.
    """
    outages = work.memory.outage_order[period]
    screen_outages(work, period, circuits, outages, 0.0)
    spare = _start_from_intact(work, period)
    for step in range(len(outages)):
        outage = outages[(turn + step) % len(outages)]
        if circuits[outage] > 0 and not work.flow.survives[outage]:
            outcome = _try_cut(work, period, spare, circuits, outage, explain)
            if outcome != _SERVED:
                return turn + step + 1 if outcome == _CUT else -1
    has_multiples = work.grid.events.has_multiples
    return (
        -1 if has_multiples and _try_multiples(work, period, spare, circuits, explain) == _GAVE_UP else turn
    )


@kernel
def _try_cut(work: Workspace, period: int, spare: int, circuits: Ints, outage: int, explain: bool) -> int:
    violation_mw = max(work.market.output[-1], 0.0)
    shed_mw = state_shedding(work, spare, circuits, outage, np.inf, plain_bool(False))
    if shed_mw <= _CLOSE_ENOUGH * violation_mw + work.grid.tolerance_mw:
        return _GAVE_UP if shed_mw == UNDECIDED else _SERVED
    excess_mw = _write_cut(work, period, period_of_state(work.grid, work.units, spare, outage))
    if excess_mw <= violation_mw:
        return _SERVED
    _label_cut(work, spare, outage, explain)
    add_row(work.market.lp, violation_mw - excess_mw, plain_bool(False))
    return _CUT


@small_kernel
def _try_multiples(work: Workspace, period: int, spare: int, circuits: Ints, explain: bool) -> int:
    events = work.grid.events
    for at in range(len(events.listed)):
        first, stop = span(events, events.listed[at], UNITS)
        if (
            events.applies[period, at]
            and first == stop
            and is_a_state(work.grid, circuits, events.listed[at])
        ):
            outcome = _try_cut(work, period, spare, circuits, events.listed[at], explain)
            if outcome != _SERVED:
                return outcome
    for first in events.paired:
        for at in range(screen_pairs(work, spare, circuits, first) if circuits[first] > 0 else 0):
            number = events.first_pair + first * len(circuits) + work.flow.seconds[at]
            outcome = _try_cut(work, period, spare, circuits, number, explain)
            if outcome != _SERVED:
                return outcome
    return _SERVED
