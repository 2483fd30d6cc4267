"""What a search can say while it has no feasible plan."""

from math import inf
from typing import NamedTuple

from tep_runner.evaluation.evaluator import Evaluator, Verdict
from tep_runner.network.analysis import Failure
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan


class Miss(NamedTuple):
    plan: Plan
    verdict: Verdict


class Failing(NamedTuple):
    state: State
    violation_mw: float  # at least
    states_left: int | None = None  # that may still fail


class Misses:
    def __init__(self, evaluator: Evaluator) -> None:
        self._problem, self._is_exact = evaluator.problem, evaluator.model.is_exact
        self._penalty_mw = evaluator.analysis.intact_penalty_mw
        self.nearest: Miss | None = None  # the least violating plan
        self.overspent: tuple[float, Plan] | None = None
        self.failing: Failing | None = None  # the last state seen to fail
        self.hopeless_state: State | None = None  # shown to fail under every plan

    def note_overspent(self, plan: Plan, excess: float) -> bool:
        """Of a plan that serves its states. True if it is the least over the budgets so far."""
        is_nearest = self.overspent is None or excess < self.overspent[0] * (1 - 1e-9)
        self.overspent = (excess, plan) if is_nearest else self.overspent
        return is_nearest

    def note(self, plan: Plan, verdict: Verdict) -> None:
        miss = Miss(plan, verdict)
        self.nearest = min(
            self.nearest or miss,
            miss,
            key=lambda each: (not each.verdict.complete, each.verdict.violation_mw),
        )
        if verdict.failing_state is not None:
            self.failing = Failing(verdict.failing_state, verdict.violation_mw % (self._penalty_mw or inf))

    def note_dead_end(self, plan: Plan, failure: Failure) -> None:
        """No circuit helps this state, so its shedding stands for the plan's."""
        violation_mw = failure.shed_mw + (not self._is_exact and failure.state.is_intact) * self._penalty_mw
        self.note(plan, Verdict(self._problem.cost(plan), violation_mw, True, failure.state))

    def note_repair(self, plan: Plan, failure: Failure, states_left: int) -> None:
        """Its other states are not known, but a repair in hand is worth more than the plan it began from."""
        self.failing, miss = Failing(failure.state, failure.shed_mw, max(states_left, 1)), self.nearest
        if not self._is_exact:  # a repair by a local solver's duals often makes things worse
            self.note_dead_end(plan, failure)
        elif miss is None or not (miss.verdict.complete and miss.plan.added.any()):
            self.nearest = Miss(
                plan, Verdict(self._problem.cost(plan), failure.shed_mw, False, failure.state)
            )
