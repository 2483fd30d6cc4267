"""The cheapest plans of a search, and which of them are verified."""

import logging
from bisect import insort
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import Verification, verify
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import significant
from tep_runner.search.budget import reaches
from tep_runner.search.clock import Clock

log = logging.getLogger(__name__)

_LAST_DIGITS = 1e-9
_RESERVE = 64  # plans that wait behind the leader, in case it fails
# Verification is paid for in buses x states. These keep it to a few percent of a search's time.
_FIRST_ALLOWANCE = 5_000
_ALLOWANCE_PER_LP = 0.05


class Incumbent(NamedTuple):
    plan: Plan
    cost: float
    lp_count: int
    seconds: float
    steps: int

    @property
    def change(self) -> "Change":
        return Change(self.seconds, self.lp_count, self.steps, self.cost)


class Change(NamedTuple):
    """When a cost or a bound took a new value."""

    seconds: float
    lp_count: int
    steps: int
    value: float


class Incumbents:
    """Verification is too slow for every improvement, so a plan may *lead* on the evaluator's word alone.

    A leader shuts nothing out: dearer plans wait in reserve until one as cheap is *verified*.
    """

    def __init__(self, evaluator: Evaluator, clock: Clock, workers: int = 1) -> None:
        self._evaluator, self._clock, self._workers = evaluator, clock, workers
        self._waiting: list[Incumbent] = []  # cheapest first, and all cheaper than `verified`
        self.verified: Incumbent | None = None
        self._spent, self._to_beat = 0, inf
        self.verification: Verification | None = None  # of `verified`
        self.history: list[Change] = []  # of the leading cost

    def __iter__(self) -> Iterator[Incumbent]:
        """Dearest first."""
        return filter(None, [self.verified, *reversed(self._waiting)])

    def __len__(self) -> int:
        return len(self._waiting) + (self.verified is not None)

    @property
    def leader(self) -> Incumbent | None:
        return self._waiting[0] if self._waiting else self.verified

    @property
    def leading_cost(self) -> float:
        return inf if (leader := self.leader) is None else leader.cost

    def has_reached(self, target: float) -> bool:
        """With a verified plan. The leader's cost comes first, to spare a verification."""
        return reaches(self.leading_cost, target) and bool(
            (best := self.settle()) and reaches(best.cost, target)
        )

    def found_now(self, plan: Plan, cost: float) -> Incumbent:
        effort = self._evaluator.effort
        return Incumbent(plan, cost, effort.all_lps, self._clock.seconds, effort.steps * effort.workers)

    def offer(self, plan: Plan, cost: float) -> None:
        if self._has_use_for(plan, cost):
            self.add(self.found_now(plan, cost))

    def confirm(self, plan: Plan) -> Verification:
        """Verify a plan on which a proof is to rest. That overrules the evaluator's verdict."""
        checked = self._verify(plan)
        if checked.feasible != self._evaluator.judge(plan, 0.0).feasible:
            self._evaluator.overrule(checked)
        if checked.feasible:
            self.offer(plan, significant(checked.cost))
        self._learn(checked)
        return checked

    def _verify(self, plan: Plan) -> Verification:
        with self._clock.verifying():
            return verify(
                self._evaluator.problem,
                plan,
                self._clock.poll_patiently,
                self._evaluator.model,
                self._workers,
            )

    def _has_use_for(self, plan: Plan, cost: float) -> bool:
        dearest = self._waiting[-1].cost if len(self._waiting) == _RESERVE else self._to_beat
        return cost < dearest and all(each.plan.key != plan.key for each in self)

    def add(self, newcomer: Incumbent) -> None:
        insort(self._waiting, newcomer, key=lambda each: each.cost)
        del self._waiting[_RESERVE:]
        if self._waiting[0] is newcomer:
            # A plan may have waited for its critical hours, and so be older than the last leader.
            last = self.history[-1] if self.history else newcomer.change
            self.history.append(max(newcomer.change, last)._replace(value=newcomer.cost))
        problem = self._evaluator.problem
        allowance = _FIRST_ALLOWANCE + _ALLOWANCE_PER_LP * newcomer.lp_count
        # An evaluator that has been wrong once gets no more credit.
        if self._evaluator.overruled or self._spent + problem.bus_states <= allowance:
            self.settle()

    def settle(self) -> Incumbent | None:
        """Verify the leader, and each one that takes its place. Returns the cheapest that passes."""
        while self._waiting:
            checked = self._verify(self._waiting[0].plan)
            self._spent += self._evaluator.problem.bus_states
            self._learn(checked)
        return self.verified

    def _learn(self, checked: Verification) -> None:
        """Take in the verification on a plan, if it is one of these."""
        known = next((each for each in self._waiting if each.plan == checked.plan), None)
        if known is None:
            return
        if checked.feasible:
            # An operating cost from the kernels differs from the plain LP's in its last digits.
            cost = significant(checked.cost)
            priced = checked.cost - self._evaluator.problem.cost(checked.plan)
            self._to_beat = min(cost, known.cost) - _LAST_DIGITS * abs(priced)
            self._waiting = [each for each in self._waiting if each.cost < self._to_beat]
            self.history = [
                each._replace(value=cost) if each.value == known.cost else each for each in self.history
            ]
            if self.verified is None or cost <= self.verified.cost:
                self.verified, self.verification = known._replace(cost=cost), checked
            return
        log.warning(
            "A plan of cost %g fails its verification, shedding %g MW; dropped",
            known.cost,
            checked.load_shed_mw,
        )
        self._evaluator.overrule(checked)
        self._waiting.remove(known)
        self._rewrite_history(known.cost)

    def _rewrite_history(self, dropped_cost: float) -> None:
        """As if the dropped plan had never led."""
        changes = [each.change for each in self] + [
            each for each in self.history if each.value != dropped_cost
        ]
        self.history = []
        for change in sorted(changes):
            if not self.history or change.value < self.history[-1].value:
                self.history.append(change)
