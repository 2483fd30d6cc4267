"""Single operating states of a plan: by the kernels, and by HiGHS where they cannot decide."""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from tep_runner.kernels.jit import specialised
from tep_runner.kernels.pinning import pinned
from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.models.program import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.network.dc.kernels.data import NO_SLOT, UNDECIDED
from tep_runner.network.dc.kernels.entry import first_failure, screen_period
from tep_runner.network.dc.kernels.opf import VIOLATION_PRICE, clear_market
from tep_runner.network.dc.workspace import (
    Measure,
    bind_kernels,
    build_workspace,
    load_periods,
    replaced_injections,
)
from tep_runner.problem.answers import Failure
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.graph import islands
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Injections, Problem, State

_NO_POINTS = np.zeros((0, 0))
_CALL_WORK = 40_000  # what the Python around one call takes
_LOADING_WORK = 50  # for each bus and generator of a period
_INACTIVE = -1


class StateSolver:
    """It works on the periods that it *holds*. It counts no effort: its callers say what states add up to."""

    def __init__(
        self, problem: Problem, effort: Effort, measure: Measure = "overload", periods: Ints | None = None
    ) -> None:
        self.problem, self.effort = problem, effort
        self._poll = lambda: effort.poll()  # the kernels hold its address
        self.periods = (
            problem.timetable.first_active_periods if periods is None else periods
        ).copy()  # by slot
        self.workspace = build_workspace(problem, len(self.periods), self._poll, measure)
        self.pinned = pinned(self.workspace)
        self.intact_penalty_mw = self.workspace.grid.intact_penalty_mw * problem.unit_mw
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

    @cached_property
    def lp(self) -> SheddingLp:
        return SheddingLp(self.problem, self.effort)

    def compile(self) -> None:
        _ = self._first_failure, self._screen_period

    def first_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """The first of these (period, outage) rows that sheds, and the rows from that one on.

        With `recall`, a state that fails for the same reason as under an earlier plan comes before them
        all, listed or not. That takes no LP. If each is served alone, their periods' ties are tried.
        """
        if not self.has_all_in_order:
            states = states[self._slot[states[:, 0]] != _INACTIVE]
        left, failure = self.first_single_failure(plan, states, cutoff_mw, recall, explain)
        if failure is None and self.problem.mode.limits_redispatch:
            for period in np.unique(states[:, 0]).tolist():
                if failure := self.scopf_failure(plan, period, cutoff_mw, explain):
                    return states[states[:, 0] >= period], failure
        return left, failure

    def first_single_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """The same for states of held periods, each with its own dispatch."""
        problem = self.problem
        cutoff = max(cutoff_mw, problem.tolerance_mw) / problem.unit_mw
        self.effort.python_work += _CALL_WORK
        while True:
            solved, shed, slot, outage = self._first_failure(
                self.pinned, plan.added, self._by_slot(states), cutoff, recall, explain, _NO_POINTS
            )
            if shed == 0.0:
                return states[:0], None
            state, states, recall = (
                State(int(self.periods[slot]), outage),
                states[max(solved - 1, 0) :],
                False,
            )
            if shed != UNDECIDED:
                sensitivity_mw = self.workspace.flow.sensitivity * problem.unit_mw if explain else _NO_POINTS
                return states, Failure(state, shed * problem.unit_mw, sensitivity_mw, solved == 0)
            shed_mw = self.lp.shedding_mw(state, problem.circuits_in(plan, state))
            if shed_mw > problem.tolerance_mw:
                return states, Failure(state, shed_mw, self._first_order_sensitivity(plan, state))
            states = states[1:]

    def scopf_failure(
        self, plan: Plan, period: int, cutoff_mw: float, explain: bool = False
    ) -> Failure | None:
        """If no intact dispatch is within reach of one for every outage: the outage that is most to blame."""
        problem, work, circuits = self.problem, self.workspace, self.problem.circuits_in(plan, State(period))
        cutoff = cutoff_mw / problem.unit_mw
        violation = self._clear_market(self.pinned, self._slot[period], circuits, cutoff, explain)
        if violation == UNDECIDED:
            return self.scopf_failure_by_lp(plan, period)
        state = State(period, int(work.market.clearing[0]["outage"]))
        sensitivity_mw = work.flow.sensitivity * (problem.unit_mw / VIOLATION_PRICE)
        return Failure(state, violation * problem.unit_mw, sensitivity_mw) if violation else None

    def scopf_dispatch(self, plan: Plan, period: int) -> tuple[Floats, list[int]] | None:
        """The cheapest outputs above the least, and the outages that shape them; None if there are none."""
        problem, market = self.problem, self.workspace.market
        if self._clear_market(
            self.pinned, self.slot_of(period), problem.circuits_in(plan, State(period)), 0.0, False
        ):
            return None
        rows = market.lp.size[0]["rows"]
        slots = market.lp.subject[:rows][market.lp.multiplier[:rows] > 0] - problem.corridor_count
        return market.unit_output * problem.unit_mw, np.unique(market.cut_outage[slots[slots >= 0]]).tolist()

    def scopf_failure_by_lp(self, plan: Plan, period: int) -> Failure | None:
        problem = self.problem
        dispatch = DispatchLp(problem, self.effort, problem.circuits_in(plan, State(period))).solve(period)
        if dispatch.is_served:
            return None
        state, shed_mw = State(period, dispatch.worst_outage), dispatch.unserved_mw[dispatch.worst_outage]
        return Failure(state, shed_mw, np.zeros((2, problem.corridor_count)))

    def suspects(self, plan: Plan) -> Ints:
        """Rows of (period, outage): each intact state, then the outages that its dispatch may fail."""
        problem, circuits = self.problem, self.problem.circuits(plan)
        rows, is_doubted = [], np.ones(problem.corridor_count + len(problem.fleet) + 1, dtype=bool)
        for slot, period in enumerate(self.periods.tolist()):
            outages = problem.outages(period, circuits[problem.stage_of[period]])
            if len(outages) > 1:
                self._screen_period(self.pinned, plan.added, slot)
                is_doubted[: problem.corridor_count] = ~self.workspace.flow.survives
            rows.append(_rows(period, outages[is_doubted[outages]]))
        return np.concatenate(rows)

    def make_room(self, plan: Plan, period: int) -> None:
        """Give the period an intact dispatch that most outages can keep, which speeds `operating_points`."""
        self._screen_period(self.pinned, plan.added, self.slot_of(period))

    def start_from(self, period: int, generation_mw: Floats, flow_mw: Floats) -> None:
        """Let all of the period's states set out from this dispatch, by bus, and these links' flows."""
        work, slot = self.workspace, self.slot_of(period)
        by_site = generation_mw[np.argsort(work.grid.rank)][work.sites.bus[: work.sites.generators]]
        work.dispatches.generation[slot] = np.append(by_site, flow_mw[work.grid.links]) / self.problem.unit_mw
        work.dispatches.slot[slot, :INTACT] = NO_SLOT

    def cheapest_dispatch(self, period: int, circuits: Ints) -> tuple[Floats, Floats, Floats] | None:
        """The outputs above the least, the flows, and the buses' prices without ties; None if it fails."""
        problem, work = self.problem, self.workspace
        if self._clear_market(self.pinned, self.slot_of(period), circuits, 0.0, True):
            return None
        market, zoned = work.market, len(work.units.bus) * work.market.zones
        flow = work.factor.weight * (work.flow.across - work.grid.shift)
        flow[work.grid.links] = market.output[zoned:-1]
        output = market.output[:zoned].reshape(-1, market.zones).sum(axis=1)
        lmp_per_mwh = -work.flow.price[work.grid.rank] * problem.fleet.dearest_per_mwh
        return output * problem.unit_mw, flow * problem.unit_mw, lmp_per_mwh

    def operating_points(
        self, plan: Plan, period: int, outages: Ints, injections: Injections | None = None
    ) -> Floats:
        """By state, in the columns: the buses' angles and then the links' flows of a dispatch that serves it.

        Zeros where there is none. `injections` take the slot of the period's own.
        """
        problem, grid, done, slot = self.problem, self.workspace.grid, 0, self.slot_of(period)
        points, states = np.zeros((len(outages), problem.bus_count + len(grid.links))), _rows(slot, outages)
        cutoff = problem.tolerance_mw / problem.unit_mw
        with replaced_injections(problem, self.workspace, slot, injections):
            while done < len(states):
                done += self._first_failure(
                    self.pinned, plan.added, states[done:], cutoff, False, False, points[done:]
                )[0]
        return points.T[np.append(grid.rank, np.arange(problem.bus_count, points.shape[1]))]

    def slot_of(self, period: int) -> int:
        """It takes in a period that it lacks, and with it the next ones, as they are mostly wanted too."""
        if self._slot[period] == _INACTIVE:
            slots = np.arange(len(self.periods))
            self.activate(slots, (period + slots) % self.problem.period_count)
        return int(self._slot[period])

    def _by_slot(self, states: Ints) -> Ints:
        if self.has_all_in_order:
            return states
        return np.column_stack([self._slot[states[:, 0]], states[:, 1]])

    def _first_order_sensitivity(self, plan: Plan, state: State) -> Floats:
        problem, circuits = self.problem, self.problem.circuits_in(plan, state)
        operation, start, end = self.lp.operate(state, circuits), problem.from_bus, problem.to_bus
        if operation is None:
            return np.zeros((2, problem.corridor_count))
        gain, island = operation.price[end] - operation.price[start], islands(problem.system, circuits > 0)
        across = operation.angle_rad[start] - operation.angle_rad[end] - problem.shift_rad
        is_bound = (island[start] == island[end]) & ~problem.is_link
        flow_mw = np.where(is_bound, problem.susceptance * across, np.copysign(inf, gain))
        sensitivity_mw = gain * flow_mw.clip(-problem.rating_mw(state), problem.rating_mw(state))
        return np.array([sensitivity_mw, -sensitivity_mw])

    @cached_property
    def _first_failure(self) -> Callable[..., tuple[int, float, int, int]]:
        bind_kernels(self.workspace)
        added = self.problem.empty_plan().added
        return specialised(first_failure, self.pinned, added, added.copy(), inf, False, False, _NO_POINTS)

    @cached_property
    def _clear_market(self) -> Callable[..., float]:
        bind_kernels(self.workspace)
        return specialised(clear_market, self.pinned, 0, self.problem.existing.copy(), 0.0, False)

    @cached_property
    def _screen_period(self) -> Callable[..., None]:
        bind_kernels(self.workspace)
        return specialised(screen_period, self.pinned, self.problem.empty_plan().added, 0)


def _rows(period: int, outages: Ints) -> Ints:
    return np.column_stack([np.full(len(outages), period), outages])
