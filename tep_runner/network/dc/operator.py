"""How a plan is run in the study of a DC problem."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.models.effort import Effort
from tep_runner.models.even_dispatch_lp import EvenDispatchLp
from tep_runner.network.dc.compiled import Kernels
from tep_runner.network.dc.cycles import Cycles
from tep_runner.network.dc.verifier import DcVerifier, proposer_for
from tep_runner.network.operator import AfterContingencies, Operator, Point
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.flow_limits import FlowLimits, full_load_mw
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_MOST_LP_FLOWS = 10_000  # periods x corridors: with more, HiGHS would take many seconds
_CYCLES_KEPT = 64
_SHEDDING_PRICE = 1e3  # times the dearest price, so that none is shed to save money
_CONTINGENCY_RULE = (
    "After an outage, generators move only as far as they must, which may leave a corridor at 100%."
)


class DcOperator(Operator):
    def __init__(
        self, problem: Problem, plan: Plan, poll: Callable[[], None], cycles: Cycles | None = None
    ) -> None:
        """`cycles` are the problem's, if they are at hand with their bases."""
        super().__init__(problem, plan)
        mode, kind = problem.mode, DispatchLp if self.has_prices or problem.has_storage else EvenDispatchLp
        has_few_flows = problem.period_count * problem.corridor_count <= _MOST_LP_FLOWS
        self._by_lp = has_few_flows and not (mode.limits_redispatch and problem.is_large)
        self._lp = lru_cache(maxsize=1)(lambda stage: kind(self.problem, Effort(), self.circuits[stage]))
        self._cycle = lru_cache(_CYCLES_KEPT)(lambda cycle: self._cycles.dispatches(plan, cycle, Effort()))
        self._plain = DcVerifier(self.problem, plan, lambda: None, cache(partial(proposer_for, self.problem)))
        self._quick = DcVerifier(self.problem, plan, poll, lambda: self._kernels)
        if cycles is not None and problem.mode.counts_operation:
            self._cycles = cycles
        self.rule = self._rule()
        self.contingency_rule = _CONTINGENCY_RULE if mode.rescheduling or mode.resched_after_outage else ""

    def _rule(self) -> str:
        problem = self.problem
        spare_mw = problem.injections.intact_generation_mw.sum(axis=1) - problem.injections.load_mw.sum(
            axis=1
        )
        if (
            not (problem.mode.rescheduling or problem.has_storage)
            and (spare_mw <= 1e-3 * np.abs(problem.injections.load_mw).sum(axis=1)).all()
        ):
            return "the fixed dispatch"
        if self.has_prices:
            return "the cheapest dispatch"
        if problem.has_storage:
            return "one dispatch of many that the stores allow"
        if self._by_lp:
            return "the dispatch with the lowest peak loading"
        return (
            "one secure dispatch of many"
            if problem.mode.limits_redispatch
            else "a dispatch that leaves margins where it can"
        )

    def full_load(self, periods: Ints, is_emergency: bool) -> FlowLimits:
        limits = self.problem.ratings.of_periods(periods, is_emergency)
        return full_load_mw(self.problem.system.corridors, limits, is_emergency)

    def compile(self) -> None:
        if self.problem.states_per_period > 1 or self.problem.is_large:
            self._kernels.compile_states()

    def intact(self, period: int) -> Point:
        problem, stage, periods = self.problem, self.problem.stage_of[period], np.array([period])
        if problem.has_storage:
            return self._in_its_cycle(period)
        if self._by_lp:
            dispatch = self._lp(stage).solve(period, self._plain.shedding_mw)
            if dispatch.is_served:
                above_least_mw = dispatch.output_mw - problem.fleet.ranges(periods).least_mw[0]
                prices = (
                    self._lp(stage).lmps_of_one_more_mwh(dispatch.lmp_per_mwh)
                    if self.has_prices and self.needs_prices
                    else None
                )
                return Point(above_least_mw, dispatch.flow_mw, prices)
        elif self.has_prices or problem.mode.limits_redispatch:
            if found := self._kernels.cheapest_dispatch(period, self.circuits[stage]):
                return Point(
                    *found[:2], found[2] if self.has_prices and not problem.mode.limits_redispatch else None
                )
        else:
            self._kernels.make_room(self.plan, period)
            _, flow_mw, is_served, _ = next(self._quick.flows_mw(period, np.array([INTACT])))
            if is_served[0]:
                ends, flows_mw = np.append(problem.from_bus, problem.to_bus), np.append(flow_mw, -flow_mw)
                return self._shared_out(
                    period,
                    problem.injections.load_mw[period] + np.bincount(ends, flows_mw, problem.bus_count),
                    flow_mw[:, 0],
                )
        if point := self._at_least_cost_of_shedding(period):
            return point
        operation = self._plain.operation(State(period))
        if operation is None:
            return Point(np.zeros(len(problem.fleet)), np.zeros(problem.corridor_count))
        return self._shared_out(period, operation.generation_mw, operation.flow_mw)

    def _in_its_cycle(self, period: int) -> Point:
        problem, cycle = self.problem, self.problem.timetable.cycle_of(period)
        if self._by_lp:
            found = self._lp(problem.stage_of[period]).solve(period, self._plain.shedding_mw)
        else:
            found = self._cycle(cycle)[period - cycle.start]
        if not found.is_served and (point := self._at_least_cost_of_shedding(period)):
            return point
        above_least_mw = (
            found.output_mw - problem.fleet.ranges(np.array(cycle)).least_mw[period - cycle.start]
        )
        prices = found.lmp_per_mwh if self.has_prices and found.is_served else None
        return Point(
            above_least_mw, found.flow_mw, prices, stored_mwh=found.stored_mwh, charge_mw=found.charge_mw
        )

    def _at_least_cost_of_shedding(self, period: int) -> Point | None:
        """For a period that fails. Most dispatches that shed least are far from how anyone would run it."""
        if not self.has_prices or self.problem.mode.value_of_lost_load:
            return None
        point = self._with_lost_load.intact(period)
        return point._replace(
            above_least_mw=point.above_least_mw[: len(self.problem.fleet)], lmp_per_mwh=None
        )

    @cached_property
    def _with_lost_load(self) -> "DcOperator":
        problem = self.problem
        rules = {
            "value_of_lost_load": _SHEDDING_PRICE * problem.fleet.dearest_per_mwh,
            "max_redispatch": None,
        }
        operator = DcOperator(
            Problem(problem.system, problem.mode.model_copy(update=rules)), self.plan, lambda: None
        )
        operator.needs_prices = False
        return operator

    def after_contingencies(self, period: int, point: Point) -> Iterator[AfterContingencies]:
        """The dispatch stays as it is if it can, and else moves just enough."""
        problem, fleet, outages = self.problem, self.problem.fleet, self.contingencies(period)
        of_circuits = ~problem.contingencies.loses_generator(outages)
        start_mw, injections = point.above_least_mw, None
        if problem.mode.limits_redispatch:
            start_mw = np.minimum(start_mw, fleet.ranges(np.array([period])).reach_mw[0])
            injections = problem.injections.corrective(period, point.above_least_mw)
        for chosen, output_mw, own in (
            (of_circuits, start_mw, injections),
            (~of_circuits, point.above_least_mw, None),
        ):
            if chosen.any():
                self._kernels.start_from(period, fleet.by_bus(output_mw), point.flow_mw)
                yield from self._quick.flows_mw(period, outages[chosen], own)

    def _shared_out(self, period: int, generation_mw: Floats, flow_mw: Floats) -> Point:
        """Each bus's generators run at the same share of their room."""
        fleet = self.problem.fleet
        room_mw = fleet.ranges(np.array([period])).intact_mw[0]
        return Point(
            room_mw * (generation_mw / fleet.by_bus(room_mw).clip(min=1e-12))[fleet.bus].clip(0, 1), flow_mw
        )

    @cached_property
    def _kernels(self) -> Kernels:
        return Kernels(self.problem, Effort())

    @cached_property
    def _cycles(self) -> Cycles:
        return Cycles(self.problem)
