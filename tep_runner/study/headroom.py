"""By how much all load could grow before a plan first fails."""

from math import inf

import numpy as np

from tep_runner.evaluation.hours import AllHours
from tep_runner.models.effort import Effort
from tep_runner.network.choice import network_model
from tep_runner.network.model import NetworkModel
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.study.deadline import Deadline

_FIRST_GROWTH, _MOST_GROWTH = 0.02, 10.0
_PRECISION = 1e-4  # of the load


class Headroom:
    """The loads served are a convex set in DC, so bisection finds their edge. In AC it finds one."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self.served, self._failing = 0.0, inf  # growths, as shares of the load
        self._failure: tuple[NetworkModel, State] | None = None
        self.where: str | None = None

    @property
    def is_complete(self) -> bool:
        return self._failing - self.served <= _PRECISION or self.served >= _MOST_GROWTH

    def narrow(self, deadline: Deadline) -> None:
        likely = np.zeros(0, dtype=np.int64)
        while not self.is_complete:
            deadline.poll()
            outward = min(max(4 * self.served, _FIRST_GROWTH), _MOST_GROWTH)
            growth = outward if self._failing == inf else (self.served + self._failing) / 2
            grown = network_model(_grown(self._problem, 1 + growth))
            state = AllHours(grown, Effort(poll=deadline.poll)).first_failing_state(self._plan, likely)
            if state is None:
                self.served = growth
            else:
                self._failing, self._failure, likely = growth, (grown, state), np.append(state.period, likely)

    def locate(self, deadline: Deadline) -> None:
        if self._failure is not None:
            grown, state = self._failure
            self.where = f"the network ({grown.problem.describe(state)}) sheds load"  # if time runs out
            self.where = grown.verifier(self._plan, deadline.poll).shortfall(state).sentence

    def text(self) -> str:
        """Empty if there was no time to learn anything."""
        load = "All load" + ("" if self._problem.mode.rescheduling else ", and the fixed dispatch with it,")
        if self.where is None:
            return f"{load} could grow by {self.size}" if self.served else ""
        extent = "Just past that" if self.is_complete else f"At {self._failing:.2%}"
        return f"{load} could grow by {self.size}. {extent}, {self.where}"

    @property
    def size(self) -> str:
        if self._failing == inf:
            return f"at least {self.served:.0%}"
        if self.served == 0:
            return f"less than {self._failing:.2%}"
        return f"{self.served:.2%}" if self.is_complete else f"{self.served:.2%} to {self._failing:.2%}"


def _grown(problem: Problem, factor: float) -> Problem:
    return Problem(problem.system.with_load_scaled(factor), problem.mode, problem.installed_mvar)
