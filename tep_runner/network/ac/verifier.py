"""One plan's states in AC, solved afresh: nothing that a search has learnt or found is used."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.network.ac.conditions import Conditions, conditions_of
from tep_runner.network.ac.limits import what_is_unserved, what_limits
from tep_runner.network.ac.pricing import above_least_mw, cheapest, cost_per_h
from tep_runner.network.ac.shunts import ShuntSizer, shunt_cost
from tep_runner.network.ac.solver import Operated, PointSolver
from tep_runner.network.verifier import Priced, Shortfall, Verifier
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class AcVerifier(Verifier):
    def __init__(self, problem: Problem, plan: Plan, poll: Callable[[], None] = lambda: None) -> None:
        super().__init__(problem, plan)
        self.solver = PointSolver(problem, Effort(poll=poll))

    @cached_property
    def shunt_mvar(self) -> Floats | None:
        """By stage and bus. None if there is none to build, or if none makes the plan feasible."""
        if not self.problem.sizes_shunts:
            return None
        sizing = ShuntSizer(self.solver, is_thorough=True).sized(self.plan)
        return sizing.installed_mvar if sizing.serves_all else None

    def conditions(self, state: State) -> Conditions:
        return conditions_of(self.problem, self.plan, state, self.shunt_mvar)

    def operated(self, state: State) -> Operated:
        return self.solver.least_shedding(self.conditions(state), is_thorough=True)

    def shedding_mw(self, period: int, outages: Ints) -> Floats:
        """With the MVAr that each state lacks."""
        return np.array([self.operated(State(period, outage)).unserved for outage in outages.tolist()])

    def shortfall(self, state: State) -> Shortfall:
        """With all the compensation that is allowed."""
        found = self.solver.least_shedding(conditions_of(self.problem, self.plan, state), is_thorough=True)
        network, limits = f"the network ({self.problem.describe(state)})", what_limits(found)
        fault = (
            "is served from only some of the solver's starts"
            if found.is_served
            else f"{what_is_unserved(found)}: {limits}"
        )
        rounding = self.problem.tolerance_mw / self.problem.bus_count  # of an interior-point solver
        shed_mw, lacking_mvar = (
            each * (np.abs(each) > rounding) for each in (found.checked.shed_mw, found.checked.lacking_mvar)
        )
        return Shortfall(f"{network} {fault}", limits, shed_mw, lacking_mvar)

    def intact_loading(self) -> Floats:
        """Under the dispatch of least losses."""
        points = (self.solver.least_losses(self.conditions(state)) for state in self.problem.intact_states())
        return np.max([each.checked.loading for each in points], axis=0)

    def shunts(self) -> tuple[Floats | None, float]:
        return self.shunt_mvar, 0.0 if self.shunt_mvar is None else shunt_cost(self.problem, self.shunt_mvar)

    def priced(self, period: int) -> Priced:
        problem, found = self.problem, cheapest(self.solver, self.conditions(State(period)))
        least_mw = problem.fleet.ranges(np.array([period])).least_mw[0]
        return Priced(cost_per_h(problem, found), least_mw + above_least_mw(problem, found))
