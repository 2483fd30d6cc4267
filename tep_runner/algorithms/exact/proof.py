"""Branch and bound on an expansion model that gains outage states as its solutions are found to fail them."""

import numpy as np

from tep_runner.algorithms.search import Search
from tep_runner.models.branching import Watcher, branch_and_bound
from tep_runner.models.cut_sets import add_violated_cuts
from tep_runner.models.expansion import ExpansionModel, ModelName
from tep_runner.models.state_lp import RelaxedSheddingLp
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import State

_MOST_CUT_ROUNDS = 30
# Measured on the thesis's small systems: node LPs are dear here, so less work at each node wins.
_BRANCHING_OPTIONS = {
    "mip_rel_gap": 1e-7,
    "mip_abs_gap": 0.0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 2,
}
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}


class _FailsAState(Exception):
    def __init__(self, plan: Plan, states: list[State]) -> None:
        self.plan, self.states = plan, states


class Proof:
    """The model always lacks only constraints, so each of its bounds holds for the whole problem."""

    def __init__(self, search: Search, name: ModelName) -> None:
        self._search, self._problem = search, search.problem
        self._model = ExpansionModel(search.problem, name, search.effort)
        self._is_exact = name == "disjunctive"
        self._relaxed_lp = RelaxedSheddingLp(search.problem, search.effort, voltage_law=name == "hybrid")

    def run(self) -> None:
        search, model = self._search, self._model
        search.raise_bound(0.0)
        self._tighten()
        model.program.set_options(**_BRANCHING_OPTIONS)
        if search.best is not None and self._is_exact:
            model.program.set_options(**_NO_HEURISTICS)  # they seldom beat an annealed start
        while True:
            search.spend()
            search.effort.lp_count += 1
            if search.stop.seconds is not None:
                # So that HiGHS does not run on beside the next job, until its next callback.
                model.program.set_options(time_limit=max(search.stop.seconds - search.seconds, 0.0) + 0.01)
            start = None if search.best is None else model.investment.binary_values(search.best)
            watcher = Watcher(self._on_solution, self._on_bound)
            try:
                bound = branch_and_bound(model.program, model.investment.binaries, start, watcher)
            except _FailsAState as failure:
                self._exclude(failure.plan, failure.states)
                search.end_iteration()
            else:
                search.raise_bound(min(bound, search.best_cost))
                search.poll()
                return

    def _tighten(self) -> None:
        search, model = self._search, self._model
        model.program.poll_while_solving(search.poll)
        for _ in range(_MOST_CUT_ROUNDS):
            search.spend()
            search.effort.lp_count += 1
            if not model.program.solve():
                return
            self._on_bound(model.program.objective)
            if not add_violated_cuts(model, model.investment.built(model.program.values()), search.rng):
                break

    def _on_bound(self, bound: float) -> None:
        if np.isfinite(bound):
            self._search.raise_bound(min(bound, self._search.best_cost))
        self._search.poll()

    def _on_solution(self, values: Floats) -> None:
        search, plan = self._search, self._model.investment.plan(values)
        verdict = search.judge(plan)
        failing = []
        if verdict.failing_state is not None and self._is_exact:
            search.spend()
            failing = list(search.evaluator.failing_states(plan)) or [verdict.failing_state]
        elif verdict.failing_state is not None:
            failing = self._failing_when_relaxed(plan)
        if failing:
            raise _FailsAState(plan, failing)
        if not self._is_exact:
            search.relaxed_plan = plan

    def _failing_when_relaxed(self, plan: Plan) -> list[State]:
        problem, shed_mw = self._problem, {}
        for state in filter(self._model.can_add, problem.states(plan)):
            existing = problem.circuits_in(problem.empty_plan(), state)
            new = (problem.circuits_in(plan, state) - existing).astype(float)
            shed_mw[state] = self._relaxed_lp.shedding_mw(state, existing, new)
        failing = (state for state, mw in shed_mw.items() if mw > problem.tolerance_mw)
        return sorted(failing, key=shed_mw.__getitem__, reverse=True)

    def _exclude(self, plan: Plan, failing: list[State]) -> None:
        # One state at a time: each slows every node, and the worst often settles the others too.
        if missing := next(filter(self._model.can_add, failing), None):
            self._model.add_state(missing)
        else:
            # The plan slipped through HiGHS's tolerances, or fails a state that the model cannot hold.
            self._model.forbid(plan, int(self._problem.stage_of[failing[0].period]))
