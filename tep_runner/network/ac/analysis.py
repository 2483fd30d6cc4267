"""AC contingency analysis: one nonlinear solve for each state, unless an earlier one has the answer."""

from collections import Counter
from collections.abc import Iterator
from math import inf

import numpy as np
from cachetools import LRUCache

from tep_runner.models.effort import Effort
from tep_runner.network.ac.conditions import conditions_of
from tep_runner.network.ac.equations import SHEDDING_COST
from tep_runner.network.ac.failures import PastFailures
from tep_runner.network.ac.guide import AcGuide
from tep_runner.network.ac.pricing import AcPricer
from tep_runner.network.ac.solver import PointSolver
from tep_runner.network.analysis import Analysis, Failure
from tep_runner.network.plant_worth import worth_in_state
from tep_runner.network.pricer import Pricer
from tep_runner.problem.arrays import Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_FEW_STATES = 4
_MOST_NUMBERS = 10_000_000  # in remembered answers
_LOOKUP_WORK = 50_000
# A wrong guess must not bar a plan for good. One that recurs is solved, and sooner on a small network.
_BUSES_PER_GUESS = 10


class AcAnalysis(Analysis):
    def __init__(self, problem: Problem, effort: Effort, is_thorough: bool) -> None:
        super().__init__(problem, effort)
        self._is_thorough, self.solver = is_thorough, PointSolver(problem, effort)
        self.guide = AcGuide(self.solver)
        state_count = problem.period_count * problem.states_per_period
        most_mw = 2 * float(np.abs(problem.injections.load_mw).sum(axis=1).max())
        # With many states, a failing intact one outweighs all outages, which then need not be solved.
        self.intact_penalty_mw = most_mw * state_count * (state_count > _FEW_STATES)
        self._answers = LRUCache[object, Failure | None](_MOST_NUMBERS // (problem.corridor_count + 50))
        self._failed: dict[State, None] = {}  # the latest last
        self._past, self._guesses = PastFailures(problem), Counter[bytes]()

    def screened(self, plan: Plan) -> Ints:
        """All states: the intact ones, and then those that failed lately."""
        rank = {state: at for at, state in enumerate(self._failed)}
        states = sorted(self.problem.states(plan), key=lambda each: (not each.is_intact, -rank.get(each, -1)))
        return np.array(states)

    def first_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        may_guess = recall and self._guesses[plan.key] <= self.problem.bus_count // _BUSES_PER_GUESS
        if may_guess and (likely := self._past.likeliest(plan.built)):
            self._guesses[plan.key] += 1
            self.effort.python_work += _LOOKUP_WORK
            return states, self._once_for_twins(plan, likely)
        return super().first_failure(plan, states)

    def failure(self, plan: Plan, state: State, cutoff_mw: float = inf) -> Failure | None:
        problem, circuits = self.problem, self.problem.circuits_in(plan, state)
        self.effort.python_work += _LOOKUP_WORK
        lost = problem.contingencies[state.contingency]
        if (
            lost.losses
            and not lost.changes_injections
            and np.array_equal(circuits, problem.circuits_in(plan, State(state.period)))
        ):
            return None  # it takes out nothing that the plan has
        # The outages of corridors that are alike leave one and the same network.
        network = self.solver.network.merged(circuits).astype(np.int16).tobytes()
        plants = plan.built[problem.stage_of[state.period], problem.fleet.projects].tobytes()
        if (
            key := (state.period, state.is_intact, lost.generators, lost.buses, network, plants)
        ) not in self._answers:
            self._answers[key] = self._solved(plan, state)
        if (failure := self._answers[key]) is None:
            return None
        self._failed.pop(state, None)
        self._failed[state] = None
        return self._once_for_twins(plan, failure._replace(state=state))

    def pricer(self) -> Pricer:
        return AcPricer(self.solver)

    def operating_costs(self, plan: Plan, count: int) -> Iterator[float]:
        is_served = self.first_failure(plan, np.array(self.problem.intact_states()))[1] is None
        yield self.pricer().of(plan).cost if is_served else inf

    def _solved(self, plan: Plan, state: State) -> Failure | None:
        """Its sensitivities are only those of a circuit more."""
        found = self.solver.least_shedding(conditions_of(self.problem, plan, state), self._is_thorough)
        if found.is_served:
            self._past.forget_refuted(state, plan.built)
            return None
        sensitivity_mw = found.worth * self.solver.network.base_mva / SHEDDING_COST
        if self.problem.has_plants:
            circuits, price = (
                found.checked.conditions.circuits,
                np.nan_to_num(found.price.real) / SHEDDING_COST,
            )
            sensitivity_mw += worth_in_state(self.problem.equipped(plan), state, circuits, price)[0]
        self._past.add(state, plan.built[self.problem.stage_of[state.period]], found.unserved, sensitivity_mw)
        return Failure(state, found.unserved, sensitivity_mw)

    def _once_for_twins(self, plan: Plan, failure: Failure) -> Failure:
        """Of corridors that are alike, only the cheapest with room helps, so closing it closes them all."""
        state, sensitivity_mw = failure.state, failure.sensitivity_mw
        problem, stage = self.problem, self.problem.stage_of[state.period]
        has_room, options = problem.options.room_in_stage(plan, stage) > 0, problem.options
        is_plain = options.adds_circuit[stage] & ~options.rules.is_bound
        twins = self.solver.network.cheapest_twins(problem.circuit_cost[0], has_room & is_plain)
        firsts = np.append(twins, np.flatnonzero(has_room & ~is_plain))
        more_mw = np.zeros(problem.corridor_count)
        more_mw[firsts] = (sensitivity_mw * self._past.realised(state))[firsts]
        return failure._replace(sensitivity_mw=np.array([more_mw, -sensitivity_mw]))
