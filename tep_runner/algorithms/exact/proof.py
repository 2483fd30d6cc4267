"""Branch and bound on an expansion model that gains outage states as its solutions are found to fail them."""

import numpy as np

from tep_runner.algorithms.search import Search
from tep_runner.algorithms.stop import reaches
from tep_runner.evaluation.evaluator import Verdict
from tep_runner.evaluation.plan_states import PlanStates
from tep_runner.models.blocks import MOST_COST
from tep_runner.models.branching import Watcher, branch_and_bound
from tep_runner.models.cut_sets import add_violated_cuts
from tep_runner.models.expansion import ExpansionModel, ModelName
from tep_runner.models.program import SolverError
from tep_runner.models.state_lp import RelaxedSheddingLp
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State
from tep_runner.problem.scales import power_of_ten

_MOST_CUT_ROUNDS = 30
_FIRST_MEANS, _REFINEMENT = 8, 4
_MOST_FLOWS = 100_000  # columns of a refined model
_FINE_INTEGRALITY = 1e-8  # a millionth of a circuit, times big M, would show in an operating cost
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


class _ModelIsShort(Exception):
    """A solution fails states, or costs more in truth, for want of the `missing` ones."""

    def __init__(self, plan: Plan, missing: list[State], failing: list[State]) -> None:
        self.plan, self.missing, self.failing = plan, missing, failing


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
        self._outages: list[State] = []  # of the modelled problem, as are all the model's states
        # Where operating costs count, means of like hours stand for them until they prove too coarse.
        self._mean_count = _FIRST_MEANS
        self._modelled = self._with_means()
        self._is_cautious = False  # no presolve and no cut-sets: slower, with less to go wrong

    def run(self) -> None:
        search = self._search
        has_guide = self._guide and (self._is_exact or self._problem.mode.counts_operation)
        cost_unit = _unit_for(search.leading_cost / self._problem.scaled.unit, 1.0) if has_guide else 1.0
        while True:
            search.raise_bound(self._problem.least_cost)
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
            elif self._modelled is not self._problem and self._is_worth_refining():
                self._refine()
            else:
                return

    @property
    def _guide(self) -> Plan | None:
        """The plan to start from. A year of hours takes too long to verify for each one."""
        return self._search.best if self._search.shortlist is None else self._search.leader

    def _with_means(self) -> Problem:
        problem = self._problem
        is_needed = problem.mode.counts_operation and problem.timetable.is_sampled
        return problem.averaged(self._mean_count, keep_rows=True) if is_needed else problem

    def _is_worth_refining(self) -> bool:
        search, timetable = self._search, self._problem.timetable
        flows = (
            min(_REFINEMENT * self._mean_count, timetable.rows)
            * len(timetable.given)
            * len(self._model.investment.level)
        )
        return (
            self._is_exact
            and flows <= _MOST_FLOWS
            and not reaches(search.leading_cost, search.lower_bound or 0.0)
        )

    def _refine(self) -> None:
        real = list(filter(None, map(self._real, self._outages)))
        self._mean_count *= _REFINEMENT
        self._modelled = self._with_means()
        self._outages = list(map(self._in_model, real))

    def _in_model(self, state: State) -> State:
        means = self._modelled.timetable.profiles.mean_count
        return state._replace(
            period=state.period + means * (state.period // self._problem.timetable.rows + 1)
        )

    def _real(self, state: State) -> State | None:
        """None for a state of a mean."""
        timetable = self._modelled.timetable
        (given, row), means = divmod(state.period, timetable.rows), timetable.profiles.mean_count
        return state._replace(period=state.period - means * (given + 1)) if row >= means else None

    def _solve(self, cost_unit: float) -> float:
        """Branch, with more states each time, until a solution serves them all. Returns the bound."""
        search = self._search
        model = self._model = ExpansionModel(self._modelled, self._name, search.effort, cost_unit=cost_unit)
        self._optimum = np.inf  # the scaled cost of HiGHS's last solution
        for state in self._outages:
            if state not in model.states:
                model.add_state(state)
        if self._is_cautious:
            model.program.set_options(presolve="off")
        else:
            self._tighten()
        model.program.set_options(**_BRANCHING_OPTIONS)
        if self._problem.mode.counts_operation:
            model.program.set_options(mip_feasibility_tolerance=_FINE_INTEGRALITY)
        if self._guide is not None and self._is_exact:
            model.program.set_options(**_NO_HEURISTICS)  # they seldom beat an annealed start
        while True:
            search.spend()
            search.effort.lp_count += 1
            if search.stop.seconds is not None:
                # So that HiGHS does not run on beside the next job, until its next callback.
                model.program.set_options(time_limit=max(search.stop.seconds - search.seconds, 0.0) + 0.01)
            start = None if self._guide is None else model.investment.binary_values(self._guide)
            watcher = Watcher(self._on_solution, self._on_bound)
            try:
                bound = branch_and_bound(model.program, model.investment.binaries, start, watcher)
            except _ModelIsShort as shortage:
                self._exclude(shortage)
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
        if _LEAST_TRUSTED * self._model.program.objective_unit <= abs(bound) < np.inf:
            self._search.raise_bound(bound * self._problem.scaled.unit)
        if self._search.bound_is_refuted():
            raise _Contradiction
        self._search.poll()

    def _on_solution(self, values: Floats) -> None:
        search, plan = self._search, self._model.investment.plan(values)
        verdict = search.judge(plan)
        if verdict.feasible and search.shortlist is not None:
            search.shortlist.finish()
            verdict = search.judge(plan)
        if self._is_exact:
            failing = self._failing(plan, verdict)
        else:
            failing = [] if verdict.feasible else self._failing_when_relaxed(plan)
        failing = list(map(self._in_model, failing))
        # One state at a time: each slows every node, and the worst often settles the others too.
        missing = [state for state in failing if state not in self._model.states][:1]
        if self._is_exact and self._problem.mode.ties_states and not missing:
            missing = self._missing_ties(plan)
        if failing or missing:
            raise _ModelIsShort(plan, missing, failing)
        self._optimum = search.cost(plan)
        if not self._is_exact:
            search.relaxed_plan = plan

    def _failing(self, plan: Plan, verdict: Verdict) -> list[State]:
        """States to add, worst first; else the plain LP's word on which the plan fails."""
        search = self._search
        if not verdict.feasible:
            search.spend()
            if missing := list(filter(self._lacks, search.evaluator.failing_states(plan))):
                return missing
        elif search.shortlist is not None or plan == search.best:
            return []
        shed_mw = search.confirm(plan).shed_mw
        return [state for state, mw in shed_mw.items() if mw > self._problem.tolerance_mw]

    def _missing_ties(self, plan: Plan) -> list[State]:
        """Outages that shape the plan's dispatch in the model's periods, and that the model lacks."""
        states, held = PlanStates(self._modelled, plan, self._search.poll), self._model.states
        periods = [state.period for state in held if state.outage == INTACT]
        binding = [State(period, outage) for period in periods for outage in states.dispatch(period).binding]
        return [state for state in binding if state not in held]

    def _lacks(self, state: State) -> bool:
        return self._in_model(state) not in self._model.states

    def _failing_when_relaxed(self, plan: Plan) -> list[State]:
        problem, shed_mw = self._problem, {}
        for state in filter(self._lacks, problem.states(plan, self._search.evaluator.states.periods)):
            existing = problem.circuits_in(problem.empty_plan(), state)
            new = (problem.circuits_in(plan, state) - existing).astype(float)
            shed_mw[state] = self._relaxed_lp.shedding_mw(state, existing, new)
        failing = (state for state, mw in shed_mw.items() if mw > problem.tolerance_mw)
        return sorted(failing, key=shed_mw.__getitem__, reverse=True)

    def _exclude(self, shortage: _ModelIsShort) -> None:
        for state in shortage.missing:
            self._model.add_state(state)
        self._outages += shortage.missing
        if not shortage.missing:  # the plan slipped through HiGHS's tolerances
            self._model.forbid(shortage.plan, int(self._modelled.stage_of[shortage.failing[0].period]))


def _unit_for(cost: float, unit: float) -> float:
    """The objective's unit, changed if a plan of this cost would be lost in the tolerances or be capped."""
    cost = abs(cost)
    return unit if cost in (0.0, np.inf) or unit <= cost < _MOST_TRUSTED * unit else power_of_ten(cost, 2, 2)
