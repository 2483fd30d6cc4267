"""A system under a mode: the numbers that models, evaluator and algorithms work on."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.fleet import Fleet, check_prices
from tep_runner.problem.flow_limits import FlowLimits, flow_limits
from tep_runner.problem.graph import bridges
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import ScaledCosts, power_of_ten
from tep_runner.problem.system import BASE_MVA, System
from tep_runner.problem.timetable import Timetable

INTACT = -1
_SOLVER_NOISE = 1e-6  # in `unit_mw`
MAX_BUS_STATES = 2_000_000_000  # one judgement of so many takes minutes
MAX_AC_BUS_STATES = 5_000_000  # and of these, half an hour


class State(NamedTuple):
    """An operating state: a period of the problem, and the corridor that has one circuit out.

    The outages after the last corridor's are those of the generators.
    """

    period: int
    outage: int = INTACT


class Injections(NamedTuple):
    """By bus, or by state and bus: the load, less what must run, and the room to generate."""

    load_mw: Floats
    generation_mw: Floats


class Problem:
    """Which circuits to build so that every operating state serves its load at least cost."""

    def __init__(self, system: System, mode: Mode, installed_mvar: Floats | None = None) -> None:
        """With `installed_mvar`, by stage and bus, the compensation is given and no longer to be chosen."""
        system = system.itemised() if system.breakdown and mode.tells_generators_apart else system
        system = system.in_ac() if mode.is_ac else system
        if mode.counts_operation:
            check_prices(system)
        self.system, self.mode = system, mode
        corridors = system.corridors
        self.bus_count, self.corridor_count = len(system.buses), len(corridors)
        self.from_bus, self.to_bus = corridors.from_bus, corridors.to_bus
        self.existing, self.is_link = corridors.existing, corridors.is_link
        self.susceptance = BASE_MVA / corridors.reactance_pu  # MW per radian, per circuit; 0 for a link
        self.shift_rad = np.radians(corridors.shift_deg)

        last_stage = len(system.discount_factors) - 1
        self.timetable = Timetable(system, mode)
        self.period_count, self.stage_of = len(self.timetable), self.timetable.stage_of
        self.stage_count = last_stage + 1 if mode.multistage else 1
        self.discount = np.array(system.discount_factors if self.stage_count > 1 else [1.0])
        # The range of the new circuits in service, by stage and corridor.
        stage_numbers = np.arange(last_stage + 1)[-self.stage_count :, None] + 1
        self.most_built: Ints = corridors.max_new * (stage_numbers >= corridors.earliest_stage)
        self.least_built: Ints = corridors.min_new * (stage_numbers > last_stage)
        self.max_new: Ints = self.most_built[-1]
        self.circuit_cost: Floats = np.outer(self.discount, corridors.cost)

        # What a cost of 1 an hour in each period adds to the objective.
        self.weight: Floats = np.zeros(self.period_count)
        if mode.counts_operation and system.cost_unit is not None:
            self.weight = (
                self.discount[self.stage_of] * self.timetable.years * self.timetable.hours / system.cost_unit
            )

        self.installed_mvar = installed_mvar
        self.sizes_shunts = mode.has_shunts and installed_mvar is None
        self.fleet = Fleet(system, mode, self.timetable)
        most_load_mw = self._tabulate_injections()
        # The units of the solvers: 1 MW for all but the smallest and largest loads, and about 0.01 rad.
        self.unit_mw = power_of_ten(most_load_mw, 2, 5)
        usual_susceptance = (
            np.median(np.abs(self.susceptance[~self.is_link])) if self.susceptance.any() else 1.0
        )
        self.unit_rad = 0.01 * power_of_ten(float(self.unit_mw / usual_susceptance), -5, -2)
        self.noise_mw = _SOLVER_NOISE * self.unit_mw
        self.tolerance_mw = mode.shed_tolerance_mw + self.noise_mw

        self.emergency_rating_mw = np.where(
            np.isnan(corridors.emergency_rating_mw),
            corridors.rating_mw * mode.emergency_factor,
            corridors.emergency_rating_mw,
        )
        self.intact_limits = flow_limits(corridors, corridors.rating_mw, most_load_mw + self.unit_mw)
        self.outage_limits = flow_limits(corridors, self.emergency_rating_mw, most_load_mw + self.unit_mw)
        self.can_fail = self._outage_list()
        if mode.skip_radial:
            self.can_fail &= ~bridges(system, self.existing)
        # These two are upper limits.
        self.states_per_period = 1 + int(self.can_fail.sum()) + self.fleet.most_outages
        self.bus_states = self.bus_count * self.period_count * self.states_per_period
        self._check_size()
        self.scaled = ScaledCosts(corridors.cost, self.max_new > 0, self.discount, self.rating_mw(State(0)))

    def empty_plan(self) -> Plan:
        return Plan(np.zeros((self.stage_count, self.corridor_count)))

    def least_plan(self) -> Plan:
        """What `min_new` asks for, as late as it can be."""
        return Plan.from_built(self.least_built)

    def fitted(self, plan: Plan) -> Plan:
        """The nearest plan that is allowed."""
        return (
            plan if self.allows(plan) else Plan.from_built(plan.built.clip(self.least_built, self.most_built))
        )

    def fullest_plan(self) -> Plan:
        return Plan.from_built(self.most_built)

    def cost(self, plan: Plan) -> float:
        """The discounted investment, in the user's money."""
        return float(np.vdot(self.circuit_cost, plan.added))

    @cached_property
    def shunt_limit_mvar(self) -> Floats:
        """By stage and bus. A load bus is one with load in any period."""
        if self.installed_mvar is not None:
            return self.installed_mvar
        is_load = np.any([period.load_mw > 0 for period in self.timetable.given], axis=0)
        most_mvar = np.where(is_load & self.mode.has_shunts, self.mode.shunt_max_mvar or np.inf, 0.0)
        return np.tile(most_mvar, (self.stage_count, 1))

    def shunt_cost(self, installed_mvar: Floats) -> float:
        """Of the compensation that is in service, by stage and bus."""
        added_mvar = np.diff(installed_mvar.sum(axis=1), prepend=0.0)
        return (self.mode.shunt_cost or 0.0) * float(self.discount @ added_mvar)

    def allows(self, plan: Plan) -> bool:
        """Whether the plan takes no circuit down and keeps to `min_new`, `max_new` and `earliest_stage`."""
        built = plan.built
        return not ((plan.added < 0) | (built < self.least_built) | (built > self.most_built)).any()

    def room(self, plan: Plan) -> Ints:
        """How many more circuits each corridor may take."""
        return self.max_new - plan.added.sum(axis=0)

    def circuits(self, plan: Plan) -> Ints:
        """All circuits in service, by stage and corridor."""
        return plan.built + self.existing

    def circuits_in(self, plan: Plan, state: State) -> Ints:
        """The circuits in service in one state."""
        circuits = self.existing + plan.added[: self.stage_of[state.period] + 1].sum(axis=0)
        if self.loses_circuit(state) and circuits[state.outage] > 0:
            circuits[state.outage] -= 1
        return circuits

    def circuits_at_most(self, state: State) -> tuple[Ints, Ints]:
        """The existing and the new circuits in service in a state, with every candidate built."""
        existing = self.circuits_in(self.empty_plan(), state)
        return existing, self.circuits_in(self.fullest_plan(), state) - existing

    def intact_states(self) -> list[State]:
        """All of them or, among very many, the most extreme."""
        return [State(period) for period in self.timetable.key_periods.tolist()]

    def outages(self, period: int, circuits: Ints) -> Ints:
        """INTACT, then all that can fail in a period whose stage has these circuits."""
        generators = self.corridor_count + np.flatnonzero(self.fleet.can_fail(period))
        return np.concatenate([[INTACT], np.flatnonzero(self.can_fail & (circuits > 0)), generators])

    def states(self, plan: Plan, periods: Ints | None = None) -> list[State]:
        """Every state that the plan must serve in these periods, or in all. Each intact one comes first."""
        circuits = self.circuits(plan)
        return [
            State(period, outage)
            for period in (range(self.period_count) if periods is None else periods.tolist())
            for outage in self.outages(period, circuits[self.stage_of[period]]).tolist()
        ]

    def state_count(self, plan: Plan) -> int:
        by_stage = 1 + (self.can_fail & (self.circuits(plan) > 0)).sum(axis=1)
        first_rows = np.arange(0, self.period_count, self.timetable.rows)
        return int(
            by_stage[self.stage_of].sum() + self.fleet.can_fail(first_rows).sum() * self.timetable.rows
        )

    def loses_circuit(self, state: State) -> bool:
        return 0 <= state.outage < self.corridor_count

    def injections(self, state: State) -> Injections:
        if state.outage >= self.corridor_count:
            load_mw, generation_mw = self.without_generators(state.period, np.array([state.outage]))
            return Injections(load_mw[0], generation_mw[0])
        generation_mw = self.intact_generation_mw if state.outage == INTACT else self.outage_generation_mw
        return Injections(self.load_mw[state.period], generation_mw[state.period])

    def without_generators(self, period: int, outages: Ints) -> Injections:
        """By outage and bus."""
        fleet, lost = self.fleet, outages - self.corridor_count
        ranges, where = fleet.ranges(np.array([period])), (np.arange(len(lost)), fleet.bus[lost])
        load_mw = np.tile(self.load_mw[period], (len(lost), 1))
        generation_mw = np.tile(fleet.by_bus(ranges.free_mw), (len(lost), 1))
        load_mw[where] += ranges.least_mw[0, lost]
        generation_mw[where] -= ranges.free_mw[0, lost]
        return Injections(load_mw, generation_mw.clip(min=0))

    def near_dispatch(self, period: int, output_mw: Floats) -> Injections:
        """After the loss of a circuit, if each generator had this intact output above its least."""
        fleet, ranges = self.fleet, self.fleet.ranges(np.array([period]))
        low_mw = (output_mw - ranges.reach_mw[0]).clip(min=0)
        high_mw = np.minimum(output_mw + ranges.reach_mw[0], ranges.outage_mw[0]).clip(min=low_mw)
        return Injections(self.load_mw[period] - fleet.by_bus(low_mw), fleet.by_bus(high_mw - low_mw))

    def averaged(self, count: int, keep_rows: bool = False) -> "Problem":
        """With `count` means in place of the profiles' rows: see `Profiles.averaged`.

        What a plan costs to run is convex in load and capacity, so it costs no more there than here.
        """
        if count >= self.timetable.rows:
            return self
        return Problem(replace(self.system, profiles=self.timetable.averaged(count, keep_rows)), self.mode)

    @cached_property
    def least_cost_per_h(self) -> Floats:
        """By period, with every generator at its least output."""
        fleet, runs = self.fleet, self.timetable.runs(len(self.fleet.offers.generator))
        return np.concatenate([fleet.least_cost_per_h(periods, fleet.ranges(periods)) for periods in runs])

    @cached_property
    def least_cost(self) -> float:
        """A bound on any plan's objective, and at most 0. Negative prices can take it below."""
        if not self.mode.counts_operation:
            return 0.0
        fleet, cost = self.fleet, float(self.weight @ self.least_cost_per_h)
        for run in self.timetable.runs(len(fleet.offers.generator)):
            cost += (
                self.weight[run] @ fleet.offered_mw(fleet.ranges(run)) @ fleet.offers.cost_per_mwh.clip(max=0)
            )
        return min(float(cost), 0.0)

    def limits(self, state: State) -> FlowLimits:
        return self.intact_limits if state.outage == INTACT else self.outage_limits

    def rating_mw(self, state: State) -> Floats:
        """The most that one circuit can carry in either direction. Always finite."""
        low_mw, high_mw = self.limits(state)
        return np.maximum(np.abs(low_mw), np.abs(high_mw))

    def full_load_mw(self, state: State) -> FlowLimits:
        """What a circuit carries at 100% loading, backwards and forwards. Both are sizes; inf: unlimited."""
        lines, (low_mw, high_mw) = self.system.corridors, self.limits(state)
        if self.mode.is_ac:  # in MVA; there an angle limit is no limit on the flow
            mva = lines.rating_mw if state.outage == INTACT else self.emergency_rating_mw
            return FlowLimits(np.where(self.is_link & (low_mw < 0) & np.isfinite(mva), -low_mw, mva), mva)
        is_rated = np.isfinite(lines.rating_mw) | (
            np.isfinite(lines.emergency_rating_mw) & (state.outage != INTACT)
        )
        is_rated |= (np.isfinite(lines.angle_min_deg) | np.isfinite(lines.angle_max_deg)) & ~self.is_link
        sizes_mw = (np.where(mw > 0, mw, self.rating_mw(state)) for mw in (-low_mw, high_mw))
        return FlowLimits(*(np.where(is_rated, mw, np.inf) for mw in sizes_mw))

    def is_conditional(self, state: State) -> bool:
        """Whether a plan can escape the state: the outage of a corridor that may stay unbuilt.

        That counts only where the rules after an outage are stricter than the intact ones.
        """
        return self.loses_circuit(state) and self.existing[state.outage] == 0 and self.outages_tighten

    def rules_for_any_plan(self, state: State) -> tuple[FlowLimits, Injections]:
        """While a conditional state's corridor is unbuilt it is the intact network, so that must fit."""
        limits, injections = self.limits(state), self.injections(state)
        if not self.is_conditional(state):
            return limits, injections
        generation_mw = np.maximum(injections.generation_mw, self.intact_generation_mw[state.period])
        return limits.widened_to(self.intact_limits), Injections(injections.load_mw, generation_mw)

    @cached_property
    def outages_tighten(self) -> bool:
        """Whether any limit on a flow or a generator is stricter after an outage."""
        intact, outage = self.intact_limits, self.outage_limits
        return bool(
            (outage.low_mw > intact.low_mw).any()
            or (outage.high_mw < intact.high_mw).any()
            or (self.outage_generation_mw < self.intact_generation_mw).any()
        )

    def describe(self, state: State) -> str:
        parts = [f"stage {self.stage_of[state.period] + 1}"] if self.stage_count > 1 else []
        parts += [*self.timetable.describe(state.period), self.describe_outage(state.outage)]
        return ", ".join(parts)

    def describe_outage(self, outage: int) -> str:
        if outage >= self.corridor_count:
            return f"outage of generator {self.fleet.name[outage - self.corridor_count]}"
        return "intact" if outage == INTACT else f"outage of {self.system.corridor_name(outage)}"

    def _tabulate_injections(self) -> float:
        """Returns the most MW that loads and fixed injections come to in any state."""
        fleet, mode, shape = self.fleet, self.mode, (self.period_count, self.bus_count)
        self.load_mw: Floats = np.zeros(shape)
        self.intact_generation_mw: Floats = np.zeros(shape)
        self.outage_generation_mw = (
            np.zeros(shape) if mode.resched_after_outage else self.intact_generation_mw
        )
        self.has_load, self.has_generation = np.zeros((2, self.bus_count), dtype=bool)  # in any state
        most_mw = 0.0
        for periods in self.timetable.runs(max(self.bus_count, len(fleet))):
            ranges = fleet.ranges(periods)
            load_mw = self.load_mw[periods] = self.timetable.load_mw(periods) - fleet.by_bus(ranges.least_mw)
            # No bus can deliver more than all load. Where prices count, that limit must not bind and get one.
            total_mw = load_mw.clip(min=0).sum(axis=1, keepdims=True) * (1 + mode.counts_operation)
            self.outage_generation_mw[periods] = np.minimum(fleet.by_bus(ranges.outage_mw), total_mw)
            self.intact_generation_mw[periods] = np.minimum(fleet.by_bus(ranges.intact_mw), total_mw)
            self.has_load |= load_mw.any(axis=0)
            lost_mw = np.abs(ranges.least_mw).max(initial=0.0) * mode.generator_outages
            most_mw = max(most_mw, float(np.abs(load_mw).sum(axis=1).max() + lost_mw))
        self.has_generation |= self.intact_generation_mw.any(axis=0) | self.outage_generation_mw.any(axis=0)
        self.has_generation[fleet.bus] |= mode.tells_generators_apart
        return most_mw

    def _outage_list(self) -> Bools:
        if self.mode.outages is None:
            return np.full(self.corridor_count, self.mode.secure)
        can_fail = np.zeros(self.corridor_count, dtype=bool)
        for entry in self.mode.outages:
            can_fail[self._corridors_named(entry)] = True
        return can_fail

    def _corridors_named(self, entry: int | str) -> list[int]:
        if isinstance(entry, int):
            found = [entry - 1] if 1 <= entry <= self.corridor_count else []
        else:
            dashes = [at for at, character in enumerate(entry) if character == "-"]
            found = [k for at in dashes for k in self.system.corridors_between(entry[:at], entry[at + 1 :])]
        if not found:
            raise InputError(
                f"mode.outages: {entry!r} is no corridor of {self.system.name}; give a row number from 1 to "
                f"{self.corridor_count} or a pair of buses such as {self.system.corridor_name(0)}"
            )
        return found

    def _check_size(self) -> None:
        limit = MAX_AC_BUS_STATES if self.mode.is_ac else MAX_BUS_STATES
        if self.bus_states > limit:
            state_count = self.bus_states // self.bus_count
            raise InputError(
                f"{self.system.name}: {state_count:,} operating states of {self.bus_count:,} buses are past "
                f"the limit of {limit:,} for their product{' with mode.network=ac' * self.mode.is_ac}; "
                "list fewer with mode.outages, or give fewer hours"
            )
