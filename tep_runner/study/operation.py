"""How a plan is run in the study. Where generation may move, one dispatch of many has to be chosen."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.models.even_dispatch_lp import EvenDispatchLp
from tep_runner.models.program import Effort
from tep_runner.network.ac.check import CheckedPoint
from tep_runner.network.dc.states import StateSolver
from tep_runner.network.dc.verifier import PlanStates, is_large
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State

_MOST_LP_FLOWS = 10_000  # periods x corridors: with more, HiGHS would take many seconds


class Point(NamedTuple):
    """An intact state."""

    above_least_mw: Floats  # by generator
    flow_mw: Floats  # in AC: the MVA of the more loaded end, with the sign of the MW
    lmp_per_mwh: Floats | None = None  # by bus
    ac: CheckedPoint | None = None


class Operator:
    def __init__(self, problem: Problem, plan: Plan, poll: Callable[[], None] = lambda: None) -> None:
        self.problem, self.plan, self._poll = with_prices(problem), plan, poll
        self.circuits, mode = problem.circuits(plan), self.problem.mode
        self.has_prices = mode.counts_operation and bool(self.problem.fleet.offers.cost_per_mwh.any())
        self._by_lp = problem.period_count * problem.corridor_count <= _MOST_LP_FLOWS and not (
            mode.limits_redispatch and is_large(problem)
        )
        kind = DispatchLp if self.has_prices else EvenDispatchLp
        self._lp = lru_cache(maxsize=1)(lambda stage: kind(self.problem, Effort(), self.circuits[stage]))
        self._plain = PlanStates(self.problem, plan)

    @property
    def rule(self) -> str:
        """Which dispatch it is."""
        problem = self.problem
        spare_mw = problem.intact_generation_mw.sum(axis=1) - problem.load_mw.sum(axis=1)
        if not problem.mode.rescheduling and (spare_mw <= 1e-3 * np.abs(problem.load_mw).sum(axis=1)).all():
            return "the fixed dispatch"
        if self.has_prices:
            return "the cheapest dispatch"
        if self._by_lp:
            return "the dispatch with the lowest peak loading"
        return (
            "one secure dispatch of many"
            if problem.mode.limits_redispatch
            else "a dispatch that leaves margins where it can"
        )

    def compile(self) -> None:
        """Do now what the first outage would."""
        if self.problem.states_per_period > 1 or is_large(self.problem):
            self._solver.compile()

    def intact(self, period: int) -> Point:
        """If it cannot be served, as it is after the least shedding."""
        problem, stage, periods = self.problem, self.problem.stage_of[period], np.array([period])
        if self._by_lp:
            dispatch = self._lp(stage).solve(period, partial(self._plain.shedding_mw, period))
            if dispatch.is_served:
                above_least_mw = dispatch.output_mw - problem.fleet.ranges(periods).least_mw[0]
                prices = (
                    self._lp(stage).lmps_of_one_more_mwh(dispatch.lmp_per_mwh) if self.has_prices else None
                )
                return Point(above_least_mw, dispatch.flow_mw, prices)
        elif self.has_prices or problem.mode.limits_redispatch:
            if found := self._solver.cheapest_dispatch(period, self.circuits[stage]):
                return Point(
                    *found[:2], found[2] if self.has_prices and not problem.mode.limits_redispatch else None
                )
        else:
            self._solver.make_room(self.plan, period)
            _, flow_mw, is_served = next(self._quick.flows_mw(period, np.array([INTACT])))
            if is_served[0]:
                ends, flows_mw = np.append(problem.from_bus, problem.to_bus), np.append(flow_mw, -flow_mw)
                return self._shared_out(
                    period,
                    problem.load_mw[period] + np.bincount(ends, flows_mw, problem.bus_count),
                    flow_mw[:, 0],
                )
        operation = self._plain.operation(State(period))
        if operation is None:
            return Point(np.zeros(len(problem.fleet)), np.zeros(problem.corridor_count))
        return self._shared_out(period, operation.generation_mw, operation.flow_mw)

    def after_outages(self, period: int, point: Point) -> Iterator[tuple[Ints, Floats, Bools]]:
        """As `PlanStates.flows_mw`. The dispatch stays as it is if it can, and else moves just enough."""
        problem, fleet = self.problem, self.problem.fleet
        outages = problem.outages(period, self.circuits[problem.stage_of[period]])[1:]
        of_circuits = outages < problem.corridor_count
        start_mw, injections = point.above_least_mw, None
        if problem.mode.limits_redispatch:
            start_mw = np.minimum(start_mw, fleet.ranges(np.array([period])).reach_mw[0])
            injections = problem.near_dispatch(period, point.above_least_mw)
        for chosen, output_mw, own in (
            (of_circuits, start_mw, injections),
            (~of_circuits, point.above_least_mw, None),
        ):
            if chosen.any():
                self._solver.start_from(period, fleet.by_bus(output_mw), point.flow_mw)
                yield from self._quick.flows_mw(period, outages[chosen], own)

    def _shared_out(self, period: int, generation_mw: Floats, flow_mw: Floats) -> Point:
        """Each bus's generators run at the same share of their room."""
        fleet = self.problem.fleet
        room_mw = fleet.ranges(np.array([period])).intact_mw[0]
        return Point(
            room_mw * (generation_mw / fleet.by_bus(room_mw).clip(min=1e-12))[fleet.bus].clip(0, 1), flow_mw
        )

    @cached_property
    def _solver(self) -> StateSolver:
        return StateSolver(self.problem, Effort())

    @cached_property
    def _quick(self) -> PlanStates:
        return PlanStates(self.problem, self.plan, self._poll, self._solver)


def with_prices(problem: Problem) -> Problem:
    """Prices choose the dispatch even where the objective leaves them out."""
    system, mode = problem.system, problem.mode
    units = system.generators or (system.breakdown and system.breakdown.generators)
    if (
        mode.counts_operation
        or not mode.rescheduling
        or not (units and (units.cost_per_mwh.any() or any(units.curve)))
    ):
        return problem
    return Problem(
        replace(system, cost_unit=1.0), mode.model_copy(update={"objective": "total"}), problem.installed_mvar
    )
