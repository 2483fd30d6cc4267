"""Where a failing plan leaves load unserved, and which limits are to blame."""

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.models.state_lp import Operation
from tep_runner.network.ac.limits import what_limits
from tep_runner.network.ac.solver import Operated
from tep_runner.network.ac.verifier import AcPlanStates
from tep_runner.network.dc.verifier import PlanStates
from tep_runner.planning.diagnosis import full_corridors, shortage
from tep_runner.problem.arrays import Floats
from tep_runner.problem.errors import first_few
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State
from tep_runner.study.deadline import Deadline
from tep_runner.study.tables import Cell, Table, tidy

_MOST_STATES = 2_000


class Failures:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._rows = problem, list[list[Cell]]()
        self.shed_mw: dict[State, dict[int, float]] = {}  # by bus

    def list_states(self, checked: Verification, deadline: Deadline) -> None:
        """Worst first."""
        states = (AcPlanStates if self._problem.mode.is_ac else PlanStates)(self._problem, checked.plan)
        for state, total_mw in list(checked.shed_mw.items())[: min(checked.failing_count, _MOST_STATES)]:
            if isinstance(states, AcPlanStates):
                self._list_in_ac(state, states.operated(state))
            else:
                self._list_in_dc(state, checked.plan, states.operation(state), total_mw)
            deadline.poll()

    def table(self) -> Table:
        table = Table(["state", "bus", "shed_mw", "lacking_mvar", "kind", "limited_by"], self._rows)
        return table.without(lacking_mvar=not self._problem.mode.is_ac)

    def _list_in_dc(self, state: State, plan: Plan, operation: Operation | None, total_mw: float) -> None:
        problem = self._problem
        if operation is None or operation.shed_mw.sum() <= problem.tolerance_mw:
            cause = "a flow that no shedding removes" if operation is None else "mode.max_redispatch"
            self._rows.append([problem.describe(state), None, tidy(total_mw), None, None, cause])
            self.shed_mw[state] = {}
        else:
            full = full_corridors(problem.circuits_in(plan, state), operation)
            cause = first_few([problem.system.corridor_name(k) for k in full]) or shortage(
                problem, state, operation
            )
            self._list_buses(state, operation.shed_mw, np.zeros(problem.bus_count), cause)

    def _list_in_ac(self, state: State, found: Operated) -> None:
        rounding = self._problem.tolerance_mw / self._problem.bus_count  # of an interior-point solver
        shed_mw, lacking_mvar = (
            each * (np.abs(each) > rounding) for each in (found.checked.shed_mw, found.checked.lacking_mvar)
        )
        self._list_buses(state, shed_mw, lacking_mvar, what_limits(found))

    def _list_buses(self, state: State, shed_mw: Floats, lacking_mvar: Floats, cause: str) -> None:
        problem, load_mw = self._problem, self._problem.injections(state).load_mw
        buses = np.flatnonzero(shed_mw + np.abs(lacking_mvar) > problem.noise_mw).tolist()
        self.shed_mw[state] = {bus: tidy(shed_mw[bus]) for bus in buses}
        for bus, mw in self.shed_mw[state].items():
            kind = "reactive" if mw == 0 else "load" if load_mw[bus] > 0 else "output"
            self._rows.append(
                [problem.describe(state), problem.system.buses[bus], mw, tidy(lacking_mvar[bus]), kind, cause]
            )
