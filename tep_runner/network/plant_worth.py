"""What the projects' generators and stores are worth at given prices, as if they did not move those."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import NONE, Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem

_MOST_HOPS = 3  # of new circuits between a plant and the load


class Offered(NamedTuple):
    """What the projects' units would offer if they were built. The MW are by period and offer."""

    given: int  # the periods' place in the timetable
    offers: Ints
    room_mw: Floats
    forced_mw: Floats  # that must run


def offered_by_projects(problem: Problem, periods: Ints) -> Offered:
    fleet = problem.fleet.as_built
    ranges, offers = fleet.ranges(periods), np.flatnonzero(fleet.project[fleet.offers.generator] != NONE)
    given = int(periods[0]) // problem.timetable.rows
    return Offered(given, offers, fleet.offered_mw(ranges)[:, offers], fleet.forced_mw(ranges)[:, offers])


def worth_in_state(problem: Problem, state: State, circuits: Ints, price: Floats) -> Floats:
    """How many MW less a failing state would shed, by [built or taken out, option].

    `price` is by bus: the MW less for each MW that is injected there.
    """
    fleet, (_, lost_units, lost_buses, _) = problem.fleet, problem.contingencies[state.contingency]
    ranges = fleet.as_built.ranges(np.array([state.period]))
    room_mw = ranges.intact_mw if state.is_intact else ranges.free_mw if lost_units else ranges.outage_mw
    at_unit = _reachable_prices(problem, state.period // problem.timetable.rows, circuits, price[None])
    worth_mw = (at_unit.clip(min=0) * room_mw + at_unit * ranges.least_mw)[0] * ~np.isin(
        fleet.bus, lost_buses
    )
    worth_mw[list(lost_units)] = 0.0
    return _by_option(problem, worth_mw)


def worth_in_periods(
    problem: Problem, offered: Offered, circuits: Ints, price: Floats, weight: Floats
) -> Floats:
    """What they would save in some intact states of one stage, by [built or taken out, option].

    `price` is by period and bus, and `weight` is what a cost of 1 an hour counts in the same money.
    Where there is storage, the periods are one cycle.
    """
    fleet, unit = problem.fleet, problem.fleet.offers.generator[offered.offers]
    at_offer = _reachable_prices(problem, offered.given, circuits, price)[:, unit]
    margin = at_offer - np.outer(weight, fleet.offers.cost_per_mwh[offered.offers])
    by_offer = (np.maximum(margin, 0.0) * offered.room_mw + margin * offered.forced_mw).sum(axis=0)
    if (own := np.isin(unit, fleet.stores)).any():
        stores = np.searchsorted(fleet.stores, unit[own])
        by_offer[own] = (
            _arbitrage(problem, stores, margin[:, own], at_offer[:, own]) * offered.room_mw[0, own]
        )
    return _by_option(problem, np.bincount(unit, by_offer, len(fleet)) - weight.sum() * fleet.idle_cost_per_h)


def _arbitrage(problem: Problem, stores: Ints, sales: Floats, purchases: Floats) -> Floats:
    """For each MW of a store that fills in the cheapest rows and empties in the dearest, in any order."""
    table, rows = problem.system.storage, np.arange(len(sales))[:, None]
    assert table is not None
    usable_rows = (table.energy_mwh - problem.fleet.reserve_mwh) / table.power_mw / problem.system.row_hours
    gain = -np.sort(-sales, axis=0) - np.sort(purchases, axis=0) / table.efficiency[stores]
    return np.asarray((np.maximum(gain, 0.0) * (usable_rows[stores] - rows).clip(0, 1)).sum(axis=0))


def _reachable_prices(problem: Problem, given: int, circuits: Ints, price: Floats) -> Floats:
    """By period and unit. An unbuilt one that is cut off from all load gets what new circuits could reach.

    Or else no search would try it, and without it no circuit to its bus has any worth.
    """
    fleet, has_load = problem.fleet, problem.timetable.given[given].load_mw > 0
    at_unit, is_unbuilt = price[:, fleet.bus], (fleet.project != NONE) & ~fleet.may_run[given]
    if not problem.may_lack_load[fleet.bus[is_unbuilt]].any():
        return at_unit
    island = islands(problem.system, circuits > 0)
    is_apart, is_candidate = (
        ~np.isin(island, island[has_load]),
        (problem.max_new > 0) & problem.options.has_circuit,
    )
    start, end = problem.from_bus[is_candidate], problem.to_bus[is_candidate]
    near, far = np.append(start, end), np.append(end, start)
    near, far, reached = near[is_apart[near]], far[is_apart[near]], np.where(is_apart, 0.0, price).T.copy()
    for _ in range(_MOST_HOPS):
        np.maximum.at(reached, near, reached[far])
    waiting = is_apart[fleet.bus] & is_unbuilt
    at_unit[:, waiting] = reached.T[:, fleet.bus[waiting]]
    return at_unit


def _by_option(problem: Problem, by_unit: Floats) -> Floats:
    """A project's cost is shared out among its circuits, so what building it gains is shared out too."""
    options = problem.options
    worth = np.bincount(problem.fleet.project + 1, by_unit, problem.corridor_count + 1)[1:]
    circuits = np.bincount(
        options.rules.project + 1, options.rules.size * options.has_circuit, len(worth) + 1
    )[1:]
    return np.array([worth / circuits.clip(min=1), -worth])
