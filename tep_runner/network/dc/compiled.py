"""The door to the kernels: one problem's workspace, and the compiled functions that work on it."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from math import inf
from typing import Any

import numpy as np

from tep_runner.kernels.jit import address_of, specialised
from tep_runner.kernels.pinning import pinned
from tep_runner.models.effort import Effort
from tep_runner.network.analysis import Measure
from tep_runner.network.dc.cost_check import Duals
from tep_runner.network.dc.kernels import entry, opf
from tep_runner.network.dc.kernels.data import NO_SLOT
from tep_runner.network.dc.kernels.multiples import with_multiples
from tep_runner.network.dc.kernels.redispatch import redispatch
from tep_runner.network.dc.kernels.violation import plan_violation
from tep_runner.network.dc.workspace import (
    build_workspace,
    load_injections,
    load_periods,
    replaced_injections,
)
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.injections import Injections
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

NO_ROWS = np.zeros((0, 0))  # in place of an array that a kernel need not fill
_LOADING_WORK = 50  # for each bus and generator of a period
_INACTIVE = -1


class Kernels:
    """They know periods by their slots, and count MW in `unit_mw`. Each compiles on first use."""

    def __init__(
        self, problem: Problem, effort: Effort, measure: Measure = "overload", periods: Ints | None = None
    ) -> None:
        self.problem, self.effort = problem, effort  # see `equip`
        self._poll = lambda: effort.poll()  # the kernels keep its address
        self.periods = (
            problem.timetable.first_active_periods if periods is None else periods
        ).copy()  # by slot
        self.workspace = build_workspace(problem, len(self.periods), self._poll, measure)
        self.pinned = pinned(self.workspace)
        self._slot = np.full(problem.period_count, _INACTIVE)
        self.activate(np.arange(len(self.periods)), self.periods.copy())

    def activate(self, slots: Ints, periods: Ints) -> None:
        load_periods(self.problem, self.workspace, slots, periods)
        self.effort.python_work += (
            _LOADING_WORK * len(periods) * (self.problem.bus_count + len(self.problem.fleet))
        )
        self._slot[self.periods], self.periods[slots] = _INACTIVE, periods
        self._slot[self.periods] = np.arange(len(self.periods))
        self.has_all_in_order = np.array_equal(self.periods, np.arange(self.problem.period_count))

    def equip(self, plan: Plan) -> Problem:
        """Load the plan's generators and stores. `problem` then has just those, and is returned."""
        if (problem := self.problem.equipped(plan)) is not self.problem:
            self.problem, header = problem, self.workspace.certificates.header
            load_injections(problem, self.workspace, np.arange(len(self.periods)), self.periods)
            header["credit"][header["outage"] >= problem.corridor_count] = 0  # these may no longer be states
            self.effort.python_work += (
                _LOADING_WORK * len(self.periods) * (problem.bus_count + len(problem.fleet))
            )
        return problem

    def slot_of(self, period: int) -> int:
        """It activates a period that it lacks, and the next ones, as they are mostly wanted too."""
        if self._slot[period] == _INACTIVE:
            slots = np.arange(len(self.periods))
            self.activate(slots, (period + slots) % self.problem.period_count)
        return int(self._slot[period])

    def active(self, states: Ints) -> Ints:
        """Those of the (period, contingency) rows whose period is."""
        return states if self.has_all_in_order else states[self._slot[states[:, 0]] != _INACTIVE]

    def by_slot(self, states: Ints) -> Ints:
        return states if self.has_all_in_order else np.column_stack([self._slot[states[:, 0]], states[:, 1]])

    @property
    def work(self) -> int:
        return int(self.workspace.meter[0]["work"])

    def compile_plans(self) -> None:
        _ = self.judge_plan

    def compile_batches(self) -> None:
        _ = self.judge_batch

    def compile_states(self) -> None:
        _ = self.first_failure
        if self.problem.mode.secure:
            _ = self.screen_period, self.problem.contingencies.pairs.exist and self._pair_suspects

    @cached_property
    def judge_plan(self) -> Callable[..., tuple[float, int, int]]:
        return self.judging(entry.judge_plan, self.problem.empty_plan().added, 0, inf, False)

    @cached_property
    def judge_batch(self) -> Callable[..., tuple[int, float, int]]:
        circuits = self.workspace.memory.circuits
        return self.judging(entry.judge_batch, circuits[None], circuits[0], np.zeros(1), inf, inf)

    @cached_property
    def first_failure(self) -> Callable[..., tuple[int, float, int, int]]:
        added = self.problem.empty_plan().added
        return self.bound(entry.first_failure, added, added.copy(), inf, False, False, NO_ROWS)

    @cached_property
    def screen_period(self) -> Callable[..., None]:
        return self.bound(entry.screen_period, self.problem.empty_plan().added, 0)

    @cached_property
    def _pair_suspects(self) -> Callable[..., int]:
        return self.bound(entry.pair_suspects, self.problem.empty_plan().added, 0, 0)

    def suspect_pairs(self, plan: Plan, slot: int, circuits: Ints) -> Iterator[Ints]:
        """Those that the screening does not clear, unless their first outage fails by itself."""
        pairs = self.problem.contingencies.pairs
        for first in pairs.corridors[circuits[pairs.corridors] > 0].tolist():
            count = self._pair_suspects(plan.added, slot, first)
            yield pairs.numbers(first, self.workspace.flow.seconds[:count])

    @cached_property
    def clear_market(self) -> Callable[..., float]:
        return self.bound(opf.clear_market, 0, self.workspace.memory.circuits[0], 0.0, False)

    def bound(self, kernel: Callable[..., Any], *example: object, prices: bool = False) -> Callable[..., Any]:
        """A kernel whose first argument is this workspace, for other arguments typed like the example."""
        meter, circuits = self.workspace.meter, self.workspace.memory.circuits[0]
        meter["redispatch"] = address_of(redispatch, self.pinned, 0, circuits, 0, 0.0, False)
        if self.workspace.grid.events.has_multiples:
            meter["multiples"] = address_of(with_multiples, self.pinned, 0, circuits, 0.0, 0.0)
        if self.workspace.grid.is_scopf or prices:
            meter["clear"] = address_of(opf.clear_market, self.pinned, 0, circuits, 0.0, False)
        return partial(specialised(kernel, self.pinned, *example), self.pinned)

    def judging(self, kernel: Callable[..., Any], *example: object) -> Callable[..., Any]:
        """The same for a kernel that calls `violation_of`."""
        circuits = self.workspace.memory.circuits
        self.workspace.meter["violation"] = address_of(plan_violation, self.pinned, circuits, 0, 0.0, False)
        return self.bound(kernel, *example)

    def scopf_dispatch(self, plan: Plan, period: int) -> tuple[Floats, Floats, Duals] | None:
        """The cheapest outputs above the least, their point as in `operating_points`, and the duals.

        None if there are none.
        """
        problem, work, market = self.equip(plan), self.workspace, self.workspace.market
        if self.clear_market(self.slot_of(period), problem.circuits_in(plan, State(period)), 0.0, False):
            return None
        rows = market.lp.size[0]["rows"]
        weight, slots = market.lp.multiplier[:rows], market.lp.subject[:rows] - problem.corridor_count
        is_binding = (weight > 0) & (slots >= 0)
        slots, weight = (
            slots[is_binding],
            problem.fleet.dearest_per_mwh * np.append(1.0, weight[is_binding])[:, None],
        )
        duals = Duals(
            np.append(INTACT, market.cut_outage[slots]),
            weight * np.vstack([work.flow.price, market.cut_price[slots]])[:, work.grid.rank],
            weight * np.vstack([work.flow.limit_price, market.cut_limit[slots]]),
        )
        point = np.append(
            market.angle[work.grid.rank],
            market.output[len(market.bus) - len(work.grid.links) : -1] * problem.unit_mw,
        )
        return market.unit_output * problem.unit_mw, point[:, None], duals

    def note_cut_prices(self) -> None:
        """After a clearing that explained itself: add its outages' prices to `flow.price`."""
        market = self.workspace.market
        rows = market.lp.size[0]["rows"]
        slots = market.lp.subject[:rows] - self.problem.corridor_count
        self.workspace.flow.price[:] += (
            market.lp.multiplier[:rows][slots >= 0] @ market.cut_price[slots[slots >= 0]]
        )

    def make_room(self, plan: Plan, period: int, first: int = INTACT) -> None:
        """Give a state a dispatch that most further outages can keep, which speeds `operating_points`."""
        self.equip(plan)
        if first == INTACT:
            self.screen_period(plan.added, self.slot_of(period))
        else:
            self._pair_suspects(plan.added, self.slot_of(period), first)

    def start_from(self, period: int, generation_mw: Floats, flow_mw: Floats) -> None:
        """Let all of the period's states set out from this dispatch, by bus, and these links' flows."""
        work, slot = self.workspace, self.slot_of(period)
        by_site = generation_mw[np.argsort(work.grid.rank)][work.sites.bus[: work.sites.generators]]
        link_mw = (flow_mw * self.problem.is_link)[work.grid.links]  # phase shifters find their angles anew
        work.dispatches.generation[slot] = np.append(by_site, link_mw) / self.problem.unit_mw
        work.dispatches.slot[slot, :INTACT] = NO_SLOT

    def cheapest_dispatch(self, period: int, circuits: Ints) -> tuple[Floats, Floats, Floats] | None:
        """The outputs above the least, the flows, and the intact state's LMPs; None if it fails."""
        problem, work = self.problem, self.workspace
        if self.clear_market(self.slot_of(period), circuits, 0.0, True):
            return None
        market, zoned = work.market, len(work.units.bus) * work.market.zones
        flow = work.factor.weight * (work.flow.across - work.grid.shift)
        flow[problem.is_link] = work.flow.link_mw[: work.grid.first_shifter]
        output = market.output[:zoned].reshape(-1, market.zones).sum(axis=1)
        lmp_per_mwh = -work.flow.price[work.grid.rank] * problem.fleet.dearest_per_mwh
        return output * problem.unit_mw, flow * problem.unit_mw, lmp_per_mwh

    def operating_points(
        self, plan: Plan, period: int, outages: Ints, injections: Injections | None = None
    ) -> Floats:
        """By state, in the columns: the buses' angles and then the links' flows of a dispatch that serves it.

        Zeros where there is none. `injections` take the slot of the period's own.
        """
        problem, grid, done, slot = self.equip(plan), self.workspace.grid, 0, self.slot_of(period)
        points = np.zeros((len(outages), problem.bus_count + len(grid.links)))
        states = state_rows(slot, outages)
        cutoff = problem.tolerance_mw / problem.unit_mw
        with replaced_injections(problem, self.workspace, slot, injections):
            while done < len(states):
                done += self.first_failure(plan.added, states[done:], cutoff, False, False, points[done:])[0]
        points[:, problem.bus_count :] *= problem.unit_mw
        return points.T[np.append(grid.rank, np.arange(problem.bus_count, points.shape[1]))]


def state_rows(period: int, outages: Ints) -> Ints:
    return np.column_stack([np.full(len(outages), period), outages])
