"""What each generator may do in each period under a mode, and what that costs.

A generator's least output is a fixed injection, which is taken off its bus's load. All else is *room*
above it. Holding generators to a minimum, or near their intact output, is thus only a change of data.
So is a store's discharge, and so is lost load: a dear unit as large as the load, with no room after
an outage.
"""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.generating_units import GENERATOR, HUGE_MW, LOST_LOAD, STORE, generating_units
from tep_runner.problem.generators import NO_PROFILE, CostCurve
from tep_runner.problem.mode import Mode
from tep_runner.problem.options import Options
from tep_runner.problem.storage import MAX_CYCLE_ROWS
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
    """Projects may build some of its units. It is then that of *any* plan, until it is `equipped` for one.

    A unit that a plan may or may not have is *uncertain*. It can do all that it could if built, or nothing.
    """

    def __init__(self, system: System, mode: Mode, timetable: Timetable, options: Options) -> None:
        _check_columns(system, mode)
        self._mode, self._timetable = mode, timetable
        units = self._units = generating_units(system, mode, timetable.given)
        self.name, self.bus, self._has_capacity = units.name, units.bus, system.has_capacity
        self.co2_t_per_mwh, self.is_generator = units.co2_t_per_mwh, units.kind == GENERATOR
        self.stores, self.lost_load = (np.flatnonzero(units.kind == kind) for kind in (STORE, LOST_LOAD))
        self.has_profile: Bools = units.profile != NO_PROFILE
        is_variable = self.has_profile & ~np.isin(units.profile, timetable.profiles.only_drawn)
        self.is_curtailable: Bools = is_variable & (units.capacity_mw < HUGE_MW).all(axis=0)
        rows = system.corridors
        option_of = {rows.project[row]: row for row in np.flatnonzero(rows.is_project).tolist()} | {"": NONE}
        self.project: Ints = np.array([option_of[each] for each in units.project], dtype=np.int64)
        self.projects: Ints = np.flatnonzero(options.adds_supply)
        where = units.bus, np.arange(len(self))
        self._at_bus = csr_array((np.ones(len(self)), where), shape=(len(system.buses), len(self)))
        carbon_per_mwh = mode.carbon_price * units.co2_t_per_mwh
        curves = tuple(map(CostCurve.dearer_by, units.curve, carbon_per_mwh.tolist()))
        self.offers, self.idle_cost_per_h = _offers(curves if mode.counts_operation else (_FREE,) * len(self))
        self.store_offers: Ints = np.searchsorted(self.offers.generator, self.stores)
        prices = np.abs(self.offers.cost_per_mwh)
        self.dearest_per_mwh = float(prices.max(initial=0.0)) or 1.0
        # The scale of the prices that decide most hours, which lost load would dwarf.
        self.dearest_output_per_mwh = (
            float(prices[units.kind[self.offers.generator] != LOST_LOAD].max(initial=0.0))
            or self.dearest_per_mwh
        )
        self.reserve_mwh, self._reserve_share = np.zeros(
            (2, len(self.stores))
        )  # by store; a share of its power
        if system.storage and mode.secure:
            self.reserve_mwh = system.storage.reserve_mwh(mode.storage_reserve_hours)
            self._reserve_share = self.reserve_mwh / mode.storage_reserve_hours / system.storage.power_mw
        # A project's units keep their own dispatch, so that the others' is the same in every plan.
        self._follows_load = self.is_generator & (self.project == NONE)
        given_mw = np.array([each.load_mw.sum() for each in timetable.given])
        self._dispatch_per_load = (units.dispatch_mw * self._follows_load).sum(axis=1) / np.where(
            given_mw > 0, given_mw, np.nan
        )
        # More than stores, shunts and losses take, in any hour.
        self._extra_mw = float(units.capacity_mw[:, self.stores].sum(axis=1).max()) + max(
            (
                np.abs([each.load_mw, each.ac.load_mvar, each.ac.shunt_mw]).sum()
                for each in timetable.given
                if each.ac and mode.is_ac
            ),
            default=0.0,
        )
        self._equip(options.least_built, options.most_built)
        self.most_outages = int(self._can_fail.sum(axis=1).max())  # in one period
        self.as_built = self  # with every project's units, to tell what each would do
        if len(self.projects) > 0:
            self.as_built = self.equipped(np.ones_like(options.most_built))

    def _equip(self, least_built: Ints, most_built: Ints) -> None:
        units, stages = self._units, self._timetable.stage_of[:: self._timetable.rows]
        must, may = (
            (each[stages][:, self.project] > 0) | (self.project == NONE) for each in (least_built, most_built)
        )
        # By given period and unit:
        self.may_run: Bools = may & units.is_present
        self.is_uncertain: Bools = self.may_run & ~must
        is_condenser = (units.max_mvar > units.min_mvar) & self._mode.is_ac
        self.is_there: Bools = ((units.capacity_mw > 0) | is_condenser) & may & self.is_generator
        self._can_fail = self.is_there & self._mode.generator_outages
        self._last: tuple[list[int], Ranges] | None = None
        vars(self).pop("least_cost_per_h", None)

    def equipped(self, built: Ints) -> "Fleet":
        """With the units of these projects, by stage and option. The others keep their place, at no size."""
        fleet = copy(self)
        fleet._equip(built, built)
        return fleet

    def __len__(self) -> int:
        return len(self.bus)

    def by_bus(self, by_generator: Floats) -> Floats:
        return np.asarray((self._at_bus @ by_generator.T).T)

    def by_generator(self, by_offer: Floats) -> Floats:
        return np.bincount(self.offers.generator, by_offer, len(self)).astype(float)

    def can_fail(self, periods: Ints | int) -> Bools:
        return self._can_fail[periods // self._timetable.rows]

    def ranges(self, periods: Ints) -> Ranges:
        """Not to be changed: those of one cycle are kept, as many ask for them in turn."""
        if len(periods) > MAX_CYCLE_ROWS:
            return self._ranges(periods)
        if self._last is None or self._last[0] != periods.tolist():
            self._last = periods.tolist(), self._ranges(periods)
        return self._last[1]

    def _ranges(self, periods: Ints) -> Ranges:
        mode, units, profiles = self._mode, self._units, self._timetable.profiles
        given, rows = np.divmod(periods, len(profiles))
        factor, load_mw = profiles.factors(rows, units.profile), self._timetable.load_mw(periods)
        if len(self.projects) > 0:
            factor *= self.may_run[given]
        capacity_mw, dispatch_mw = units.capacity_mw[given] * factor, units.dispatch_mw[given] * factor
        if len(self.lost_load) > 0:
            capacity_mw[:, self.lost_load] = load_mw[:, self.bus[self.lost_load]].clip(min=0)
        if not mode.rescheduling and (following := profiles.follows_load[rows]).any():
            limit_mw = (
                np.maximum(capacity_mw, dispatch_mw) if self._has_capacity else np.full_like(factor, np.inf)
            )
            wanted_mw = self._dispatch_per_load[given] * load_mw.sum(axis=1)
            scaled_mw = _scaled_to(dispatch_mw * self._follows_load, wanted_mw, limit_mw)
            dispatch_mw = np.where(np.outer(following, self._follows_load), scaled_mw, dispatch_mw)
        intact_mw = capacity_mw if mode.rescheduling else dispatch_mw
        outage_mw = capacity_mw if mode.resched_after_outage else intact_mw
        if mode.limits_redispatch:  # a generator may always stay where it is
            outage_mw = np.maximum(outage_mw, intact_mw)
        least_mw = np.minimum(units.min_mw[given] * mode.min_generation, intact_mw)
        if len(self.projects) > 0:
            is_uncertain = self.is_uncertain[given]
            least_mw = np.where(is_uncertain, least_mw.clip(max=0), least_mw * self.may_run[given])
            intact_mw, outage_mw = (
                np.where(is_uncertain, mw.clip(min=0), mw) for mw in (intact_mw, outage_mw)
            )
        # A mean of hours must ask no more than they do on average, which a minimum cut by capacity would.
        least_mw[np.outer(rows < profiles.representative_count, self.has_profile) & (least_mw > 0)] = 0.0
        # In place of Inf: more than all that is consumed.
        most_mw = 2 * (load_mw.clip(min=0).sum(axis=1) - least_mw.clip(max=0).sum(axis=1) + self._extra_mw)
        intact_mw, outage_mw, free_mw = (
            (mw - least_mw).clip(0.0, most_mw[:, None]) for mw in (intact_mw, outage_mw, capacity_mw)
        )
        reach_mw = np.minimum((mode.max_redispatch or 0.0) * capacity_mw, outage_mw)
        if not self.is_generator.all():  # what the others did before an outage does not bind them after it
            reach_mw[:, ~self.is_generator] = 2 * intact_mw[:, ~self.is_generator]
            for mw in (outage_mw, free_mw):
                mw[:, self.stores], mw[:, self.lost_load] = (
                    intact_mw[:, self.stores] * self._reserve_share,
                    0.0,
                )
        return Ranges(least_mw, intact_mw, outage_mw, free_mw, reach_mw)

    def capacity_mw(self, periods: Ints) -> Floats:
        """By period and generator."""
        given, rows = np.divmod(periods, self._timetable.rows)
        capacity_mw = self._units.capacity_mw[given] * self.may_run[given]
        return capacity_mw * self._timetable.profiles.factors(rows, self._units.profile)

    def mean_price(self, unit: int, output_mw: float) -> float:
        """Up to that output and whatever the objective, but without the price of carbon."""
        offers, _ = _offers(self._units.curve[unit : unit + 1])
        covered_mw = np.diff(np.clip([[0.0], [output_mw or 1.0]], offers.start_mw, offers.end_mw), axis=0)[0]
        return float(covered_mw @ offers.cost_per_mwh / covered_mw.sum())

    def reactive_mvar(self, period: int) -> Floats:
        """By [least or most, generator]. A profile does not change them."""
        given = period // self._timetable.rows
        return np.array([self._units.min_mvar[given], self._units.max_mvar[given]]) * self.may_run[given]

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
        by_given = weight.reshape(len(self.is_uncertain), -1).sum(axis=1)
        cost = float(
            weight @ self.least_cost_per_h + by_given @ self.is_uncertain @ self.idle_cost_per_h.clip(max=0)
        )
        for run in self._timetable.runs(len(self.offers.generator)):
            cost += weight[run] @ self.offered_mw(self.ranges(run)) @ self.offers.cost_per_mwh.clip(max=0)
        return float(cost)

    def least_cost_in(self, periods: Ints, ranges: Ranges | None = None) -> Floats:
        """`least_cost_per_h` of these periods. Each set of plants is spared going through all the others."""
        if len(self.projects) == 0:
            return self.least_cost_per_h[periods]
        return self._cost_at_least(periods, ranges or self.ranges(periods))

    def _cost_at_least(self, periods: Ints, ranges: Ranges) -> Floats:
        is_certain = (self.may_run & ~self.is_uncertain)[periods // self._timetable.rows]
        return np.asarray(
            is_certain @ self.idle_cost_per_h + self.forced_mw(ranges) @ self.offers.cost_per_mwh
        )

    def forced_mw(self, ranges: Ranges) -> Floats:
        """The part of each offer that lies between no output and the least, by period."""
        return self._covered_mw(ranges.least_mw) - self._covered_mw(np.zeros((1, len(self))))

    def cost_per_h(self, period: int, above_least_mw: Floats) -> float:
        ranges = self.ranges(periods := np.array([period]))
        taken_mw = self.offered_mw(ranges._replace(intact_mw=above_least_mw[None]))
        return float(self.least_cost_in(periods)[0] + taken_mw[0] @ self.offers.cost_per_mwh)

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
