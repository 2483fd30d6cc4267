"""One plan's states in AC, solved afresh: nothing that a search has learnt or found is used."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tep_runner.models.program import Effort
from tep_runner.network.ac.conditions import Conditions, conditions_of
from tep_runner.network.ac.pricing import cheapest, cost_per_h
from tep_runner.network.ac.shunts import ShuntSizer
from tep_runner.network.ac.solver import Operated, PointSolver
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State


class AcPlanStates:
    def __init__(self, problem: Problem, plan: Plan, poll: Callable[[], None] = lambda: None) -> None:
        self._problem, self._plan, self.circuits = problem, plan, problem.circuits(plan)
        self.solver = PointSolver(problem, Effort(poll=poll))

    @cached_property
    def shunt_mvar(self) -> Floats | None:
        """By stage and bus. None if there is none to build, or if none makes the plan feasible."""
        if not self._problem.sizes_shunts:
            return None
        sizing = ShuntSizer(self.solver, is_thorough=True).sized(self._plan)
        return sizing.installed_mvar if sizing.serves_all else None

    def conditions(self, state: State) -> Conditions:
        return conditions_of(self._problem, self._plan, state, self.shunt_mvar)

    def operated(self, state: State) -> Operated:
        return self.solver.least_shedding(self.conditions(state), is_thorough=True)

    def shedding_mw(self, period: int, outages: Ints) -> Floats:
        """With the MVAr that each state lacks."""
        return np.array([self.operated(State(period, outage)).unserved for outage in outages.tolist()])

    def cost_per_h(self, period: int) -> tuple[float, dict[int, float]]:
        return cost_per_h(self._problem, cheapest(self.solver, self.conditions(State(period)))), {}
