"""What every algorithm works with: the evaluator, a random generator, the stop rules and the best plan."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

import numpy as np

from tep_runner.evaluation.evaluator import Evaluator, Verdict
from tep_runner.evaluation.verification import Verification, verify
from tep_runner.network.dc.verifier import is_large
from tep_runner.problem.answers import Failure, Pricing
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, State
from tep_runner.problem.scales import significant
from tep_runner.search.clock import Clock
from tep_runner.search.critical_hours import CriticalHours
from tep_runner.search.incumbents import Change, Incumbent, Incumbents
from tep_runner.search.iterations import Iteration
from tep_runner.search.stop import Stop, reaches

log = logging.getLogger(__name__)

_REPORT_SECONDS = 0.1
_MOST_REPEATS = 100_000


class SearchOver(Exception):
    """A stop rule was reached. Algorithms let this pass through them."""


class SearchInterrupted(SearchOver):
    """The user asked the search to end."""


class TracePoint(NamedTuple):
    lp_count: int
    seconds: float
    cost: float | None
    lower_bound: float | None
    steps: int = 0


class Miss(NamedTuple):
    plan: Plan
    verdict: Verdict


class Failing(NamedTuple):
    state: State
    violation_mw: float  # at least
    states_left: int | None = None  # that may still fail


class Search:
    """One run of one algorithm. Its clock starts when it is made.

    docs/own-algorithm.md lists the public members.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        stop: Stop,
        report: Callable[["Search"], None] = lambda search: None,
        start: Plan | None = None,
    ) -> None:
        self.evaluator, self.problem, self.effort = evaluator, evaluator.problem, evaluator.effort
        self.rng, self.stop = np.random.default_rng(seed), stop
        self.start = start  # a user's plan to begin from, for algorithms that can use one
        self.incumbents = Incumbents(evaluator, self._verify)
        self.nearest_miss: Miss | None = None  # the least violating plan, while none is feasible
        self.lower_bound: float | None = None  # inf once no plan can be feasible
        self._bounds: list[Change] = []
        self.relaxed_plan: Plan | None = None  # a relaxed model's solution, which may fail the DC check
        self.construction: list[Iteration] = []  # what `cha` has added, in order
        self._report, self._next_report = report, 0.0
        self.iterations = self._stalled = self._repeats = self._last_count = 0
        self.failing: Failing | None = None  # the last state seen to fail, while no plan is feasible
        self.hopeless_state: State | None = None  # shown to fail under every plan
        self.is_verifying = self.was_interrupted = False
        is_sampled, self._is_large = self.problem.timetable.is_sampled, is_large(self.problem)
        self.critical_hours = CriticalHours(evaluator, self.incumbents) if is_sampled else None
        # Verifying every hour, or large tied states, may take longer than the search. Its time is left out.
        self._verifies_apart = is_sampled or (self._is_large and self.problem.mode.limits_redispatch)
        self.clock = Clock(None if self._verifies_apart else stop.seconds)
        self.effort.poll = self.poll

    @property
    def seconds(self) -> float:
        return self.clock.seconds

    @property
    def lp_count(self) -> int:
        return self.effort.lp_count

    @property
    def lps_left(self) -> int:
        return sys.maxsize if self.stop.lps is None else self.stop.lps - self.effort.lp_count

    @property
    def best(self) -> Plan | None:
        """The cheapest plan that has been verified. Asking verifies any newer one."""
        verified = self.incumbents.settle()
        return None if verified is None else verified.plan

    @property
    def best_cost(self) -> float:
        """The cost of `best`, or inf. It is safe to prune with."""
        verified = self.incumbents.settle()
        return inf if verified is None else verified.cost

    @property
    def leader(self) -> Plan | None:
        """The cheapest plan by the evaluator's word: free to ask for, and good to search from."""
        leader = self.incumbents.leader
        return None if leader is None else leader.plan

    @property
    def leading_cost(self) -> float:
        leader = self.incumbents.leader
        return inf if leader is None else leader.cost

    @property
    def trace(self) -> list[TracePoint]:
        """The leading cost and the bound, at each change of either."""
        costs, bounds = set(self.incumbents.history), set(self._bounds)
        points, cost, bound = [], None, None
        for change in sorted(costs | bounds):
            cost, bound = (
                change.value if change in costs else cost,
                change.value if change in bounds else bound,
            )
            points.append(TracePoint(change.lp_count, change.seconds, cost, bound, change.steps))
        return points

    def judge(self, plan: Plan, cutoff_mw: float = inf, changed: int = 0) -> Verdict:
        """Judge a plan within the budget, and keep it if it is the cheapest feasible one so far."""
        self.spend()
        verdict = self.evaluator.judge(plan, cutoff_mw, changed)
        if not verdict.feasible and self.incumbents.leader is not None:
            return verdict  # by far the most common case, so it is spared the checks below
        if not self.problem.allows(plan):
            return verdict._replace(violation_mw=verdict.violation_mw or inf)
        if verdict.feasible and not self.keep(plan):
            verdict = self.evaluator.overruled.get(plan) or self._second_verdict(plan, cutoff_mw)
        if self.incumbents.leader is None:
            self._note_miss(Miss(plan, verdict))
        return verdict

    def cost(self, plan: Plan) -> float:
        """The objective in the problem's scaled costs. Pricing a new plan counts as judging one."""
        pricing = self.pricing(plan)
        return self.problem.scaled.of(plan) + (pricing.cost / self.problem.scaled.unit if pricing else 0.0)

    def pricing(self, plan: Plan) -> Pricing | None:
        """None if operating costs do not count."""
        pricer = self.evaluator.pricer
        if pricer is not None and not pricer.knows(plan):
            self.spend()
            self.effort.lp_count += 1
        return pricer.of(plan) if pricer else None

    def judge_states(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """`StateSolver.first_failure` within the budget. It counts as one plan judged."""
        self.spend()
        self.effort.lp_count += 1
        # In AC a recalled failure is a guess, which must not stand in the way of a first plan.
        recall &= not self.problem.mode.is_ac or self.incumbents.leader is not None
        left, failure = self.evaluator.states.first_failure(plan, states, cutoff_mw, recall, explain)
        if failure is not None and self.incumbents.leader is None:
            self.failing = Failing(failure.state, failure.shed_mw, max(len(left), 1))
            # Its other states are not known, but a repair in hand is worth more than the plan it began from.
            miss = self.nearest_miss
            if self.problem.mode.is_ac:  # there a repair often makes things worse
                self._note_miss(self._miss_at(plan, failure))
            elif miss is None or not (miss.verdict.complete and miss.plan.added.any()):
                verdict = Verdict(self.problem.cost(plan), failure.shed_mw, False, failure.state)
                self.nearest_miss = Miss(plan, verdict)
        return left, failure

    def note_dead_end(self, plan: Plan, state: State) -> None:
        """No circuit helps this state, so the plan may be the nearest miss."""
        _, failure = self.judge_states(plan, np.array([state]), inf)
        if failure is not None:
            self._note_miss(self._miss_at(plan, failure))

    def keep(self, plan: Plan) -> bool:
        """Offer a plan that the kernels have judged feasible and counted. False if it fails after all."""
        if not self.problem.allows(plan):
            return False
        if plan not in self.evaluator.overruled or not self._is_refuted(plan):
            leading_cost = self.leading_cost
            self._offer(plan)
            if self.leading_cost < leading_cost:
                self._stalled = 0
                self.poll()
        return not self._is_refuted(plan)

    def confirm(self, plan: Plan) -> Verification:
        """The plain LP's verdict, for a plan on which a proof is to rest. It overrules the evaluator's."""
        checked = self._verify(plan)
        if checked.feasible != self.evaluator.judge(plan, 0.0).feasible:
            self.evaluator.overrule(checked)
        if checked.feasible and self.incumbents.has_use_for(plan, cost := significant(checked.cost)):
            self.incumbents.add(self._incumbent(plan, cost))
        self.incumbents.learn(checked)
        return checked

    def raise_bound(self, bound: float) -> None:
        """Record a proof that no feasible plan costs less."""
        if bound > (-inf if self.lower_bound is None else self.lower_bound):
            self.lower_bound = bound
            # Branch and bound raises it thousands of times; the curve needs only the visible steps.
            last = self._bounds[-1].value if self._bounds else 0.0
            if min(last + 0.001 * abs(last), self.leading_cost) <= bound < inf:
                self._bounds.append(Change(self.seconds, self.effort.lp_count, self.effort.steps, bound))

    def bound_is_refuted(self) -> bool:
        """Whether a verified plan costs less than the bound, which is then withdrawn."""
        if (
            self.lower_bound is None
            or reaches(self.lower_bound, self.leading_cost)
            or reaches(self.lower_bound, self.best_cost)
        ):
            return False
        log.warning("The bound %g is withdrawn: a verified plan costs %g", self.lower_bound, self.best_cost)
        self.withdraw_bound()
        return True

    def withdraw_bound(self) -> None:
        self.lower_bound, self._bounds = None, []

    def spend(self) -> None:
        """Call before any work that counts as an LP."""
        if self.stop.lps is not None and self.effort.lp_count >= self.stop.lps:
            raise SearchOver("lps")
        # Cached plans are free, so a search that has seen all that it can would never use up its LPs.
        self._repeats = self._repeats + 1 if self.effort.lp_count == self._last_count else 0
        self._last_count = self.effort.lp_count
        if self.stop.lps is not None and self._repeats > _MOST_REPEATS:
            raise SearchOver("no new plans")
        self.poll()

    def poll(self) -> None:
        """Report progress and apply the rules that can fall due in the middle of any work."""
        self._report_if_due()
        if self.stop.target is not None and self._has_reached(self.stop.target):
            raise SearchOver("target")
        if self.leading_cost <= 0.0 and self.problem.least_cost == 0.0 and self._has_reached(0.0):
            self.raise_bound(0.0)
            raise SearchOver("nothing to build")
        if self.stop.seconds is not None and self.seconds >= self.stop.seconds:
            raise SearchOver("seconds")
        if self._is_large and self.incumbents.leader is not self.incumbents.verified:
            if self.clock.needs_a_timing:
                self.incumbents.settle()
            elif self.clock.must_verify:
                raise SearchOver("seconds")

    def end_iteration(self) -> None:
        if self.critical_hours is not None:
            leading_cost = self.leading_cost
            self.critical_hours.review()
            self._stalled *= self.leading_cost == leading_cost
            self.critical_hours.refine_if_stalled()
        self.iterations += 1
        self._stalled += 1
        if self.stop.stall is not None and self._stalled > self.stop.stall:
            raise SearchOver("stall")
        self.poll()

    @contextmanager
    def phase(self, budget: Stop) -> Iterator[None]:
        """Run the block under a smaller budget, counted from the search's start, and carry on after it."""
        whole, self.stop = self.stop, budget.model_copy(update={"target": budget.target or self.stop.target})
        try:
            yield
        except SearchOver as over:
            if str(over) not in ("lps", "seconds", "stall", "target", "no new plans"):
                raise
        finally:
            self.stop, self._stalled = whole, 0
        self.poll()

    def _report_if_due(self) -> None:
        if (seconds := self.seconds) >= self._next_report:
            self._next_report = seconds + _REPORT_SECONDS
            self._report(self)

    def _verify(self, plan: Plan) -> Verification:
        started, self.is_verifying = self.seconds, True
        try:
            checked = verify(self.problem, plan, self.poll_patiently)
        finally:
            self.is_verifying = False
        self.clock.verifying_seconds = self.seconds - started
        if self._verifies_apart:
            self.clock.leave_out(self.clock.verifying_seconds)
            self._next_report = 0.0
        return checked

    def poll_patiently(self) -> None:
        """For work that is worth finishing: a time limit or an interruption ends it only after a grace."""
        try:
            self._report_if_due()
        except SearchInterrupted:
            self.clock.end_now()
            self.was_interrupted = True
        if self.clock.is_overdue:
            raise SearchInterrupted if self.was_interrupted else SearchOver("seconds")

    def _offer(self, plan: Plan) -> None:
        cost = significant(self.evaluator.objective(plan))
        if self.critical_hours is not None:
            self.critical_hours.add(self._incumbent(plan, cost))
        elif self.incumbents.has_use_for(plan, cost):
            self.incumbents.add(self._incumbent(plan, cost))

    def _incumbent(self, plan: Plan, cost: float) -> Incumbent:
        return Incumbent(plan, cost, self.effort.lp_count, self.seconds, self.effort.steps)

    def _second_verdict(self, plan: Plan, cutoff_mw: float) -> Verdict:
        """On a plan that has just failed in hours that the evaluator did not hold."""
        self.spend()
        verdict = self.evaluator.judge(plan, cutoff_mw)
        return verdict._replace(violation_mw=verdict.violation_mw or self.problem.tolerance_mw)

    def _is_refuted(self, plan: Plan) -> bool:
        overruled = self.evaluator.overruled
        if self.critical_hours is not None and self.critical_hours.has_failed(plan):
            return True
        return bool(overruled) and plan in overruled and not overruled[plan].feasible

    def _has_reached(self, target: float) -> bool:
        """The leader's cost comes first, to spare a verification."""
        return reaches(self.leading_cost, target) and reaches(self.best_cost, target)

    def _miss_at(self, plan: Plan, failure: Failure) -> Miss:
        is_first = self.problem.mode.is_ac and failure.state.outage == INTACT
        violation_mw = failure.shed_mw + is_first * self.evaluator.intact_penalty_mw
        return Miss(plan, Verdict(self.problem.cost(plan), violation_mw, True, failure.state))

    def _note_miss(self, miss: Miss) -> None:
        def distance(each: Miss) -> tuple[bool, float]:
            return not each.verdict.complete, each.verdict.violation_mw

        self.nearest_miss = min(self.nearest_miss or miss, miss, key=distance)
        if (state := miss.verdict.failing_state) is not None:
            self.failing = Failing(
                state, miss.verdict.violation_mw % (self.evaluator.intact_penalty_mw or inf)
            )
