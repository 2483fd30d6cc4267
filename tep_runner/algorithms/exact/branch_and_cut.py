"""Branch and bound on an expansion model that gains cuts and states as its solutions are found to fail."""

from contextlib import suppress

import numpy as np

from tep_runner.algorithms.exact.first_outages import first_outages
from tep_runner.algorithms.exact.representative_hours import RepresentativeHours
from tep_runner.algorithms.exact.root import cut_root
from tep_runner.algorithms.exact.separation import Separator
from tep_runner.evaluation.evaluator import Verdict
from tep_runner.models.any_plan import circuits_at_most
from tep_runner.models.blocks import MOST_COST
from tep_runner.models.branching import SolverName, Task, Watcher
from tep_runner.models.expansion import ExpansionModel, ModelName
from tep_runner.models.investment import Cut
from tep_runner.models.program import SolverError
from tep_runner.models.solvers import SOLVER_TITLES, tree_solver
from tep_runner.models.state_lp import RelaxedSheddingLp
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import power_of_ten
from tep_runner.search.budget import reaches
from tep_runner.search.search import Search

_LEAST_TRUSTED = 0.5  # objective units: below it, a solver's absolute tolerances are more than a millionth
_MOST_TRUSTED = MOST_COST / 100  # and above it, a discounted circuit may be one whose cost is capped
_LEAST_REJECTED = 0.1  # share of near plans, for an outage to be worth a copy of the network
_LEAST_EXACT_CIRCUITS = 2
_CUT_TOLERANCE = 1e-6


class _ModelIsShort(Exception):
    """A solution fails states, or costs more in truth, for want of the `missing` ones."""

    def __init__(self, plan: Plan, missing: list[State], failing: list[State]) -> None:
        self.plan, self.missing, self.failing = plan, missing, failing


class _Contradiction(Exception):
    """The model has ruled out a plan that the plain LP passes."""


class BranchAndCut:
    """The model always lacks only constraints, so each of its bounds holds for the whole problem.

    The evaluator only suggests which states to add or to cut with. What the solver may prune with is for the
    plain LP to say, and what is ruled out for that or an LP's duals.

    HiGHS has no lazy constraints, so a failing plan's worst state joins the model and branching starts again.
    SCIP rejects it by Benders cuts in the same tree, and with N-1 needs no copy of the network at all. If the
    model contradicts a verified plan, or has no solution, it is solved again without presolve and cuts.
    """

    def __init__(self, search: Search, name: ModelName, solver: SolverName) -> None:
        self._search, self._problem, self._name = search, search.problem, name
        self._is_exact, self._solver = name == "disjunctive", solver
        self._separator = Separator(search)
        self._relaxed_lp = RelaxedSheddingLp(search.problem, search.effort, voltage_law=name == "hybrid")
        self._outages: list[State] = []  # of the modelled problem, as are all the model's states
        self._hours = RepresentativeHours(search.problem)
        self._is_cautious = False  # no presolve and no cuts: slower, with less to go wrong
        has_guide = self._guide and (self._is_exact or self._problem.mode.counts_operation)
        self._cost_unit = (
            _unit_for(search.incumbents.leading_cost / self._problem.scaled.unit, 1.0) if has_guide else 1.0
        )
        self._model = self._new_model()

    def tighten(self) -> None:
        """The bound that cuts give without any branching. `run` carries on from it."""
        self._search.raise_bound(self._problem.least_cost)
        with suppress(_Contradiction, SolverError):  # `run` will meet it again
            self._cut_root()

    def run(self) -> None:
        search = self._search
        while True:
            search.raise_bound(self._problem.least_cost)
            try:
                if self._is_done(self._solve()):
                    return
            except (_Contradiction, SolverError):
                if self._is_cautious:
                    solver = SOLVER_TITLES[self._solver]
                    raise SolverError(f"{solver} gave no answer that agrees with the plain LP") from None
                self._is_cautious = True
            self._model = self._new_model()

    def _is_done(self, bound: float) -> bool:
        """Or else it changes what the next model is made from."""
        if bound == np.inf and self._is_cautious:
            self._search.raise_bound(np.inf)
            return True
        if bound == np.inf:
            self._is_cautious = True  # "infeasible" has no plan to check it by, so it is asked twice
        elif (fitting := _unit_for(self._optimum, self._cost_unit)) != self._cost_unit:
            self._cost_unit = fitting
        else:
            return not self._refine()
        return False

    @property
    def _cuts_lazily(self) -> bool:
        """Whether cuts may stand in for what the model lacks, with no new tree."""
        return self._solver == "scip" and self._is_exact and not self._is_cautious

    @property
    def _guide(self) -> Plan | None:
        """The plan to start from. A year of hours takes too long to verify for each one."""
        return self._search.best if self._search.critical_hours is None else self._search.leader

    def _refine(self) -> bool:
        search = self._search
        if not self._is_exact or reaches(search.incumbents.leading_cost, search.bounds.lower or 0.0):
            return False
        if (finer := self._hours.finer()) is not None:
            real = filter(None, map(self._hours.real, self._outages))
            self._hours, self._outages = finer, list(map(finer.in_model, real))
        return finer is not None

    def _new_model(self) -> ExpansionModel:
        mode, effort = self._problem.mode, self._search.effort
        is_plain = self._cuts_lazily and not (mode.counts_operation or mode.limits_redispatch)
        exact_up_to = self._likely_circuits() if is_plain and not mode.secure else None
        model = ExpansionModel(
            self._hours.modelled, self._name, effort, self._cost_unit, exact_up_to=exact_up_to
        )
        # With N-1 the outages bind, and the intact network would only slow the nodes.
        if not (is_plain and mode.secure):
            model.add_intact_states()
        for state in self._outages:
            model.add_state(state)
        self._optimum = np.inf  # the scaled cost of the solver's last solution
        self._has_root_cuts = False
        return model

    def _likely_circuits(self) -> Ints:
        plan = self._guide or self._problem.least_plan()
        return np.maximum(plan.built + 1, _LEAST_EXACT_CIRCUITS)

    def _solve(self) -> float:
        """Branch, with more states each time, until a solution serves them all. Returns the bound."""
        search = self._search
        if not self._is_cautious:
            self._cut_root()
            self._start_with_outages()
        watcher = Watcher(self._on_solution, self._on_fraction, self._on_bound)
        while True:
            task = self._task()
            search.spend(1)
            try:
                bound = tree_solver(self._solver)(self._model, task, watcher)
            except _ModelIsShort as shortage:
                self._exclude(shortage)
                search.end_iteration()
                continue
            if bound == np.inf and search.best is not None:
                raise _Contradiction
            self._on_bound(bound)
            return bound

    def _cut_root(self) -> None:
        if self._has_root_cuts:
            return
        separator = self._separator
        cut_root(self._search, self._model, separator.cut_sets, self._on_bound)
        if self._is_exact and self._problem.mode.secure:
            cut_root(self._search, self._model, separator.at_root, self._on_bound)
        self._has_root_cuts = True

    def _start_with_outages(self) -> None:
        if self._is_exact and self._problem.mode.secure and self._guide is not None and not self._outages:
            rejected = first_outages(self._search, self._guide)
            self._separator.favour(rejected)
            if not self._cuts_lazily:
                self._add(
                    [self._hours.in_model(each) for each in rejected if rejected[each] >= _LEAST_REJECTED]
                )

    def _task(self) -> Task:
        search, model, guide = self._search, self._model, self._guide
        start, cutoff = None if guide is None else model.investment.solution(guide), np.inf
        if self._cuts_lazily and search.best is not None:
            # A cut-off hides a model that has no solution at all, so the best plan is tried in it first.
            if not model.admits(search.best):
                raise _Contradiction
            cutoff = self._optimum = search.best_cost / self._problem.scaled.unit
        seconds = search.budget.stop.seconds and max(search.budget.stop.seconds - search.seconds, 0.0) + 0.01
        return Task(start, cutoff, seconds, self._is_cautious)

    def _on_fraction(self, solution: Floats) -> list[Cut]:
        return self._checked(self._separator.at_node(solution)) if self._cuts_lazily else []

    def _checked(self, cuts: list[Cut]) -> list[Cut]:
        if cuts and (best := self._search.incumbents.verified) is not None:
            solution = self._model.investment.solution(best.plan)
            if any(cut.weights @ solution[cut.stage] < cut.least - _CUT_TOLERANCE for cut in cuts):
                raise _Contradiction
        return cuts

    def _on_bound(self, bound: float) -> None:
        if _LEAST_TRUSTED * self._model.program.objective_unit <= abs(bound) < np.inf:
            self._search.raise_bound(bound * self._problem.scaled.unit)
        if self._search.bounds.is_refuted():
            raise _Contradiction
        self._search.poll()

    def _on_solution(self, solution: Floats) -> list[Cut]:
        search, plan = self._search, self._model.investment.plan(solution)
        if search.evaluator.overspending(plan):  # by less than the solver's tolerance
            raise _ModelIsShort(plan, [], [])
        verdict = search.judge(plan)
        if verdict.feasible and search.critical_hours is not None:
            search.critical_hours.finish()
            verdict = search.judge(plan)
        if self._is_exact:
            failing = [] if verdict.feasible else self._failing_by_evaluator(plan)
            if self._cuts_lazily and (cuts := self._separator.against(np.rint(solution), failing)):
                return self._checked(cuts)
            failing = list(filter(self._lacks, failing)) or self._failing_by_plain_lp(plan, verdict)
        else:
            failing = [] if verdict.feasible else self._failing_when_relaxed(plan)
        failing = list(map(self._hours.in_model, failing))
        # One state at a time: each slows every node, and the worst often settles the others too.
        missing = [state for state in failing if state not in self._model.states][:1]
        if self._is_exact and self._problem.mode.limits_redispatch and not missing:
            missing = self._missing_from_scopf(plan)
        if failing or missing:
            raise _ModelIsShort(plan, missing, failing)
        # Without the token costs, which the model does not have.
        self._optimum = search.cost(plan) - float(
            np.vdot(self._problem.scaled.circuit * self._problem.scaled.is_token, plan.added)
        )
        if not self._is_exact:
            search.relaxed_plan = plan
        return []

    def _failing_by_evaluator(self, plan: Plan) -> list[State]:
        """Worst first."""
        self._search.spend()
        return list(self._search.evaluator.failing_states(plan))

    def _failing_by_plain_lp(self, plan: Plan, verdict: Verdict) -> list[State]:
        search = self._search
        if verdict.feasible and (search.critical_hours is not None or plan == search.best):
            return []
        shed_mw = search.incumbents.confirm(plan).shed_mw
        return [state for state, mw in shed_mw.items() if mw > self._problem.tolerance_mw]

    def _missing_from_scopf(self, plan: Plan) -> list[State]:
        """Outages that shape the plan's dispatch in the model's periods, and that the model lacks."""
        states, modelled = self._hours.model.verifier(plan, self._search.poll), self._model.states
        periods = [state.period for state in modelled if state.is_intact]
        binding = [State(period, outage) for period in periods for outage in states.dispatch(period).binding]
        return [state for state in binding if state not in modelled]

    def _lacks(self, state: State) -> bool:
        return self._hours.in_model(state) not in self._model.states

    def _failing_when_relaxed(self, plan: Plan) -> list[State]:
        problem, shed_mw = self._problem, {}
        for state in filter(self._lacks, problem.states(plan, self._search.analysis.periods)):
            existing, _ = circuits_at_most(problem, state)
            new = (problem.circuits_in(plan, state) - existing).astype(float)
            shed_mw[state] = self._relaxed_lp.shedding_mw(state, existing, new)
        failing = (state for state, mw in shed_mw.items() if mw > problem.tolerance_mw)
        return sorted(failing, key=shed_mw.__getitem__, reverse=True)

    def _add(self, states: list[State]) -> None:
        for state in states:
            self._model.add_state(state)
        self._outages += states

    def _exclude(self, shortage: _ModelIsShort) -> None:
        self._add(shortage.missing)
        if not shortage.missing:  # the plan slipped through the solver's tolerances
            stages = [int(self._hours.modelled.stage_of[state.period]) for state in shortage.failing[:1]]
            self._model.investment.forbid(shortage.plan, stages or list(range(self._problem.stage_count)))


def _unit_for(cost: float, unit: float) -> float:
    """The objective's unit, changed if a plan of this cost would be lost in the tolerances or be capped."""
    cost = abs(cost)
    return unit if cost in (0.0, np.inf) or unit <= cost < _MOST_TRUSTED * unit else power_of_ten(cost, 2, 2)
