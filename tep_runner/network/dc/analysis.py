"""DC contingency analysis: by the kernels, and by HiGHS where they cannot decide."""

from collections.abc import Iterator
from functools import cached_property, partial
from math import inf, nextafter

import numpy as np

from tep_runner.models.dispatch_lp import DispatchLp
from tep_runner.models.state_lp import Operation, SheddingLp
from tep_runner.network.analysis import Analysis, Failure
from tep_runner.network.dc.compiled import NO_ROWS, Kernels, state_rows
from tep_runner.network.dc.kernels.data import UNDECIDED
from tep_runner.network.dc.kernels.opf import VIOLATION_PRICE
from tep_runner.network.dc.pricing import ActivePrices, DcPricer
from tep_runner.network.plant_worth import worth_in_state
from tep_runner.network.pricer import Pricer
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.graph import islands
from tep_runner.problem.plan import Plan

_CALL_WORK = 40_000  # what the Python around one call takes


class DcAnalysis(Analysis):
    def __init__(self, kernels: Kernels, by_lp: bool = False) -> None:
        """`by_lp` judges whole plans by one LP for each state: the slow reference."""
        super().__init__(kernels.problem, kernels.effort)
        self._kernels, self.periods, self._by_lp, work = kernels, kernels.periods, by_lp, kernels.workspace
        # Compiled code cannot change a plan's plants.
        self.kernels = None if self.problem.has_plants else kernels
        has_shifters = len(work.grid.links) > work.grid.first_shifter
        self.by_power_flow, self.overload = work.grid.by_power_flow and not has_shifters, work.base.overload
        self.intact_penalty_mw = work.grid.intact_penalty_mw * self.problem.unit_mw

    def violation(self, plan: Plan, cutoff_mw: float, changed: int = 0) -> tuple[float, State | None]:
        fast = None if self._by_lp else self._by_kernels(plan, cutoff_mw, changed)
        return fast or super().violation(plan, cutoff_mw)

    def screened(self, plan: Plan) -> Ints:
        """Each intact state, then the contingencies that its dispatch may fail by their LODFs."""
        problem, circuits = self._kernels.equip(plan), self.problem.options.circuits(plan)
        rows, is_doubted = [], np.ones(len(problem.contingencies), dtype=bool)
        for slot, period in enumerate(self.periods.tolist()):
            contingencies = problem.contingencies.in_period(period, circuits[problem.stage_of[period]])
            if len(contingencies) > 1:
                self._kernels.screen_period(plan.added, slot)
                is_doubted[: problem.corridor_count] = ~self._kernels.workspace.flow.survives
            rows.append(state_rows(period, contingencies[is_doubted[contingencies]]))
            pairs = self._kernels.suspect_pairs(plan, slot, circuits[problem.stage_of[period]])
            rows += [state_rows(period, each) for each in pairs]
        return np.concatenate(rows)

    def failure(self, plan: Plan, state: State, cutoff_mw: float = inf) -> Failure | None:
        self._kernels.slot_of(state.period)
        return self._first_single_failure(plan, np.array([state]), cutoff_mw)[1]

    def first_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """If each is served alone but redispatch is limited, their periods are tried as a whole."""
        states = self._kernels.active(states)
        left, failure = self._first_single_failure(plan, states, cutoff_mw, recall, explain)
        if failure is None and self.problem.mode.limits_redispatch:
            for period in np.unique(states[:, 0]).tolist():
                if failure := self._scopf_failure(plan, period, cutoff_mw, explain):
                    return states[states[:, 0] >= period], failure
        return left, failure

    def single_failures(self, plan: Plan) -> Iterator[Failure]:
        """Of states that fail even with a dispatch of their own."""
        waiting = self.screened(plan)
        while (found := self._first_single_failure(plan, waiting, 0.0))[1] is not None:
            yield found[1]
            waiting = found[0][1:]

    def failures(self, plan: Plan, cutoff_mw: float = inf) -> Iterator[Failure]:
        served = dict.fromkeys(self.periods.tolist())
        if self._by_lp:
            singles = self._failures_among(super().screened(plan), partial(self._failure_by_lp, plan))
        else:
            singles = super().failures(plan, cutoff_mw)
        for failure in singles:
            served.pop(failure.state.period, None)
            yield failure
        for period in served if self.problem.mode.limits_redispatch else ():
            if self._by_lp:
                yield from filter(None, [self._scopf_failure_by_lp(plan, period)])
            else:
                yield from filter(None, [self._scopf_failure(plan, period, cutoff_mw)])

    def worst_states(self, plan: Plan) -> dict[State, float]:
        """Where a power flow decides, the MW are the period's overloads."""
        if self._by_kernels(plan, inf, 0) is None:
            return {each.state: each.shed_mw for each in self.failures(plan)}
        memory = self._kernels.workspace.memory
        size_mw = (
            memory.violation if self._kernels.workspace.grid.by_power_flow else memory.worst_mw
        ) * self.problem.unit_mw
        slots = np.flatnonzero(memory.violation)
        return {State(int(self.periods[at]), int(memory.worst_outage[at])): size_mw[at] for at in slots}

    def activate(self, slots: Ints, periods: Ints) -> None:
        self._kernels.activate(slots, periods)

    def set_base(self, plan: Plan) -> None:
        if not self._by_lp:
            self._kernels.equip(plan)
            self._kernels.judge_plan(plan.added, 0, inf, True)

    def best_of(
        self, gross: Ints, changed: Ints, handicap_mw: Floats, enough_mw: float, most_mw: float
    ) -> tuple[int, float, int] | None:
        if self._by_lp or self.kernels is None:
            return None
        unit_mw = self.problem.unit_mw
        amounts = handicap_mw / unit_mw, enough_mw / unit_mw, most_mw / unit_mw
        best, violation, judged = self._kernels.judge_batch(gross, changed, *amounts)
        return None if violation == UNDECIDED else (best, violation * unit_mw, judged)

    def solved_lp(self, plan: Plan, state: State) -> Operation | None:
        return self._lp_of(plan).operate(state, self.problem.circuits_in(plan, state))

    def pricer(self) -> Pricer:
        return DcPricer(self._kernels)

    def operating_costs(self, plan: Plan, count: int) -> Iterator[float]:
        stage_of, circuits = self.problem.stage_of[self.periods[:count]], self.problem.options.circuits(plan)
        self._kernels.equip(plan)
        for stage in np.unique(stage_of).tolist():
            cost, is_served = self._prices.cost(np.flatnonzero(stage_of == stage).copy(), circuits[stage])
            yield cost if is_served else inf

    @property
    def work(self) -> int:
        return self.effort.python_work + self._kernels.work

    @cached_property
    def _lp(self) -> SheddingLp:
        return SheddingLp(self.problem, self.effort)

    def _lp_of(self, plan: Plan) -> SheddingLp:
        self._lp.equip(plan)
        return self._lp

    @cached_property
    def _prices(self) -> ActivePrices:
        return ActivePrices(self._kernels)

    def _by_kernels(self, plan: Plan, cutoff_mw: float, changed: int) -> tuple[float, State | None] | None:
        unit_mw = self._kernels.equip(plan).unit_mw
        violation, slot, outage = self._kernels.judge_plan(plan.added, changed, cutoff_mw / unit_mw, False)
        if violation == UNDECIDED:
            return None
        # Rounding must not make a judgement that was cut off look complete.
        violation_mw = max(
            violation * unit_mw, nextafter(cutoff_mw, inf) if violation > cutoff_mw / unit_mw else 0.0
        )
        return violation_mw, State(int(self.periods[slot]), outage) if violation else None

    def _first_single_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """Each state has a dispatch of its own."""
        problem, kernels = self._kernels.equip(plan), self._kernels
        cutoff = max(cutoff_mw, problem.tolerance_mw) / problem.unit_mw
        self.effort.python_work += _CALL_WORK
        while True:
            solved, shed, slot, contingency = kernels.first_failure(
                plan.added, kernels.by_slot(states), cutoff, recall, explain, NO_ROWS
            )
            if shed == 0.0:
                return states[:0], None
            state, states = State(int(self.periods[slot]), contingency), states[max(solved - 1, 0) :]
            if shed != UNDECIDED:
                sensitivity_mw = kernels.workspace.flow.sensitivity * problem.unit_mw if explain else NO_ROWS
                if explain and problem.has_plants:
                    sensitivity_mw += self._worth_of_plants(plan, state)
                return states, Failure(state, shed * problem.unit_mw, sensitivity_mw, solved == 0)
            shed_mw = self._lp_of(plan).shedding_mw(state, problem.circuits_in(plan, state))
            if shed_mw > problem.tolerance_mw:
                return states, Failure(state, shed_mw, self._first_order_sensitivity(plan, state))
            states, recall = states[1:], False

    def _failure_by_lp(self, plan: Plan, state: State) -> Failure:
        self.effort.poll()
        return Failure(state, self._lp_of(plan).shedding_mw(state, self.problem.circuits_in(plan, state)))

    def _scopf_failure(
        self, plan: Plan, period: int, cutoff_mw: float, explain: bool = False
    ) -> Failure | None:
        """If no intact dispatch is within reach of one for every outage: the outage that is most to blame."""
        work, unit_mw, slot = self._kernels.workspace, self.problem.unit_mw, self._kernels.slot_of(period)
        self._kernels.equip(plan)
        violation = self._kernels.clear_market(
            slot, self.problem.circuits_in(plan, State(period)), cutoff_mw / unit_mw, explain
        )
        if violation == UNDECIDED:
            return self._scopf_failure_by_lp(plan, period)
        state = State(period, int(work.market.clearing[0]["outage"]))
        sensitivity_mw = work.flow.sensitivity * (unit_mw / VIOLATION_PRICE)
        if violation and self.problem.has_plants:  # where they would ease the outage that is most to blame
            self._kernels.note_cut_prices()
            sensitivity_mw += self._worth_of_plants(plan, state) / VIOLATION_PRICE
        return Failure(state, violation * unit_mw, sensitivity_mw) if violation else None

    def _worth_of_plants(self, plan: Plan, state: State) -> Floats:
        """At the prices of the state that the kernels have just failed."""
        work, problem = self._kernels.workspace, self._kernels.problem
        return worth_in_state(
            problem, state, problem.circuits_in(plan, state), -work.flow.price[work.grid.rank]
        )

    def _scopf_failure_by_lp(self, plan: Plan, period: int) -> Failure | None:
        problem = self.problem.equipped(plan)
        dispatch = DispatchLp(problem, self.effort, problem.circuits_in(plan, State(period))).solve(period)
        if dispatch.is_served:
            return None
        state, shed_mw = State(period, dispatch.worst_outage), dispatch.unserved_mw[dispatch.worst_outage]
        return Failure(state, shed_mw, np.zeros((2, problem.corridor_count)))

    def _first_order_sensitivity(self, plan: Plan, state: State) -> Floats:
        problem, circuits = self.problem.equipped(plan), self.problem.circuits_in(plan, state)
        operation, start, end = self._lp_of(plan).operate(state, circuits), problem.from_bus, problem.to_bus
        if operation is None:
            return np.zeros((2, problem.corridor_count))
        gain, island = operation.price[end] - operation.price[start], islands(problem.system, circuits > 0)
        across = operation.angle_rad[start] - operation.angle_rad[end] - problem.shift_rad
        is_bound = (island[start] == island[end]) & ~problem.is_link
        flow_mw = np.where(is_bound, problem.susceptance * across, np.copysign(inf, gain))
        sensitivity_mw = gain * flow_mw.clip(
            -problem.limits(state).rating_mw, problem.limits(state).rating_mw
        )
        sensitivity_mw = problem.options.net_worth(
            sensitivity_mw, circuits, operation.rating_price, problem.limits(state).rating_mw
        )
        of_plants_mw = (
            worth_in_state(problem, state, circuits, operation.price) if problem.has_plants else 0.0
        )
        return np.array([sensitivity_mw, -sensitivity_mw]) + of_plants_mw
