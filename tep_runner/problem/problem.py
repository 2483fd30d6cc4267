"""A system under a mode: the numbers that models, evaluator and algorithms work on."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.graph import bridges
from tep_runner.problem.mode import Mode
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import ScaledCosts, power_of_ten
from tep_runner.problem.system import BASE_MVA, System

INTACT = -1
_SOLVER_NOISE = 1e-6  # in `unit_mw`
_AS_GOOD_AS_UNLIMITED = 1e3  # times the highest possible flow
MAX_BUS_STATES = 500_000_000  # one judgement of so many takes minutes


class State(NamedTuple):
    """An operating state: a period of the problem, and the corridor that has one circuit out."""

    period: int
    outage: int = INTACT


class FlowLimits(NamedTuple):
    """The range of one circuit's flow from its first bus to its second, per corridor."""

    low_mw: Floats
    high_mw: Floats

    def widened_to(self, other: "FlowLimits") -> "FlowLimits":
        return FlowLimits(np.minimum(self.low_mw, other.low_mw), np.maximum(self.high_mw, other.high_mw))


class Problem:
    """Which circuits to build so that every operating state serves its load at least cost."""

    def __init__(self, system: System, mode: Mode) -> None:
        self.system, self.mode = system, mode
        corridors = system.corridors
        self.bus_count, self.corridor_count = len(system.buses), len(corridors)
        self.from_bus, self.to_bus = corridors.from_bus, corridors.to_bus
        self.existing = corridors.existing
        self.susceptance = BASE_MVA / corridors.reactance_pu  # MW per radian, per circuit
        self.shift_rad = np.radians(corridors.shift_deg)

        last_stage = len(system.discount_factors) - 1
        self.periods = tuple(p for p in system.periods if mode.multistage or p.stage == last_stage)
        self.stage_count = last_stage + 1 if mode.multistage else 1
        self.stage_of: Ints = np.array([p.stage if mode.multistage else 0 for p in self.periods])
        self.discount = np.array(system.discount_factors if self.stage_count > 1 else [1.0])
        # The range of the new circuits in service, by stage and corridor.
        stage_numbers = np.arange(last_stage + 1)[-self.stage_count :, None] + 1
        self.most_built: Ints = corridors.max_new * (stage_numbers >= corridors.earliest_stage)
        self.least_built: Ints = corridors.min_new * (stage_numbers > last_stage)
        self.max_new: Ints = self.most_built[-1]
        self.circuit_cost: Floats = np.outer(self.discount, corridors.cost)

        intact_mw = self._generation(mode.rescheduling)
        consumed_mw = (-intact_mw).clip(min=0)  # a negative fixed dispatch
        self.load_mw: Floats = np.array([period.load_mw for period in self.periods]) + consumed_mw
        # The units of the solvers: 1 MW for all but the smallest and largest loads, and about 0.01 rad.
        self.unit_mw = power_of_ten(float(np.abs(self.load_mw).sum(axis=1).max()), 2, 5)
        self.unit_rad = 0.01 * power_of_ten(float(self.unit_mw / np.median(np.abs(self.susceptance))), -5, -2)
        self.noise_mw = _SOLVER_NOISE * self.unit_mw
        self.tolerance_mw = mode.shed_tolerance_mw + self.noise_mw
        # No generator can deliver more than the whole load; this also makes Inf finite.
        total_mw = self.load_mw.clip(min=0).sum(axis=1, keepdims=True)
        outage_mw = self._generation(mode.rescheduling or mode.resched_after_outage)
        self.intact_generation_mw: Floats = np.minimum(intact_mw + consumed_mw, total_mw)
        self.outage_generation_mw: Floats = np.minimum(outage_mw + consumed_mw, total_mw)

        self.has_load: Bools = np.abs(self.load_mw).max(axis=0) > 0  # by bus, in any period
        self.has_generation: Bools = (self.intact_generation_mw + self.outage_generation_mw).max(axis=0) > 0

        emergency_mw = np.where(
            np.isnan(corridors.emergency_rating_mw),
            corridors.rating_mw * mode.emergency_factor,
            corridors.emergency_rating_mw,
        )
        self.intact_limits = self._limits(corridors.rating_mw)
        self.outage_limits = self._limits(emergency_mw)
        self.can_fail = self._outage_list()
        if mode.skip_radial:
            self.can_fail &= ~bridges(system, self.existing)
        self.bus_states = self.bus_count * len(self.periods) * (1 + int(self.can_fail.sum()))  # at most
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
        if state.outage != INTACT and circuits[state.outage] > 0:
            circuits[state.outage] -= 1
        return circuits

    def circuits_at_most(self, state: State) -> tuple[Ints, Ints]:
        """The existing and the new circuits in service in a state, with every candidate built."""
        existing = self.circuits_in(self.empty_plan(), state)
        return existing, self.circuits_in(self.fullest_plan(), state) - existing

    def intact_states(self) -> list[State]:
        return [State(period) for period in range(len(self.periods))]

    def states(self, plan: Plan) -> list[State]:
        """Every state that the plan must serve, period by period, the intact one first."""
        circuits = self.circuits(plan)
        return [
            State(period, outage)
            for period, stage in enumerate(self.stage_of)
            for outage in (INTACT, *np.flatnonzero(self.can_fail & (circuits[stage] > 0)).tolist())
        ]

    def generation_mw(self, state: State) -> Floats:
        """The most that each bus may generate."""
        limits = self.intact_generation_mw if state.outage == INTACT else self.outage_generation_mw
        return limits[state.period]

    def limits(self, state: State) -> FlowLimits:
        return self.intact_limits if state.outage == INTACT else self.outage_limits

    def rating_mw(self, state: State) -> Floats:
        """The most that one circuit can carry in either direction. Always finite."""
        low_mw, high_mw = self.limits(state)
        return np.maximum(np.abs(low_mw), np.abs(high_mw))

    def is_conditional(self, state: State) -> bool:
        """Whether a plan can escape the state: the outage of a corridor that may stay unbuilt.

        That counts only where the rules after an outage are stricter than the intact ones.
        """
        return state.outage != INTACT and self.existing[state.outage] == 0 and self.outages_tighten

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
        period = self.periods[state.period]
        parts = [f"stage {period.stage + 1}"] if self.stage_count > 1 else []
        if period.scenario:
            parts.append(f"scenario {period.scenario}")
        intact = state.outage == INTACT
        parts.append("intact" if intact else f"outage of {self.system.corridor_name(state.outage)}")
        return ", ".join(parts)

    def _generation(self, rescheduled: bool) -> Floats:
        by_period = [self.system.generation_mw(period, rescheduled) for period in self.periods]
        if by_period[0] is None:
            column = "capacity_mw" if rescheduled else self.system.dispatch_column
            use = "to reschedule generation" if rescheduled else "as the fixed dispatch; try a _resched mode"
            raise InputError(
                f"{self.system.name} has no column {column} in its buses or generators table, which mode "
                f"{self.mode.name} needs {use}"
            )
        return np.array(by_period)

    def _limits(self, rating_mw: Floats) -> FlowLimits:
        corridors = self.system.corridors
        at_angle_limits = self.susceptance * (
            np.radians([corridors.angle_min_deg, corridors.angle_max_deg]) - self.shift_rad
        )
        ceiling_mw = self._flow_ceiling_mw()
        rating_mw = np.where(
            np.isinf(rating_mw), ceiling_mw, rating_mw.clip(max=_AS_GOOD_AS_UNLIMITED * ceiling_mw)
        )
        return FlowLimits(
            np.maximum(-rating_mw, at_angle_limits.min(axis=0)),
            np.minimum(rating_mw, at_angle_limits.max(axis=0)),
        )

    def _flow_ceiling_mw(self) -> float:
        """A finite stand-in for an unlimited rating.

        With positive reactances no circuit carries more than all load plus what the phase shifters
        circulate. Negative reactances can amplify a flow without bound, so they get a wide margin.
        """
        most_circuits = self.existing + self.max_new
        circulating_mw = np.abs(self.susceptance * self.shift_rad) @ most_circuits
        ceiling_mw = np.abs(self.load_mw).sum(axis=1).max() + 2 * circulating_mw + self.unit_mw
        return float(ceiling_mw * (100 if (self.susceptance < 0).any() else 1))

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
        if self.bus_states > MAX_BUS_STATES:
            state_count = self.bus_states // self.bus_count
            raise InputError(
                f"{self.system.name}: {state_count:,} operating states of {self.bus_count:,} buses are past "
                f"the limit of {MAX_BUS_STATES:,} for their product; list fewer with mode.outages"
            )
