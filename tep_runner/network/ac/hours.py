"""Judging a plan in every period, for its study: what `AllHours` does in DC."""

import numpy as np

from tep_runner.models.program import Effort
from tep_runner.network.ac.judge import AcStates
from tep_runner.network.ac.pricing import AcPricer
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State


class AcHours:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self._problem, self.states = problem, AcStates(problem, effort, is_thorough=True)
        self._pricer = AcPricer(self.states.solver)

    def cost(self, plan: Plan) -> float:
        """The objective; inf if there are prices, and some intact state fails."""
        problem = self._problem
        if (
            problem.mode.counts_operation
            and self.states.first_failure(plan, np.array(problem.intact_states()))[1]
        ):
            return np.inf
        return problem.cost(plan) + self._pricer.of(plan).cost

    def worst_state(self, plan: Plan) -> tuple[State, float] | None:
        """An outage that adds nothing to the intact shedding is not the worst."""
        failures = (
            self.states.first_failure(plan, np.array([state]))[1] for state in self._problem.states(plan)
        )
        margin_mw = self._problem.tolerance_mw
        worst = max(
            filter(None, failures),
            key=lambda each: each.shed_mw + margin_mw * (each.state.outage == INTACT),
            default=None,
        )
        return worst and (worst.state, worst.shed_mw)

    def first_failing_state(self, plan: Plan, likely: Ints) -> State | None:
        """The `likely` periods go first."""
        states = self.states.suspects(plan)
        failure = self.states.first_failure(
            plan, states[np.argsort(~np.isin(states[:, 0], likely), kind="stable")]
        )[1]
        return failure and failure.state
