"""What each generator may do in each period under a mode, and what that costs.

A generator's least output is a fixed injection, which is taken off its bus's load. All else is *room*
above it. Holding generators to a minimum, or near their intact output, is thus only a change of data.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.generating_units import generating_units
from tep_runner.problem.generators import NO_PROFILE, CostCurve
from tep_runner.problem.mode import Mode
from tep_runner.problem.system import System
from tep_runner.problem.timetable import Timetable

_FREE = CostCurve.at_price(0.0)


class Ranges(NamedTuple):
    """By period and generator."""

    least_mw: Floats
    # The room above that:
    intact_mw: Floats
    outage_mw: Floats  # after the loss of a circuit
    free_mw: Floats  # after the loss of another generator
    reach_mw: Floats  # how far it may move from its intact output after the loss of a circuit


class Offers(NamedTuple):
    """The pieces of all cost curves, each generator's in the order of their rising prices."""

    generator: Ints
    start_mw: Floats
    end_mw: Floats
    cost_per_mwh: Floats


class Fleet:
    def __init__(self, system: System, mode: Mode, timetable: Timetable) -> None:
        _check_columns(system, mode)
        self._mode, self._timetable = mode, timetable
        self._last: tuple[list[int], Ranges] | None = None
        units = self._units = generating_units(system, timetable.given)
        self.name, self.bus, self._has_capacity = units.name, units.bus, system.has_capacity
        where = units.bus, np.arange(len(self))
        self._at_bus = csr_array((np.ones(len(self)), where), shape=(len(system.buses), len(self)))
        self.offers, self._idle_cost_per_h = _offers(
            units.curve if mode.counts_operation else (_FREE,) * len(self)
        )
        self.dearest_per_mwh = float(np.abs(self.offers.cost_per_mwh).max(initial=0.0)) or 1.0
        given_mw = np.array([each.load_mw.sum() for each in timetable.given])
        self._dispatch_per_load = units.dispatch_mw.sum(axis=1) / np.where(given_mw > 0, given_mw, np.nan)
        is_condenser = (units.max_mvar > units.min_mvar) & mode.is_ac
        self.is_there: Bools = (units.capacity_mw > 0) | is_condenser  # by given period and generator
        self._can_fail = self.is_there & mode.generator_outages
        # More than shunts and losses take, in any hour.
        self._ac_extra_mw = max(
            (
                np.abs([each.load_mw, each.ac.load_mvar, each.ac.shunt_mw]).sum()
                for each in timetable.given
                if each.ac and mode.is_ac
            ),
            default=0.0,
        )
        self.most_outages = int(self._can_fail.sum(axis=1).max())  # in one period

    def __len__(self) -> int:
        return len(self.bus)

    def by_bus(self, by_generator: Floats) -> Floats:
        return np.asarray((self._at_bus @ by_generator.T).T)

    def by_generator(self, by_offer: Floats) -> Floats:
        return np.bincount(self.offers.generator, by_offer, len(self)).astype(float)

    def can_fail(self, periods: Ints | int) -> Bools:
        return self._can_fail[periods // self._timetable.rows]

    def ranges(self, periods: Ints) -> Ranges:
        """Not to be changed: those of one period are kept, as many ask for them in turn."""
        if len(periods) > 1:
            return self._ranges(periods)
        if self._last is None or self._last[0] != periods.tolist():
            self._last = periods.tolist(), self._ranges(periods)
        return self._last[1]

    def _ranges(self, periods: Ints) -> Ranges:
        mode, units, profiles = self._mode, self._units, self._timetable.profiles
        given, rows = np.divmod(periods, len(profiles))
        factor, load_mw = profiles.factors(rows, units.profile), self._timetable.load_mw(periods)
        capacity_mw, dispatch_mw = units.capacity_mw[given] * factor, units.dispatch_mw[given] * factor
        if not mode.rescheduling and (following := profiles.follows_load[rows]).any():
            limit_mw = (
                np.maximum(capacity_mw, dispatch_mw) if self._has_capacity else np.full_like(factor, np.inf)
            )
            wanted_mw = self._dispatch_per_load[given] * load_mw.sum(axis=1)
            dispatch_mw[following] = _scaled_to(dispatch_mw, wanted_mw, limit_mw)[following]
        intact_mw = capacity_mw if mode.rescheduling else dispatch_mw
        outage_mw = capacity_mw if mode.resched_after_outage else intact_mw
        if mode.limits_redispatch:  # a generator may always stay where it is
            outage_mw = np.maximum(outage_mw, intact_mw)
        least_mw = np.minimum(units.min_mw[given] * mode.min_generation, intact_mw)
        # A mean of hours must ask no more than they do on average, which a minimum cut by capacity would.
        least_mw[
            np.outer(rows < profiles.representative_count, units.profile != NO_PROFILE) & (least_mw > 0)
        ] = 0.0
        # In place of Inf: more than all that is consumed.
        most_mw = 2 * (load_mw.clip(min=0).sum(axis=1) - least_mw.clip(max=0).sum(axis=1) + self._ac_extra_mw)
        intact_mw, outage_mw, free_mw = (
            (mw - least_mw).clip(0.0, most_mw[:, None]) for mw in (intact_mw, outage_mw, capacity_mw)
        )
        reach_mw = np.minimum((mode.max_redispatch or 0.0) * capacity_mw, outage_mw)
        return Ranges(least_mw, intact_mw, outage_mw, free_mw, reach_mw)

    def reactive_mvar(self, period: int) -> Floats:
        """By [least or most, generator]. A profile does not change them."""
        given = period // self._timetable.rows
        return np.array([self._units.min_mvar[given], self._units.max_mvar[given]])

    def offered_mw(self, ranges: Ranges) -> Floats:
        """The part of each offer that lies within its generator's intact room, by period."""
        return self._covered_mw(ranges.least_mw + ranges.intact_mw) - self._covered_mw(ranges.least_mw)

    @cached_property
    def least_cost_per_h(self) -> Floats:
        """By period, with every generator at its least output."""
        runs = self._timetable.runs(len(self.offers.generator))
        return np.concatenate([self._cost_at_least(run, self.ranges(run)) for run in runs])

    def least_cost(self, weight: Floats) -> float:
        """Of all periods at these weights, if every offer with a negative price were taken too."""
        cost = float(weight @ self.least_cost_per_h)
        for run in self._timetable.runs(len(self.offers.generator)):
            cost += weight[run] @ self.offered_mw(self.ranges(run)) @ self.offers.cost_per_mwh.clip(max=0)
        return float(cost)

    def _cost_at_least(self, periods: Ints, ranges: Ranges) -> Floats:
        above_idle_mw = self._covered_mw(ranges.least_mw) - self._covered_mw(np.zeros((1, len(self))))
        idle_cost = self._units.is_present[periods // self._timetable.rows] @ self._idle_cost_per_h
        return np.asarray(idle_cost + above_idle_mw @ self.offers.cost_per_mwh)

    def cost_per_h(self, period: int, above_least_mw: Floats) -> float:
        taken_mw = self.offered_mw(self.ranges(np.array([period]))._replace(intact_mw=above_least_mw[None]))
        return float(self.least_cost_per_h[period] + taken_mw[0] @ self.offers.cost_per_mwh)

    def _covered_mw(self, output_mw: Floats) -> Floats:
        return output_mw[:, self.offers.generator].clip(self.offers.start_mw, self.offers.end_mw)


def _scaled_to(dispatch_mw: Floats, total_mw: Floats, limit_mw: Floats) -> Floats:
    """Each period's outputs times one factor, but for those at their limits. A nan total changes none."""
    is_free = (dispatch_mw > 0) & ~np.isnan(total_mw)[:, None]
    while True:
        fixed_mw, free_mw = ((dispatch_mw * chosen).sum(axis=1) for chosen in (~is_free, is_free))
        factor = (total_mw - fixed_mw).clip(min=0) / np.where(free_mw > 0, free_mw, 1.0)
        dispatch_mw = np.where(is_free, dispatch_mw * factor[:, None], dispatch_mw)
        is_over = dispatch_mw > limit_mw
        if not is_over.any():
            return dispatch_mw
        dispatch_mw, is_free = np.minimum(dispatch_mw, limit_mw), is_free & ~is_over


def _offers(curves: tuple[CostCurve, ...]) -> tuple[Offers, Floats]:
    """Also what each generator costs at no output."""
    pieces, idle_cost = [np.zeros((4, 0))], np.zeros(len(curves))
    for at, curve in enumerate(curves):
        if curve is _FREE:  # as all are in most modes, which should not wait for what follows
            pieces.append(np.array([[at], [-np.inf], [np.inf], [0.0]]))
            continue
        prices, corners_mw = np.maximum.accumulate(curve.cost_per_mwh), curve.output_mw[1:-1]
        ends_mw = np.append(-np.inf, corners_mw), np.append(corners_mw, np.inf)
        pieces.append(np.array([np.full(len(prices), at), *ends_mw, prices]))
        idle_cost[at] = curve.cost_per_h[0] + prices @ (
            np.clip(0, *ends_mw) - curve.output_mw[0].clip(*ends_mw)
        )
    generator, start_mw, end_mw, prices = np.hstack(pieces)
    return Offers(generator.astype(np.int64), start_mw, end_mw, prices), idle_cost


def _check_columns(system: System, mode: Mode) -> None:
    own, units = system.periods[0].generation_mw, system.generators
    wanted = {
        f"mode {mode.name} needs to reschedule generation": mode.rescheduling,
        "mode.resched_after_outage needs": mode.resched_after_outage,
        "mode.generator_outages needs": mode.generator_outages,
    }
    lacks = f"{system.name} has no column {{}} in its buses or generators table, which {{}}".format
    if not (mode.rescheduling or system.dispatch_column in own or (units and units.dispatch_mw is not None)):
        raise InputError(
            lacks(
                system.dispatch_column, f"mode {mode.name} needs as the fixed dispatch; try a _resched mode"
            )
        )
    if any(wanted.values()) and not system.has_capacity:
        raise InputError(lacks("capacity_mw", next(use for use in wanted if wanted[use])))


def check_prices(system: System) -> None:
    """For `mode.objective=total`."""
    if system.cost_unit is None:
        raise InputError(
            "mode.objective=total needs system.cost_unit, the money in one unit of a corridor's cost: "
            "1e6 if generators' prices are in dollars and corridors' costs in millions"
        )
    if system.breakdown and system.breakdown.cost_fault:
        raise InputError(
            f"{system.name}: mode.objective=total needs generators' costs, but {system.breakdown.cost_fault}"
        )
