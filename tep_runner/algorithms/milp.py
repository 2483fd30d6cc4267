"""Exact solution, or a lower bound, by mixed-integer programming (thesis chapter 3)."""

from typing import Any

from tep_runner.algorithms.algorithm import Algorithm, decision_count, fitted_lps
from tep_runner.algorithms.anneal import Anneal
from tep_runner.algorithms.exact.branch_and_cut import BranchAndCut
from tep_runner.algorithms.exact.structure import raise_by_structure
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.models.branching import SolverName
from tep_runner.models.expansion import ModelName
from tep_runner.models.solvers import tree_solver
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Count
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

_START_SHARE = 0.2  # of a time or LP budget, at most
_FIRST_PLAN_SHARE = 0.4  # the same, while there is no plan yet
_ROOT_SHARE = 0.1  # the same, by when the easier problems get their turn
_MISS_STALL = 20
_ANY_COST = 1e300


class Milp(Algorithm):
    takes_start = True

    model: ModelName = "disjunctive"
    start_lps: Count | None = None  # for the annealing run that gives the first plan; 0: none
    solver: SolverName = "highs"

    def compile(self, evaluator: Evaluator) -> None:
        tree_solver(self.solver)
        if self.start_lps != 0 or self._uses_structure(evaluator.problem):
            Anneal().compile(evaluator)

    def run(self, search: Search) -> None:
        self._find_a_plan(search)
        tree = BranchAndCut(search, self.model, self.solver)
        if self._uses_structure(search.problem):
            with search.phase(_more_of(search, _ROOT_SHARE)):
                tree.tighten()
            raise_by_structure(search, Milp(solver=self.solver).run)
        if not (self._uses_structure(search.problem) and search.bounds.is_settled()):
            tree.run()
        if search.leader is None and search.problem.budgets.exist and search.misses.overspent is None:
            with search.phase(_more_of(search, _START_SHARE).model_copy(update={"stall": _MISS_STALL})):
                Anneal().run(search)  # for the nearest miss

    def _uses_structure(self, problem: Problem) -> bool:
        """A relaxed model is asked for its own bound."""
        return self.model == "disjunctive" and (problem.stage_count > 1 or problem.mode.secure)

    def _find_a_plan(self, search: Search) -> None:
        whole, lps = search.budget.stop, self.start_lps
        if lps is None:
            lps = fitted_lps(search.problem, 10 * decision_count(search.problem) ** 2)
        if search.start is not None:
            search.judge(search.start)
        if lps > 0:
            start = _share_of(whole, _START_SHARE)
            with search.phase(Stop(lps=min(lps, start.lps or lps), seconds=start.seconds, stall=200)):
                Anneal().run(search)
            if search.leader is None:
                # A verified plan comes before a bound, but branch and bound must get to show there is none.
                with search.phase(_share_of(whole, _FIRST_PLAN_SHARE, stall=20, target=_ANY_COST)):
                    Anneal().run(search)
        if search.critical_hours is not None:
            search.critical_hours.finish()


def _share_of(stop: Stop, share: float, **rules: Any) -> Stop:
    return Stop(
        lps=stop.lps and 1 + int(share * stop.lps), seconds=stop.seconds and share * stop.seconds, **rules
    )


def _more_of(search: Search, share: float) -> Stop:
    stop = search.budget.stop
    return Stop(
        seconds=stop.seconds and min(search.seconds + share * stop.seconds, stop.seconds),
        lps=stop.lps and min(search.lp_count + 1 + int(share * stop.lps), stop.lps),
    )
