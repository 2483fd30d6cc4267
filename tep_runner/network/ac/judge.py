"""Single operating states of a plan in AC: what the evaluator asks of `StateSolver` in DC."""

from collections import Counter, OrderedDict

import numpy as np

from tep_runner.models.program import Effort
from tep_runner.network.ac.conditions import conditions_of
from tep_runner.network.ac.equations import SHEDDING_COST
from tep_runner.network.ac.failures import PastFailures
from tep_runner.network.ac.solver import PointSolver
from tep_runner.problem.answers import Failure
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State

_FEW_STATES = 4
_MOST_NUMBERS = 10_000_000  # in remembered answers
_LOOKUP_WORK = 50_000
# A wrong guess must not bar a plan for good. One that recurs is solved, and sooner on a small network.
_BUSES_PER_GUESS = 10


class AcStates:
    """It counts no effort: its callers say what states add up to."""

    def __init__(self, problem: Problem, effort: Effort, is_thorough: bool = False) -> None:
        self._is_thorough = is_thorough
        self.problem, self.effort, self.solver = problem, effort, PointSolver(problem, effort)
        self.periods = np.arange(problem.period_count)
        state_count = problem.period_count * problem.states_per_period
        most_mw = 2 * float(np.abs(problem.load_mw).sum(axis=1).max())
        # With many states, a failing intact one outweighs all outages, which then need not be solved.
        self.intact_penalty_mw = most_mw * state_count * (state_count > _FEW_STATES)
        self._answers: OrderedDict[tuple[int, int, bytes], tuple[float, Floats | None]] = OrderedDict()
        self._failed: dict[State, None] = {}  # the latest last
        self._past, self._guesses = PastFailures(problem), Counter[bytes]()

    def compile(self) -> None:
        """There are no kernels."""

    def suspects(self, plan: Plan) -> Ints:
        """All states as rows of (period, outage): the intact ones, and then those that failed lately."""
        rank = {state: at for at, state in enumerate(self._failed)}
        states = sorted(
            self.problem.states(plan), key=lambda each: (each.outage != INTACT, -rank.get(each, -1))
        )
        return np.array(states)

    def first_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """The first of these rows that fails, and the rows from that one on.

        With `recall`, a state that earlier failures expect to fail comes before them all, listed or not.
        """
        may_guess = recall and self._guesses[plan.key] <= self.problem.bus_count // _BUSES_PER_GUESS
        if may_guess and (likely := self._past.likeliest(plan.built)):
            self._guesses[plan.key] += 1
            self.effort.python_work += _LOOKUP_WORK
            return states, likely._replace(
                sensitivity_mw=self._once_for_twins(plan, likely.state, likely.sensitivity_mw)
            )
        for at, state in enumerate(map(State._make, states.tolist())):
            unserved, sensitivity_mw = self._answer(plan, state)
            if sensitivity_mw is not None:
                self._failed.pop(state, None)
                self._failed[state] = None
                return states[at:], Failure(
                    state, unserved, self._once_for_twins(plan, state, sensitivity_mw)
                )
        return states[:0], None

    first_single_failure = first_failure  # no states are tied

    def _answer(self, plan: Plan, state: State) -> tuple[float, Floats | None]:
        """What is unserved and, if that is a failure, the relief by corridor."""
        problem, network, circuits = self.problem, self.solver.network, self.problem.circuits_in(plan, state)
        self.effort.python_work += _LOOKUP_WORK
        if problem.loses_circuit(state) and problem.circuits_in(plan, State(state.period))[state.outage] == 0:
            return 0.0, None
        kind = 0 if problem.loses_circuit(state) else state.outage
        key = state.period, kind, network.merged(circuits).astype(np.int16).tobytes()
        if key not in self._answers:
            self._answers[key] = self._solved(plan, state)
            if len(self._answers) * (problem.corridor_count + 50) > _MOST_NUMBERS:
                self._answers.popitem(last=False)
        self._answers.move_to_end(key)
        return self._answers[key]

    def _solved(self, plan: Plan, state: State) -> tuple[float, Floats | None]:
        found = self.solver.least_shedding(conditions_of(self.problem, plan, state), self._is_thorough)
        if found.is_served:
            self._past.forget_refuted(state, plan.built)
            return found.unserved, None
        sensitivity_mw = found.worth * self.solver.network.base_mva / SHEDDING_COST
        self._past.add(state, plan.built[self.problem.stage_of[state.period]], found.unserved, sensitivity_mw)
        return found.unserved, sensitivity_mw

    def _once_for_twins(self, plan: Plan, state: State, sensitivity_mw: Floats) -> Floats:
        """Of corridors that are alike, only the cheapest with room gives relief, so closing it closes all."""
        problem, stage = self.problem, self.problem.stage_of[state.period]
        has_room = plan.built[stage] < problem.most_built[stage]
        firsts = self.solver.network.cheapest_twins(problem.circuit_cost[0], has_room)
        more_mw = np.zeros(problem.corridor_count)
        more_mw[firsts] = (sensitivity_mw * self._past.realised(state))[firsts]
        return np.array([more_mw, -sensitivity_mw])
