"""Branch and bound on an expansion model that gains outage states as its solutions are found to fail them."""

import numpy as np

from tep_runner.algorithms.search import Search
from tep_runner.evaluation.evaluator import Verdict
from tep_runner.models.blocks import MOST_COST
from tep_runner.models.branching import Watcher, branch_and_bound
from tep_runner.models.cut_sets import add_violated_cuts
from tep_runner.models.expansion import ExpansionModel, ModelName
from tep_runner.models.program import SolverError
from tep_runner.models.state_lp import RelaxedSheddingLp
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import State
from tep_runner.problem.scales import power_of_ten

_MOST_CUT_ROUNDS = 30
_LEAST_TRUSTED = 0.5  # objective units: below it, HiGHS's absolute tolerances are more than a millionth
_MOST_TRUSTED = MOST_COST / 100  # and above it, a discounted circuit may be one whose cost is capped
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


class _Contradiction(Exception):
    """HiGHS has ruled out a plan that the plain LP passes."""


class Proof:
    """The model always lacks only constraints, so each of its bounds holds for the whole problem.

    The evaluator only suggests which states to add. What HiGHS may prune with, and what is ruled out,
    is for the plain LP to say.
    """

    def __init__(self, search: Search, name: ModelName) -> None:
        self._search, self._problem, self._name = search, search.problem, name
        self._is_exact = name == "disjunctive"
        self._relaxed_lp = RelaxedSheddingLp(search.problem, search.effort, voltage_law=name == "hybrid")
        self._outages: list[State] = []
        self._is_cautious = False  # no presolve and no cut-sets: slower, with less to go wrong

    def run(self) -> None:
        search = self._search
        cost_unit = (
            _unit_for(self._problem.scaled.of(search.best), 1.0) if search.best and self._is_exact else 1.0
        )
        while True:
            search.raise_bound(0.0)
            try:
                bound = self._solve(cost_unit)
            except (_Contradiction, SolverError):
                if self._is_cautious:
                    raise SolverError("HiGHS gave no answer that agrees with the plain LP") from None
                self._is_cautious = True
                continue
            if bound == np.inf:
                if self._is_cautious:
                    return search.raise_bound(np.inf)
                self._is_cautious = True  # "infeasible" has no plan to check it by, so it is asked twice
            elif (fitting := _unit_for(self._optimum, cost_unit)) != cost_unit:
                cost_unit = fitting
            else:
                return

    def _solve(self, cost_unit: float) -> float:
        """Branch, with more states each time, until a solution serves them all. Returns the bound."""
        search = self._search
        model = self._model = ExpansionModel(self._problem, self._name, search.effort, cost_unit=cost_unit)
        self._optimum = np.inf  # the scaled cost of HiGHS's last solution
        for state in self._outages:
            model.add_state(state)
        if self._is_cautious:
            model.program.set_options(presolve="off")
        else:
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
                continue
            if bound == np.inf and search.best is not None:
                raise _Contradiction
            self._on_bound(bound)
            return bound

    def _tighten(self) -> None:
        search, model = self._search, self._model
        for _ in range(_MOST_CUT_ROUNDS):
            search.spend()
            search.effort.lp_count += 1
            if not model.program.solve():
                return
            self._on_bound(model.program.objective)
            if not add_violated_cuts(model, model.investment.built(model.program.values()), search.rng):
                break

    def _on_bound(self, bound: float) -> None:
        if _LEAST_TRUSTED * self._model.program.objective_unit <= bound < np.inf:
            self._search.raise_bound(bound * self._problem.scaled.unit)
        if self._search.bound_is_refuted():
            raise _Contradiction
        self._search.poll()

    def _on_solution(self, values: Floats) -> None:
        search, plan = self._search, self._model.investment.plan(values)
        verdict = search.judge(plan)
        if self._is_exact:
            failing = self._failing(plan, verdict)
        else:
            failing = [] if verdict.feasible else self._failing_when_relaxed(plan)
        if failing:
            raise _FailsAState(plan, failing)
        self._optimum = self._problem.scaled.of(plan)
        if not self._is_exact:
            search.relaxed_plan = plan

    def _failing(self, plan: Plan, verdict: Verdict) -> list[State]:
        """States to add, worst first; else the plain LP's word on which the plan fails."""
        search = self._search
        if not verdict.feasible:
            search.spend()
            if missing := list(filter(self._lacks, search.evaluator.failing_states(plan))):
                return missing
        elif plan == search.best:
            return []
        shed_mw = search.confirm(plan).shed_mw
        return [state for state, mw in shed_mw.items() if mw > self._problem.tolerance_mw]

    def _lacks(self, state: State) -> bool:
        return state not in self._model.states

    def _failing_when_relaxed(self, plan: Plan) -> list[State]:
        problem, shed_mw = self._problem, {}
        for state in filter(self._lacks, problem.states(plan)):
            existing = problem.circuits_in(problem.empty_plan(), state)
            new = (problem.circuits_in(plan, state) - existing).astype(float)
            shed_mw[state] = self._relaxed_lp.shedding_mw(state, existing, new)
        failing = (state for state, mw in shed_mw.items() if mw > problem.tolerance_mw)
        return sorted(failing, key=shed_mw.__getitem__, reverse=True)

    def _exclude(self, plan: Plan, failing: list[State]) -> None:
        # One state at a time: each slows every node, and the worst often settles the others too.
        if missing := next(filter(self._lacks, failing), None):
            self._model.add_state(missing)
            self._outages.append(missing)
        else:
            # The plan slipped through HiGHS's tolerances.
            self._model.forbid(plan, int(self._problem.stage_of[failing[0].period]))


def _unit_for(cost: float, unit: float) -> float:
    """The objective's unit, changed if a plan of this cost would be lost in the tolerances or be capped."""
    return unit if cost in (0.0, np.inf) or unit <= cost < _MOST_TRUSTED * unit else power_of_ten(cost, 2, 2)
