"""The one evaluator that every algorithm shares."""

from collections import OrderedDict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import cycle
from math import inf, nextafter
from typing import Literal, NamedTuple

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.kernels.jit import specialised
from tep_runner.models.program import Effort
from tep_runner.models.state_lp import Operation
from tep_runner.network.ac.dc_fit import plain_dc
from tep_runner.network.ac.judge import AcStates
from tep_runner.network.ac.pricing import AcPricer
from tep_runner.network.dc.kernels.data import UNDECIDED, Workspace
from tep_runner.network.dc.kernels.entry import judge_batch, judge_plan
from tep_runner.network.dc.pricing import Pricer
from tep_runner.network.dc.states import StateSolver
from tep_runner.network.dc.verifier import is_large
from tep_runner.network.dc.workspace import bind_kernels
from tep_runner.problem.answers import Failure
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State
from tep_runner.problem.settings import Count, Settings


class EvaluatorSettings(Settings):
    """The `evaluator.*` keys. See docs/configuration.md."""

    path: Literal["fast", "lp"] = "fast"
    violation: Literal["overload", "shedding"] = "overload"
    cache_plans: Count = 200_000


class Verdict(NamedTuple):
    cost: float  # the objective if feasible, and else the investment
    violation_mw: float  # 0 if feasible; only a lower bound unless `complete`
    complete: bool
    failing_state: State | None  # the worst one seen

    @property
    def feasible(self) -> bool:
        return self.violation_mw == 0.0


class Evaluator:
    """Judges plans, remembers recent verdicts and counts the effort.

    Among very many periods it judges only those that it holds. See `algorithms.critical_hours`.
    One that is given its `states` judges feasibility alone.
    """

    def __init__(
        self, problem: Problem, settings: EvaluatorSettings | None = None, states: StateSolver | None = None
    ) -> None:
        self.problem, self.settings = problem, settings or EvaluatorSettings()
        self.effort = states.effort if states else Effort()
        self.revision = 0  # rises when the verdicts and costs that it has given may no longer hold
        self._cache: OrderedDict[bytes, Verdict] = OrderedDict()
        self.overruled: dict[Plan, Verdict] = {}  # where verification found otherwise
        self._last_failure = State(0)
        self.states: StateSolver | AcStates
        self.pricer: Pricer | AcPricer | None = None
        self._is_compiled = self.settings.path == "fast" and not problem.mode.is_ac
        if problem.mode.is_ac:
            self.states = AcStates(problem, self.effort)
            self.pricer = AcPricer(self.states.solver) if problem.mode.is_priced else None
        else:
            self.states = states or StateSolver(problem, self.effort, self.settings.violation)
            self.pinned = self.states.pinned
            self.pricer = Pricer(self.states) if problem.mode.is_priced and states is None else None
        self.intact_penalty_mw = self.states.intact_penalty_mw
        # The slots in the order in which they make way: the least extreme first.
        self._giving_way = cycle(
            np.argsort(-(np.arange(len(self.states.periods)) % problem.timetable.active_rows), kind="stable")
        )
        if self._is_compiled:
            bind_kernels(self.workspace)
            if is_large(problem):
                self.states.compile()  # verification will need them
            added = problem.empty_plan().added
            self._judge_plan = specialised(judge_plan, self.pinned, added, 0, inf, False)

    def in_dc(self) -> "Evaluator":
        """Itself or, in AC, one on which to compile the kernels that proposals will need."""
        if not self.problem.mode.is_ac:
            return self
        evaluator = Evaluator(plain_dc(self.problem))
        evaluator.states.compile()
        return evaluator

    @property
    def dc_states(self) -> StateSolver:
        assert isinstance(self.states, StateSolver), "only in DC"
        return self.states

    @property
    def ac_states(self) -> AcStates:
        assert isinstance(self.states, AcStates), "only in AC"
        return self.states

    @property
    def workspace(self) -> Workspace:
        return self.dc_states.workspace

    @property
    def by_power_flow(self) -> bool:
        """Whether it judges in the quickest of its ways."""
        return not self.problem.mode.is_ac and bool(self.workspace.grid.by_power_flow)

    @cached_property
    def overload(self) -> Floats:
        """The base plan's, by period and corridor, kept up to date. In AC no limit is passed: it is zeros."""
        return (
            np.zeros(self.problem.circuit_cost.shape)
            if self.problem.mode.is_ac
            else self.workspace.base.overload
        )

    def judge(self, plan: Plan, cutoff_mw: float = inf, changed: int = 0) -> Verdict:
        """Stops once the violation is known to exceed the cut-off: pass 0 to learn only feasibility.

        `changed`, the corridor last altered, lets the states that such a change broke before go first.
        """
        if plan.added.shape != (shape := self.problem.circuit_cost.shape):  # the kernels check no bounds
            raise InputError(f"a plan here has the shape {shape} (stages, corridors), not {plan.added.shape}")
        if self.overruled and plan in self.overruled:
            return self.overruled[plan]
        verdict = self._cache.get(key := plan.key)
        if verdict is None or not (verdict.complete or verdict.violation_mw > cutoff_mw):
            self.effort.lp_count += 1
            violation_mw, state = self._violation(plan, cutoff_mw, changed)
            cost = self.problem.cost(plan) if violation_mw else self.objective(plan)
            verdict = Verdict(cost, violation_mw, violation_mw <= cutoff_mw, state)
            self._cache[key] = verdict
        self._cache.move_to_end(key)
        if len(self._cache) > self.settings.cache_plans:
            self._cache.popitem(last=False)
        return verdict

    def objective(self, plan: Plan) -> float:
        """By the kernels, in the user's money. It counts no effort."""
        return self.problem.cost(plan) + (self.pricer.of(plan).cost if self.pricer else 0.0)

    def serves_active_periods(self, plan: Plan) -> bool:
        """A second look at a plan that was counted, after `revision` may have risen."""
        known = self._cache.get(plan.key)
        return known.feasible if known else self.first_failing_state(plan) is None

    def first_failing_state(self, plan: Plan) -> State | None:
        """Neither remembered nor counted."""
        return self._violation(plan, 0.0, 0)[1]

    def take_in(self, periods: Ints) -> None:
        """Judge these too from now on, in slot of those that it has held longest."""
        new = np.setdiff1d(periods, self.states.periods)
        if len(new) > 0:
            self.dc_states.activate(np.fromiter(self._giving_way, np.int64, len(new)), new)
            self._revise()

    def refine_prices(self) -> bool:
        """See `Pricer.refine`."""
        is_refined = isinstance(self.pricer, Pricer) and self.pricer.refine()
        if is_refined:
            self._revise()
        return is_refined

    def _revise(self) -> None:
        self._cache.clear()  # a failure stands, but its state may no longer be held
        self.revision += 1

    def best_of(
        self, circuits: Ints, changed: Ints, handicap_mw: Floats, enough_mw: float, most_mw: float
    ) -> tuple[int, float] | None:
        """Which of `circuits[plan, stage, corridor]` has the least handicap plus violation, and its MW.

        Each is cut off by `most_mw` and the best before it; the first below `enough_mw` is taken.
        A plan whose handicap alone rules it out is neither judged nor counted.
        """
        if self._is_compiled and not self.overruled:
            unit_mw = self.problem.unit_mw
            best, violation, judged = self._judge_batch(
                self.pinned,
                circuits,
                changed,
                handicap_mw / unit_mw,
                enough_mw / unit_mw,
                most_mw / unit_mw,
            )
            if violation != UNDECIDED:
                self.effort.lp_count += judged
                return None if best < 0 else (best, violation * unit_mw)
        chosen, least_mw = None, most_mw
        for at, handicap in enumerate(handicap_mw.tolist()):
            if handicap < least_mw:
                plan = Plan.from_built(circuits[at] - self.problem.existing)
                violation_mw = self.judge(plan, least_mw - handicap, int(changed[at])).violation_mw
                if handicap + violation_mw < least_mw:
                    chosen, least_mw = (at, violation_mw), handicap + violation_mw
                    if least_mw < enough_mw:
                        break
        return chosen

    @property
    def work(self) -> int:
        """The effort so far, in about nanoseconds. Unlike time, it is the same in every run."""
        return self.effort.python_work + (
            0 if self.problem.mode.is_ac else int(self.workspace.meter[0]["work"])
        )

    @property
    def has_many_states(self) -> bool:
        """So many that the sum of their shedding takes too long: repair one state at a time."""
        return self.intact_penalty_mw > 0

    def compile_batches(self) -> None:
        """Do now what the first `best_of` would."""
        if self._is_compiled:
            _ = self._judge_batch

    def overrule(self, checked: Verification) -> None:
        """From now on, give the plain LP's verdict on this plan."""
        state, shed_mw = next(iter(checked.shed_mw.items()))
        self.overruled[checked.plan] = (
            Verdict(checked.cost, 0.0, True, None)
            if checked.feasible
            else Verdict(checked.cost, max(shed_mw, self.problem.tolerance_mw), True, state)
        )

    def set_base(self, plan: Plan) -> None:
        """Say that the next plans will lie near this judged one. Changes their speed, not their verdicts."""
        if self._is_compiled:
            self._judge_plan(self.pinned, plan.added, 0, inf, True)

    def failing_states(self, plan: Plan) -> dict[State, float]:
        """Each state that sheds, with its MW, worst first. Counts as one plan judged."""
        self.effort.lp_count += 1
        failures = sorted(
            self._failures(plan, inf), key=lambda each: -round(each.shed_mw / self.problem.unit_mw, 6)
        )
        return {each.state: each.shed_mw for each in failures}

    def failing_periods(self, plan: Plan) -> dict[State, float]:
        """The worst state of each period that fails, with its shedding. It counts no effort.

        Where a power flow decides, the MW are the period's overloads.
        """
        if self._by_kernels(plan, inf, 0) is None:
            return {each.state: each.shed_mw for each in self._failures(plan, inf)}
        memory, periods = self.workspace.memory, self.states.periods
        size = memory.violation if self.workspace.grid.by_power_flow else memory.worst_mw
        return {
            State(int(periods[slot]), int(memory.worst_outage[slot])): size[slot] * self.problem.unit_mw
            for slot in np.flatnonzero(memory.violation)
        }

    def operate(self, plan: Plan, state: State) -> Operation | None:
        """One state's shedding, angles and duals from HiGHS, if the model is DC. Counts as one LP."""
        if self.problem.mode.is_ac:
            return None
        self.effort.lp_count += 1
        return self.dc_states.lp.operate(state, self.problem.circuits_in(plan, state))

    @cached_property
    def _judge_batch(self) -> Callable[..., tuple[int, float, int]]:
        circuits = self.problem.circuits(self.problem.empty_plan())[None]
        return specialised(
            judge_batch, self.pinned, circuits, self.problem.existing.copy(), np.zeros(1), inf, inf
        )

    def _violation(self, plan: Plan, cutoff_mw: float, changed: int) -> tuple[float, State | None]:
        fast = self._by_kernels(plan, cutoff_mw, changed) if self._is_compiled else None
        return fast or self._state_by_state(plan, cutoff_mw)

    def _by_kernels(self, plan: Plan, cutoff_mw: float, changed: int) -> tuple[float, State | None] | None:
        unit_mw = self.problem.unit_mw
        violation, slot, outage = self._judge_plan(
            self.pinned, plan.added, changed, cutoff_mw / unit_mw, False
        )
        if violation == UNDECIDED:
            return None
        # Rounding must not make a judgement that was cut off look complete.
        violation_mw = max(
            violation * unit_mw, nextafter(cutoff_mw, inf) if violation > cutoff_mw / unit_mw else 0.0
        )
        return violation_mw, State(int(self.states.periods[slot]), outage) if violation else None

    def _state_by_state(self, plan: Plan, cutoff_mw: float) -> tuple[float, State | None]:
        total_mw, worst_mw = 0.0, 0.0
        for state, shed_mw, *_ in self._failures(plan, cutoff_mw):
            total_mw += shed_mw + self.intact_penalty_mw * (state.outage == INTACT)
            if shed_mw > worst_mw:
                worst_mw, self._last_failure = shed_mw, state
            if total_mw > cutoff_mw:
                break
        return total_mw, self._last_failure if total_mw else None

    def _failures(self, plan: Plan, cutoff_mw: float) -> Iterator[Failure]:
        """With a penalty, a failing intact state stands for its whole period."""
        problem, is_fast = self.problem, self._is_compiled or self.problem.mode.is_ac
        states = (
            [State(*row) for row in self.states.suspects(plan).tolist()]
            if is_fast
            else problem.states(plan, self.states.periods)
        )
        if not self.intact_penalty_mw:
            states.sort(key=self._last_failure.__ne__)
        lost_period, served = None, dict.fromkeys(self.states.periods.tolist())
        for state in states:
            if state.period == lost_period:
                continue
            if is_fast:
                failure = self.states.first_single_failure(plan, np.array([state]), cutoff_mw)[1]
            else:
                self.effort.poll()
                failure = Failure(
                    state, self.dc_states.lp.shedding_mw(state, problem.circuits_in(plan, state))
                )
            if failure is not None and failure.shed_mw > problem.tolerance_mw:
                served.pop(state.period, None)
                yield failure
                if self.intact_penalty_mw and state.outage == INTACT:
                    lost_period = state.period
        for period in served if problem.mode.limits_redispatch else ():
            solver = self.dc_states
            tied = (
                solver.scopf_failure(plan, period, cutoff_mw)
                if is_fast
                else solver.scopf_failure_by_lp(plan, period)
            )
            yield from filter(None, [tied])
