"""Where a failing plan leaves load unserved, and which corridors are to blame."""

import numpy as np

from tep_runner.evaluation.plan_states import PlanStates
from tep_runner.evaluation.verification import Verification
from tep_runner.planning.diagnosis import full_corridors, shortage
from tep_runner.planning.study.deadline import Deadline
from tep_runner.planning.study.tables import Cell, Table, tidy
from tep_runner.problem.errors import first_few
from tep_runner.problem.problem import Problem, State

_MOST_STATES = 2_000


class Failures:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._rows = problem, list[list[Cell]]()
        self.shed_mw: dict[State, dict[int, float]] = {}  # by bus

    def list_states(self, checked: Verification, deadline: Deadline) -> None:
        """Worst first."""
        problem, states = self._problem, PlanStates(self._problem, checked.plan)
        for state, total_mw in list(checked.shed_mw.items())[: min(checked.failing_count, _MOST_STATES)]:
            name, operation = problem.describe(state), states.operation(state)
            if operation is None or operation.shed_mw.sum() <= problem.tolerance_mw:
                cause = "a flow that no shedding removes" if operation is None else "mode.max_redispatch"
                self._rows.append([name, None, tidy(total_mw), None, cause])
                self.shed_mw[state] = {}
            else:
                full = full_corridors(problem.circuits_in(checked.plan, state), operation)
                cause = first_few([problem.system.corridor_name(k) for k in full]) or shortage(
                    problem, state, operation
                )
                load_mw = problem.injections(state).load_mw
                buses = np.flatnonzero(operation.shed_mw > problem.noise_mw).tolist()
                self.shed_mw[state] = {bus: tidy(operation.shed_mw[bus]) for bus in buses}
                self._rows += [
                    [name, problem.system.buses[bus], mw, "load" if load_mw[bus] > 0 else "output", cause]
                    for bus, mw in self.shed_mw[state].items()
                ]
            deadline.poll()

    def table(self) -> Table:
        return Table(["state", "bus", "shed_mw", "kind", "limited_by"], self._rows)
