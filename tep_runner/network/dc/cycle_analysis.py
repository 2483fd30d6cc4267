"""DC analysis where an intact state can do more than the kernels know: see `left_out_when_intact`.

The kernels still decide each outage, and clear most intact states. Only where they fail one is its
cycle solved.
An intact state then fails if it needs the stores, and its cycle cannot be served.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from tep_runner.network.analysis import Analysis, Failure
from tep_runner.network.dc.analysis import DcAnalysis
from tep_runner.network.dc.compiled import Kernels
from tep_runner.network.dc.cycles import Cycles
from tep_runner.network.dc.representative_cycles import CyclePricer
from tep_runner.network.pricer import Pricer
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan


class CycleAnalysis(DcAnalysis):
    def __init__(self, kernels: Kernels, cycles: Cycles, by_lp: bool = False) -> None:
        super().__init__(kernels, by_lp)
        self._cycles, self.kernels = cycles, None
        self._doubts_scopf = self.problem.has_storage and self.problem.mode.limits_redispatch

    def violation(self, plan: Plan, cutoff_mw: float, changed: int = 0) -> tuple[float, State | None]:
        fast = None if self._by_lp else self._by_kernels(plan, cutoff_mw, changed)
        if fast and (fast[1] is None or not self._is_doubtful(fast[1])):
            return fast
        return Analysis.violation(self, plan, cutoff_mw)

    def worst_states(self, plan: Plan) -> dict[State, float]:
        worst = super().worst_states(plan)
        for state in list(filter(self._is_doubtful, worst)):
            del worst[state]
            failures = [
                self.failure(plan, each) for each in self.problem.states(plan, np.array([state.period]))
            ]
            if self._doubts_scopf and not any(failures):
                failures = [self._scopf_failure(plan, state.period, inf)]
            # The intact state comes first, and an outage that adds nothing to it is not the worst.
            found = max(
                filter(None, failures),
                key=lambda each: round(each.shed_mw / self.problem.unit_mw, 3),
                default=None,
            )
            worst |= {found.state: found.shed_mw} if found else {}
        return worst

    def pricer(self) -> Pricer:
        return (
            CyclePricer(self.problem, self._cycles, self.effort)
            if self.problem.has_storage
            else super().pricer()
        )

    def operating_costs(self, plan: Plan, count: int) -> Iterator[float]:
        """A cycle counts with its first period."""
        if not self.problem.has_storage:
            yield from super().operating_costs(plan, count)
            return
        for period in self.periods[:count].tolist():
            if (cycle := self.problem.timetable.cycle_of(period)).start == period:
                found = self._cycles.lately[period] = self._cycles.cost(plan, cycle, self.effort)
                yield found.cost if found.is_served else inf

    def _is_doubtful(self, state: State) -> bool:
        return state.is_intact or self._doubts_scopf

    def _first_single_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        while True:
            states, failure = super()._first_single_failure(plan, states, cutoff_mw, recall, explain)
            if failure is None or not failure.state.is_intact:
                return states, failure
            if confirmed := self._confirmed(plan, failure):
                return states, confirmed
            states, recall = states[0 if failure.is_recalled else 1 :], False

    def _failure_by_lp(self, plan: Plan, state: State) -> Failure:
        if not (state.is_intact and self.problem.has_storage):
            return super()._failure_by_lp(plan, state)
        return self._confirmed(plan, Failure(state, inf)) or Failure(state, 0.0)

    def _scopf_failure(
        self, plan: Plan, period: int, cutoff_mw: float, explain: bool = False
    ) -> Failure | None:
        failure = super()._scopf_failure(plan, period, cutoff_mw, explain)
        return self._confirmed(plan, failure) if failure and self._doubts_scopf else failure

    def _scopf_failure_by_lp(self, plan: Plan, period: int) -> Failure | None:
        if not self._doubts_scopf:
            return super()._scopf_failure_by_lp(plan, period)
        return self._confirmed(plan, Failure(State(period), inf))

    def _confirmed(self, plan: Plan, failure: Failure) -> Failure | None:
        cycle = self.problem.timetable.cycle_of(failure.state.period)
        shed_mw, sensitivity_mw = self._cycles.shedding(plan, cycle, self.effort)
        if shed_mw == 0:
            return None
        if self._doubts_scopf and failure.sensitivity_mw.size and not failure.state.is_intact:
            sensitivity_mw = failure.sensitivity_mw  # the plain LP's duals say nothing of the outages' flows
        return failure._replace(shed_mw=min(shed_mw, failure.shed_mw), sensitivity_mw=sensitivity_mw)
