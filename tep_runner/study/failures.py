"""Where a failing plan leaves load unserved, and which limits are to blame."""

import numpy as np

from tep_runner.evaluation.verification import Verification
from tep_runner.network.model import NetworkModel
from tep_runner.network.verifier import Shortfall
from tep_runner.problem.contingencies import State
from tep_runner.study.deadline import Deadline
from tep_runner.study.tables import Cell, Table, tidy

_MOST_STATES = 2_000


class Failures:
    def __init__(self, model: NetworkModel, has_mvar: bool) -> None:
        self._model, self._has_mvar, self._rows = model, has_mvar, list[list[Cell]]()
        self.shed_mw: dict[State, dict[int, float]] = {}  # by bus

    def list_states(self, checked: Verification, deadline: Deadline) -> None:
        """Worst first."""
        verifier = self._model.verifier(checked.plan)
        for state, total_mw in list(checked.shed_mw.items())[: min(checked.failing_count, _MOST_STATES)]:
            self._list_buses(state, total_mw, verifier.shortfall(state))
            deadline.poll()

    def table(self) -> Table:
        table = Table(["state", "bus", "shed_mw", "lacking_mvar", "kind", "limited_by"], self._rows)
        return table.without(lacking_mvar=not self._has_mvar)

    def _list_buses(self, state: State, total_mw: float, shortfall: Shortfall) -> None:
        problem, (_, cause, shed_mw, lacking_mvar, cause_at) = self._model.problem, shortfall
        name, load_mw, self.shed_mw[state] = problem.describe(state), problem.injections.of(state).load_mw, {}
        if shed_mw is None:
            return self._rows.append([name, None, tidy(total_mw), None, None, cause])
        lacking_mvar = np.broadcast_to(lacking_mvar, len(shed_mw))
        for bus in np.flatnonzero(shed_mw + np.abs(lacking_mvar) > problem.noise_mw).tolist():
            mw = self.shed_mw[state][bus] = tidy(shed_mw[bus])
            kind = "reactive" if mw == 0 else "load" if load_mw[bus] > 0 else "output"
            self._rows.append(
                [name, problem.system.buses[bus], mw, tidy(lacking_mvar[bus]), kind, cause_at.get(bus, cause)]
            )
