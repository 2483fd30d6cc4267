"""The shedding, cost and flows of one plan's states, from code that takes nothing from the kernels on trust.

Each state takes the plain LP. On a large problem, a state is spared that if a power flow shows it served.
"""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial

import numpy as np

from tep_runner.models.dispatch_lp import Dispatch, DispatchLp
from tep_runner.models.effort import Effort
from tep_runner.models.state_lp import Operation, SheddingLp
from tep_runner.network.dc.compiled import Kernels
from tep_runner.network.dc.cost_check import CostCheck
from tep_runner.network.dc.limits import shortfall_of
from tep_runner.network.dc.outage_check import OutageCheck
from tep_runner.network.dc.power_flow_check import PowerFlowCheck
from tep_runner.network.operator import AfterContingencies
from tep_runner.network.verifier import Priced, Shortfall, Verifier
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.errors import InputError
from tep_runner.problem.injections import Injections
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_POINTS_AT_ONCE = 50_000  # buses x states: few enough to stay in the processor's cache
_SAME_COST = 5e-8  # the kernels move prices a little, to break ties


class DcVerifier(Verifier):
    def __init__(
        self, problem: Problem, plan: Plan, poll: Callable[[], None], proposer: Callable[[], Kernels | None]
    ) -> None:
        """The `proposer` suggests operating points. Those that `PowerFlowCheck` rejects take the LP."""
        super().__init__(problem, plan)
        problem = self.problem
        problem.injections.tabulated()
        self._effort, self._proposer, self._check = Effort(poll=poll), proposer, PowerFlowCheck(problem)
        self._cost_check = CostCheck(problem, self._check.incidence)
        prices = np.abs(
            problem.fleet.offers.cost_per_mwh[problem.fleet.is_generator[problem.fleet.offers.generator]]
        )
        self._usual_per_mwh = float(np.median(prices[prices > 0])) if prices.any() else 0.0
        self.solved_count = 0  # of the states that were asked for: those that no screening cleared
        self._outage_check = lru_cache(maxsize=1)(partial(_outage_check, problem, self.circuits))
        self._lp = cache(partial(SheddingLp, problem, self._effort))
        self._dispatch_lp = lru_cache(maxsize=1)(partial(_dispatch_lp, problem, self._effort, self.circuits))

    def shedding_mw(self, period: int, contingencies: Ints, injections: Injections | None = None) -> Floats:
        """Of each state, with a dispatch of its own. `injections` take the place of theirs.

        With storage an intact state, which must come first, sheds what it does in the dispatch of its cycle.
        """
        if self.problem.has_storage and contingencies[0] == INTACT:
            intact_mw = self.dispatch(period).unserved_mw.get(INTACT, 0.0)
            others_mw = self.shedding_mw(period, contingencies[1:]) if len(contingencies) > 1 else np.zeros(0)
            return np.append(intact_mw, others_mw)
        problem, shed_mw = self.problem, np.full(len(contingencies), np.inf)
        if (contingencies >= problem.contingencies.pairs.first).all():
            shed_mw = self._screened_pairs(period, contingencies, injections)
        elif len(contingencies) > 1 and injections is None and (proposer := self._proposer()):
            with proposer.effort.polling(self._effort.poll):
                proposer.make_room(self.plan, period)
        waiting = np.flatnonzero(shed_mw > problem.tolerance_mw)
        self.solved_count += len(waiting)
        for run, _, checked_mw in self._checked_proposals(period, contingencies[waiting], injections):
            shed_mw[waiting[run]] = checked_mw
        for at in np.flatnonzero(shed_mw > problem.tolerance_mw):
            self._effort.poll()
            state = State(period, int(contingencies[at]))
            shed_mw[at] = self._lp().shedding_mw(state, problem.circuits_in(self.plan, state), injections)
        return shed_mw

    def _screened_pairs(self, period: int, pairs: Ints, injections: Injections | None) -> Floats:
        """What the point of their first outage sheds, for those that survive at it; else inf."""
        firsts, seconds = self.problem.contingencies.pairs.corridors_of(pairs)
        shed_mw = np.full(len(pairs), np.inf)
        for first in np.unique(firsts).tolist() if (proposer := self._proposer()) else ():
            assert proposer is not None
            if injections is None:
                with proposer.effort.polling(self._effort.poll):
                    proposer.make_room(self.plan, period, first)
            _, flow_mw, (first_mw,) = next(self._checked_proposals(period, np.array([first]), injections))
            if first_mw <= self.problem.tolerance_mw:
                check, own = (
                    self._outage_check(self.problem.stage_of[period]),
                    np.flatnonzero(firsts == first),
                )
                shed_mw[own[check.survivors(State(period, first), flow_mw[:, 0], seconds[own])]] = first_mw
        return shed_mw

    def shortfall(self, state: State) -> Shortfall:
        return shortfall_of(
            self.problem, state, self.problem.circuits_in(self.plan, state), self.operation(state)
        )

    def intact_loading(self) -> Floats:
        """Where generation may move, it is under one least-shedding dispatch of many."""
        problem, loading = self.problem, np.zeros(1)
        for period, stage in enumerate(problem.stage_of.tolist()):
            if problem.has_storage:
                flow_mw = self.dispatch(period).flow_mw
            else:
                flow_mw = next(self.flows_mw(period, np.array([INTACT]))).flow_mw[:, 0]
            limit_mw = self.circuits[stage].clip(min=1) * problem.limits(State(period)).rating_mw
            loading = np.maximum(loading, np.abs(flow_mw) / limit_mw)
        return loading

    def dispatch(self, period: int) -> Dispatch:
        self._effort.poll()
        return self._dispatch_lp(self.problem.stage_of[period]).solve(period, self.shedding_mw)

    def priced(self, period: int) -> Priced:
        found, stores, burnt_mw = self.dispatch(period), self.problem.system.storage, 0.0
        if stores is not None:
            discharge_mw = found.output_mw[self.problem.fleet.stores] + found.charge_mw
            burnt_mw = float(
                np.minimum(found.charge_mw, discharge_mw / stores.efficiency) @ (1 - stores.efficiency)
            )
        return Priced(found.cost_per_h, found.output_mw, found.unserved_mw, burnt_mw)

    def shown_secure(self, period: int) -> Priced | None:
        """From the kernels' SCOPF dispatch, once it is shown to serve every state, and to be the cheapest."""
        problem, stage = self.problem, self.problem.stage_of[period]
        if (
            not problem.mode.limits_redispatch
            or problem.has_storage
            or (proposer := self._proposer()) is None
        ):
            return None
        self._effort.poll()
        with proposer.effort.polling(self._effort.poll):
            if (proposal := proposer.scopf_dispatch(self.plan, period)) is None:
                return None
        (output_mw, point, duals), ranges = proposal, problem.fleet.ranges(np.array([period]))
        output_mw = output_mw.clip(0.0, ranges.intact_mw[0])
        if not self._is_secure(period, output_mw, point):
            return None
        if not problem.mode.counts_operation:
            return Priced(0.0, ranges.least_mw[0] + output_mw)
        cost = problem.fleet.cost_per_h(period, output_mw)
        least = self._cost_check.bound_per_h(period, self.circuits[stage], duals)
        allowed = _SAME_COST * max(
            abs(cost), self._usual_per_mwh * output_mw.sum()
        )  # an hour may cost nothing
        if cost - least > allowed:  # the LP needs only the outages that shape the dispatch
            least = self._dispatch_lp(stage).bound_per_h(period, np.unique(duals.contingencies[1:]).tolist())
        return Priced(cost, ranges.least_mw[0] + output_mw) if abs(cost - least) <= allowed else None

    def _is_secure(self, period: int, output_mw: Floats, point: Floats) -> bool:
        """Whether these outputs serve the intact state at this point, and each outage within their reach."""
        problem, stage = self.problem, self.problem.stage_of[period]
        fixed = Injections(
            problem.injections.load_mw[period] - problem.fleet.by_bus(output_mw), np.zeros(problem.bus_count)
        )
        flow_mw, shed_mw = self._check.flows_and_shedding(
            period, self.circuits[stage], np.array([INTACT]), point, fixed
        )
        if shed_mw[0] > problem.noise_mw:
            return False
        corrective = problem.injections.corrective(period, output_mw)
        for batch in problem.contingencies.corrected(period, self.circuits[stage]):
            is_doubted, is_single = np.ones(len(batch), dtype=bool), batch < problem.corridor_count
            if is_single.any():
                is_doubted[is_single] = ~self._outage_check(stage).survivors(
                    State(period), flow_mw[:, 0], batch[is_single]
                )
            if (
                is_doubted.any()
                and self.shedding_mw(period, batch[is_doubted], corrective).max() > problem.tolerance_mw
            ):
                return False
        return True

    def flows_mw(
        self, period: int, contingencies: Ints, injections: Injections | None = None
    ) -> Iterator[AfterContingencies]:
        problem = self.problem
        for run, flow_mw, shed_mw in self._checked_proposals(period, contingencies, injections):
            is_served = shed_mw <= problem.tolerance_mw
            for at in np.flatnonzero(~is_served):
                operation = self.operation(State(period, int(contingencies[run[at]])), injections)
                flow_mw[:, at] = 0.0 if operation is None else operation.flow_mw
                is_served[at] = operation is not None and operation.shed_mw.sum() <= problem.tolerance_mw
            yield AfterContingencies(contingencies[run], flow_mw, is_served)

    def operation(self, state: State, injections: Injections | None = None) -> Operation | None:
        self._effort.poll()
        return self._lp().operate(state, self.problem.circuits_in(self.plan, state), injections)

    def _checked_proposals(
        self, period: int, contingencies: Ints, injections: Injections | None
    ) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Runs of like states, as indices of `contingencies`, and what `PowerFlowCheck` finds of them."""
        problem, count = self.problem, len(contingencies)
        if (proposer := self._proposer()) is None:
            yield np.arange(count), np.zeros((problem.corridor_count, count)), np.full(count, np.inf)
            return
        built, size = self.circuits[problem.stage_of[period]], max(1, _POINTS_AT_ONCE // problem.bus_count)
        is_intact = contingencies == INTACT
        loses_generator = problem.contingencies.loses_generator(contingencies)
        is_changed = problem.contingencies.changes_injections(contingencies)
        with proposer.effort.polling(self._effort.poll):
            for kind in (is_intact, ~is_intact & ~is_changed, is_changed & ~loses_generator, loses_generator):
                chosen = np.flatnonzero(kind)
                for run in (chosen[at : at + size] for at in range(0, len(chosen), size)):
                    self._effort.poll()
                    own = problem.injections.of_like(period, contingencies[run], injections)
                    points = proposer.operating_points(self.plan, period, contingencies[run], injections)
                    yield run, *self._check.flows_and_shedding(period, built, contingencies[run], points, own)


def _outage_check(problem: Problem, circuits: Ints, stage: int) -> OutageCheck:
    return OutageCheck(problem, circuits[stage])


def _dispatch_lp(problem: Problem, effort: Effort, circuits: Ints, stage: int) -> DispatchLp:
    return DispatchLp(problem, effort, circuits[stage])


def proposer_for(problem: Problem) -> Kernels | None:
    """Not the search's own, whose stored dispatches would then depend on when it was checked."""
    try:
        return Kernels(problem, Effort()) if problem.is_large else None
    except InputError:  # too densely meshed for the kernels, but not for the LP
        return None
