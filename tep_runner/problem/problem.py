"""A system under a mode: the numbers that models, evaluator and algorithms work on."""

from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np
from cachetools import LRUCache

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.budgets import Budgets
from tep_runner.problem.contingencies import Contingencies, State
from tep_runner.problem.errors import InputError
from tep_runner.problem.fleet import Fleet, check_prices
from tep_runner.problem.flow_limits import FlowLimits, Ratings, shifter_angle_range_rad
from tep_runner.problem.graph import hops_from, islands
from tep_runner.problem.injections import InjectionTable
from tep_runner.problem.mode import Mode
from tep_runner.problem.options import Options
from tep_runner.problem.pairs import MAX_PAIR_FLOWS
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import ScaledCosts, power_of_ten
from tep_runner.problem.system import BASE_MVA, System
from tep_runner.problem.timetable import MAX_BUS_PERIODS, Timetable

_SOLVER_NOISE = 1e-6  # in `unit_mw`
_HOPS_KEPT = 512
_MOST_EQUIPPED = 256  # sets of plants that are remembered
_EQUIPPED_CELLS = 5_000_000  # their periods x buses
# A problem's size is its buses x operating states. Up to these, an LP in every state takes about a second.
_LARGE_BUS_STATES, _LARGE_AC_BUS_STATES, _LARGE_BUSES = 50_000, 400, 1_000
MAX_BUS_STATES = 2_000_000_000  # one judgement of so many takes minutes
MAX_AC_BUS_STATES = 5_000_000  # and of these, half an hour
MAX_CYCLE_FLOWS = 250_000  # rows x corridors: the LP of such a cycle takes minutes
MAX_STORAGE_PTDFS = 25_000_000  # buses x corridors, which a search with storage holds: 200 MB


class Problem:
    """Which `options` to take, and when, so that every operating state serves its load at least cost.

    A state is a period of the `timetable` under one of the `contingencies`. Its `injections` come from the
    loads and the `fleet` of generators. docs/own-algorithm.md lists the public members.
    """

    def __init__(self, system: System, mode: Mode, installed_mvar: Floats | None = None) -> None:
        """With `installed_mvar`, by stage and bus, the compensation is given and no longer to be chosen."""
        system = system.itemised() if system.breakdown and mode.tells_generators_apart else system
        system = system.in_ac() if mode.is_ac else system
        if mode.counts_operation:
            check_prices(system)
        self.system, self.mode, self.installed_mvar = system, mode, installed_mvar
        self.warnings = system.warnings  # and those of posing it
        self.sizes_shunts = mode.has_shunts and installed_mvar is None

        lines = system.corridors
        self.bus_count, self.corridor_count = len(system.buses), len(lines)
        self.from_bus, self.to_bus = lines.from_bus, lines.to_bus
        self.existing, self.is_link = lines.existing, lines.is_link
        self.susceptance = BASE_MVA / lines.reactance_pu  # MW per radian, per circuit; 0 for a link
        self.shift_rad, self.max_shift_rad = np.radians(lines.shift_deg), np.radians(lines.max_shift_deg)
        # The corridors whose flows each state may steer: the links, and then the phase shifters.
        shifters = np.flatnonzero(self.max_shift_rad * (lines.existing + lines.max_new))
        self.controlled = np.append(np.flatnonzero(self.is_link), shifters)
        self.shifter_range_rad = shifter_angle_range_rad(lines)
        self.limited_shifters = np.flatnonzero(np.isfinite(self.shifter_range_rad).any(axis=0))
        self.hops_from = lru_cache(_HOPS_KEPT)(partial(hops_from, system))

        timetable = self.timetable = Timetable(system, mode)
        self.period_count, self.stage_of = len(timetable), timetable.stage_of
        self.stage_count = len(system.discount_factors) if mode.multistage else 1
        self.discount = np.array(system.discount_factors if self.stage_count > 1 else [1.0])
        self.weight: Floats = np.zeros(self.period_count)  # what a cost of 1 an hour adds to the objective
        if mode.counts_operation and system.cost_unit is not None:
            self.weight = self.discount[self.stage_of] * timetable.years * timetable.hours / system.cost_unit

        options = self.options = Options(system, self.discount, is_static=not mode.multistage)
        self.budgets = Budgets.of(system, mode, self.stage_count)
        self.max_new, self.circuit_cost = options.most_built[-1], options.cost
        self.empty_plan, self.least_plan = options.empty_plan, options.least_plan
        self.cost, self.room, self.fitted = options.cost_of, options.room, options.fitted

        self.fleet = Fleet(system, mode, timetable, options)
        self.has_storage, self.has_plants = len(self.fleet.stores) > 0, len(self.fleet.projects) > 0
        self.contingencies = Contingencies(system, mode, self.fleet, timetable.rows)
        self.injections = InjectionTable(mode, timetable, self.fleet, self.contingencies)
        self._check_size()
        pair_count = self.contingencies.pairs.count(options.most_circuits.max(axis=0))
        self.states_per_period = 1 + self.contingencies.most_in_a_period + pair_count
        self.bus_states = self.bus_count * self.period_count * self.states_per_period

        # The units of the solvers: 1 MW for all but the smallest and largest loads, and about 0.01 rad.
        self.unit_mw = power_of_ten(self.injections.most_mw, 2, 5)
        usual = np.median(np.abs(self.susceptance[~self.is_link])) if self.susceptance.any() else 1.0
        self.unit_rad = 0.01 * power_of_ten(float(self.unit_mw / usual), -5, -2)
        self.noise_mw = _SOLVER_NOISE * self.unit_mw
        self.tolerance_mw = mode.shed_tolerance_mw + self.noise_mw

        given_mw, most_mw = lines.emergency_rating_mw, self.injections.most_mw + self.unit_mw
        self.emergency_rating_mw = np.where(
            np.isnan(given_mw), lines.rating_mw * mode.emergency_factor, given_mw
        )
        self.ratings = Ratings(system, timetable, self.emergency_rating_mw, most_mw)
        self.normal, self.emergency = self.ratings.normal, self.ratings.emergency
        self.scaled = ScaledCosts(lines, self.max_new > 0, self.discount, self.normal.rating_mw)
        self._equipped = LRUCache[bytes, Problem](
            int(np.clip(_EQUIPPED_CELLS // (self.period_count * self.bus_count), 2, _MOST_EQUIPPED))
        )

    def equipped(self, plan: Plan) -> "Problem":
        """With just the generators and stores that the plan has. Until then, it has those of any plan."""
        if not self.has_plants:
            return self
        built = plan.built
        if (key := built[:, self.fleet.projects].tobytes()) not in self._equipped:
            other = self._equipped[key] = copy(self)
            other.fleet = self.fleet.equipped(built)
            other.contingencies = self.contingencies.equipped(other.fleet)
            other.injections = InjectionTable(self.mode, self.timetable, other.fleet, other.contingencies)
        return self._equipped[key]

    @property
    def has_supply(self) -> Bools:
        """By bus: whether it has a generator or a store."""
        fleet = self.fleet
        is_there = fleet.may_run.any(axis=0) & ~np.isin(np.arange(len(fleet)), fleet.lost_load)
        return self.injections.has_generation & np.isin(np.arange(self.bus_count), fleet.bus[is_there])

    @cached_property
    def may_lack_load(self) -> Bools:
        """By bus: whether some plan leaves it in an island without load."""
        island = islands(self.system, self.options.fewest_circuits.min(axis=0) > 0)
        return ~np.isin(island, island[np.all([each.load_mw > 0 for each in self.timetable.given], axis=0)])

    def limits(self, state: State) -> FlowLimits:
        if len(self.ratings.hourly) > 0:
            return self.ratings.of_period(state.period, not state.is_intact)
        return self.normal if state.is_intact else self.emergency

    def circuits_in(self, plan: Plan, state: State) -> Ints:
        """The circuits in service in one state, by corridor."""
        before = self.options.circuits(plan)[self.stage_of[state.period]]
        return self.contingencies.circuits_left(before, state.contingency)

    def shunt_investment(self, installed_mvar: Floats | None) -> Floats:
        """By stage and undiscounted, for the compensation that is in service by stage and bus."""
        total_mvar = np.zeros(self.stage_count) if installed_mvar is None else installed_mvar.sum(axis=1)
        return (self.mode.shunt_cost or 0.0) * np.diff(total_mvar, prepend=0.0)

    def intact_states(self) -> list[State]:
        """All of them or, among very many, the most extreme."""
        return [State(period) for period in self.timetable.key_periods.tolist()]

    def states(self, plan: Plan, periods: Ints | None = None) -> list[State]:
        """Every state that the plan must serve in these periods, or in all. Each intact one comes first."""
        return self.equipped(plan)._states_with(self.options.circuits(plan), periods)

    def possible_states(self) -> list[State]:
        """The same for all plans together."""
        return self._states_with(self.options.most_circuits, None)

    def _states_with(self, circuits: Ints, periods: Ints | None) -> list[State]:
        return [
            State(period, contingency)
            for period in (range(self.period_count) if periods is None else periods.tolist())
            for batch in self.contingencies.batches(period, circuits[self.stage_of[period]])
            for contingency in batch.tolist()
        ]

    def state_count(self, plan: Plan | None) -> int:
        """Without a plan, of the possible states."""
        rows, contingencies = (
            self.timetable.rows,
            (self if plan is None else self.equipped(plan)).contingencies,
        )
        circuits = self.options.most_circuits if plan is None else self.options.circuits(plan)
        firsts = range(0, self.period_count, rows)  # all hours of a scenario have the same contingencies
        return rows * sum(
            len(batch) for at in firsts for batch in contingencies.batches(at, circuits[self.stage_of[at]])
        )

    @property
    def is_large(self) -> bool:
        """If so, whatever can spare an LP for each state does so."""
        return self.has_many_states(self.period_count) or self.bus_count > _LARGE_BUSES

    def has_many_states(self, period_count: int) -> bool:
        """Whether the states of so many periods make a large problem."""
        most = _LARGE_AC_BUS_STATES if self.mode.is_ac else _LARGE_BUS_STATES
        return self.bus_count * period_count * self.states_per_period > most

    def describe(self, state: State, with_stage: bool = True) -> str:
        words = self.period_words(state.period) if with_stage else self.timetable.describe(state.period)
        return ", ".join([*words, self.contingencies.describe(state.contingency)])

    def period_words(self, period: int) -> list[str]:
        """Its stage, scenario and hour, where there are several."""
        stage = [self.system.stage_name(self.stage_of[period])] * (self.stage_count > 1)
        return stage + self.timetable.describe(period)

    def year_of(self, stage: int) -> int | None:
        """The date of a stage from 0, if it has one. A static mode's only stage is the system's last."""
        return self.system.year_of(stage + len(self.system.discount_factors) - self.stage_count)

    def averaged(self, count: int, keep_rows: bool = False) -> "Problem":
        """With `count` representative hours in place of the profiles' rows: see `Profiles.averaged`.

        What a plan costs to run is convex in load and capacity, so it costs no more there than here.
        """
        if count >= self.timetable.rows:
            return self
        return Problem(replace(self.system, profiles=self.timetable.averaged(count, keep_rows)), self.mode)

    @cached_property
    def least_cost(self) -> float:
        """A bound on any plan's objective, and at most 0. Negative prices can take it below."""
        return min(self.fleet.least_cost(self.weight), 0.0) if self.mode.counts_operation else 0.0

    @cached_property
    def widest_cost_gap(self) -> float:
        """Scaled: more than plans that are worth comparing differ by, in their objectives."""
        load_mw = np.abs(self.injections.load_mw).sum(axis=1)
        operation = 2 * self.fleet.dearest_per_mwh * float(self.weight @ load_mw) / self.scaled.unit
        everything = float(self.scaled.circuit.max(axis=0) @ self.max_new)
        return operation + min(everything, 1e4 * self.scaled.typical)

    def _check_storage(self) -> None:
        name, rows = self.system.name, len(self.timetable.cycle_of(0))
        if self.mode.is_ac:
            raise InputError(
                f"{name}: storage cannot go with mode.network=ac, which dispatches each hour by itself"
            )
        if self.bus_count * self.corridor_count > MAX_STORAGE_PTDFS:
            raise InputError(
                f"{name}: with storage, {self.bus_count:,} buses and {self.corridor_count:,} corridors "
                f"are past the limit of {MAX_STORAGE_PTDFS:,} for their product"
            )
        if len(self.fleet.stores) * self.period_count > MAX_BUS_PERIODS:
            raise InputError(
                f"{name}: {len(self.fleet.stores):,} stores and {self.period_count:,} hours and scenarios "
                f"are past the limit of {MAX_BUS_PERIODS:,} for their product"
            )
        if rows * self.corridor_count > MAX_CYCLE_FLOWS:
            raise InputError(
                f"{name}: with storage, cycles of {rows:,} rows and {self.corridor_count:,} corridors "
                f"are past the limit of {MAX_CYCLE_FLOWS:,} for their product; lower system.cycle_hours"
            )

    def _check_size(self) -> None:
        if self.has_storage:
            self._check_storage()
        failing = len(self.contingencies.pairs.corridors)
        pair_count = failing * (failing + 1) // 2
        if pair_count * self.corridor_count * self.period_count > MAX_PAIR_FLOWS:
            raise InputError(
                f"{self.system.name}: mode.double_outages has {pair_count:,} pairs, "
                f"{self.corridor_count:,} corridors and {self.period_count:,} period(s), past the limit of "
                f"{MAX_PAIR_FLOWS:,} for their product; list fewer with mode.outages, or give fewer hours"
            )
        limit = MAX_AC_BUS_STATES if self.mode.is_ac else MAX_BUS_STATES
        # The DC model screens the pairs, and solves few.
        state_count = self.period_count * (
            1 + self.contingencies.most_in_a_period + pair_count * self.mode.is_ac
        )
        if state_count * self.bus_count > limit:
            raise InputError(
                f"{self.system.name}: {state_count:,} operating states of {self.bus_count:,} buses are past "
                f"the limit of {limit:,} for their product{' with mode.network=ac' * self.mode.is_ac}; "
                "list fewer with mode.outages, or give fewer hours"
            )
