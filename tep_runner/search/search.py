"""What every algorithm works with: the evaluator, a random generator, the budget and the best plan."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from math import inf
from typing import Any, TypeVar, cast

import numpy as np

from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings, Verdict
from tep_runner.evaluation.hours import AllHours
from tep_runner.models.program import SolverError
from tep_runner.network.analysis import Failure
from tep_runner.network.pricer import Pricing
from tep_runner.problem.arrays import Ints
from tep_runner.problem.budgets import OVERSPENDING_PRICE
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.scales import significant
from tep_runner.search.bounds import Bounds
from tep_runner.search.budget import Budget, SearchInterrupted, SearchOver, Stop, StopRuleReached
from tep_runner.search.clock import Clock
from tep_runner.search.critical_hours import CriticalHours
from tep_runner.search.incumbents import Incumbents
from tep_runner.search.iterations import Iteration
from tep_runner.search.misses import Misses
from tep_runner.search.team import Team

Helper = TypeVar("Helper")


class Search:
    """One run of one algorithm. Its clock starts when it is made.

    It joins a `budget`, the `incumbents`, the `bounds` and the `misses`. Plans that are judged through it are
    counted, and the best is kept. docs/own-algorithm.md lists the public members.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        seed: int,
        stop: Stop,
        report: Callable[["Search"], None] = lambda search: None,
        start: Plan | None = None,
        workers: int = 1,
    ) -> None:
        """The `workers` verify. For a search on several, see teamwork.py."""
        self.evaluator, self.analysis, self.effort = evaluator, evaluator.analysis, evaluator.effort
        self.problem, self.rng = evaluator.problem, np.random.default_rng(seed)
        self.start = start  # a user's plan to begin from, for algorithms that can use one
        self.relaxed_plan: Plan | None = None  # a relaxed model's solution, which may fail the DC check
        self.construction: list[Iteration] = []  # what `cha` has added, in order
        self.leanest: tuple[float, int, Plan] | None = None  # of the cheapest plans, the one that does least
        self.team = Team()
        self._helpers: dict[object, Any] = {}
        self.leaves_time_to_verify, is_sampled = self.problem.is_large, self.problem.timetable.is_sampled
        # Set up before the clock starts.
        hours = AllHours(evaluator.model, self.effort) if is_sampled else None
        self.budget, self.misses = Budget(stop, self.effort), Misses(evaluator)
        self.clock = Clock(self.problem, stop.seconds, partial(report, self))
        self.incumbents = Incumbents(evaluator, self.clock, workers)
        self.bounds = Bounds(self.incumbents, self.effort, self.clock)
        self.critical_hours = CriticalHours(evaluator, hours, self.incumbents) if hours else None
        self.raise_bound, self.effort.poll = self.bounds.raise_to, self.poll

    @property
    def seconds(self) -> float:
        return self.clock.seconds

    @property
    def lp_count(self) -> int:
        return self.effort.lp_count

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

    def judge(self, plan: Plan, cutoff_mw: float = inf, changed: int = 0) -> Verdict:
        """Judge a plan within the budget, and keep it if it is the cheapest feasible one so far."""
        self.spend()
        verdict = self.evaluator.judge(plan, cutoff_mw, changed)
        if not verdict.feasible and self.incumbents.leader is not None:
            return verdict  # by far the most common case, so it is spared the checks below
        if not self.problem.options.allows(plan):
            return verdict._replace(violation_mw=verdict.violation_mw or inf)
        if verdict.feasible and not self.keep(plan):
            verdict = self.evaluator.overruled.get(plan) or self._second_verdict(plan, cutoff_mw)
        if self.incumbents.leader is None and not (verdict.feasible and self.misses.overspent):
            self.misses.note(plan, verdict)
        return verdict

    def judge_states(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """`Analysis.first_failure` within the budget. It counts as one plan judged."""
        self.spend(1)
        # A recalled failure that is only a guess must not stand in the way of a first plan.
        recall &= self.evaluator.model.is_exact or self.incumbents.leader is not None
        left, failure = self.analysis.first_failure(plan, states, cutoff_mw, recall, explain)
        if failure is not None and self.incumbents.leader is None:
            self.misses.note_repair(plan, failure, len(left))
        return left, failure

    def cost(self, plan: Plan) -> float:
        """The objective in the problem's scaled costs. Pricing a new plan counts as judging one.

        A plan that breaks a budget costs more than any that does not, and the more, the further it is over.
        """
        pricing, scaled = self.pricing(plan), self.problem.scaled
        if excess := self.evaluator.overspending(plan):
            return scaled.of(plan) + self.problem.widest_cost_gap + OVERSPENDING_PRICE * excess / scaled.unit
        return scaled.of(plan) + (pricing.cost / scaled.unit if pricing else 0.0)

    def pricing(self, plan: Plan) -> Pricing | None:
        """None if operating costs do not count."""
        pricer = self.evaluator.pricer
        if pricer is not None and not pricer.knows(plan):
            self.spend(1)
        return pricer.of(plan) if pricer else None

    def keep(self, plan: Plan) -> bool:
        """Offer a plan that has been judged feasible, and counted. False if it fails after all.

        One that breaks a budget can only be the nearest miss, but is good to search from.
        """
        if not self.problem.options.allows(plan):
            return False
        if excess := self.evaluator.overspending(plan):
            if self.misses.note_overspent(plan, excess) and self.incumbents.leader is None:
                self.budget.stalled = 0
            return True
        if plan not in self.evaluator.overruled or not self._is_refuted(plan):
            leading_cost, cost = self.incumbents.leading_cost, significant(self.evaluator.objective(plan))
            (self.critical_hours or self.incumbents).offer(plan, cost)
            if self.problem.options.has_rules:
                self.leanest = min(
                    self.leanest or (inf, 0, plan),
                    (cost, int(plan.added.sum()), plan),
                    key=lambda each: each[:2],
                )
            if self.incumbents.leading_cost < leading_cost:
                self.budget.stalled = 0
                self.poll()
        return not self._is_refuted(plan)

    def spend(self, lps: int = 0) -> None:
        """Call before any work that counts as an LP. `lps` are those that nothing else will count."""
        self.budget.check_lps()
        self.poll()
        if lps:
            self.effort.count_lps(lps)

    def poll(self) -> None:
        """Report progress and apply the rules that can fall due in the middle of any work."""
        stop, clock, incumbents = self.budget.stop, self.clock, self.incumbents
        clock.report_if_due()
        if stop.target is not None and incumbents.has_reached(stop.target):
            raise StopRuleReached("target")
        if incumbents.leading_cost <= 0.0 and self.problem.least_cost == 0.0 and incumbents.has_reached(0.0):
            self.raise_bound(0.0)
            raise SearchOver("nothing to build")
        if stop.seconds is not None and clock.seconds >= stop.seconds:
            raise StopRuleReached("seconds")
        # Another worker may yet bring a plan that has to be verified.
        has_news = incumbents.leader is not incumbents.verified or (self.team.size > 1 and incumbents.leader)
        if self.leaves_time_to_verify and has_news:
            if clock.needs_a_timing:
                incumbents.settle()
            elif clock.must_verify:
                raise StopRuleReached("seconds")

    def end_iteration(self) -> None:
        if self.critical_hours is not None:
            leading_cost = self.incumbents.leading_cost
            self.critical_hours.review()
            self.budget.stalled *= self.incumbents.leading_cost == leading_cost
            self.critical_hours.refine_if_stalled()
        self.budget.count_iteration()
        self.team.meet()
        self.poll()

    def shared(self, make: Callable[["Search"], Helper]) -> Helper:
        """One `make(search)` for the whole search, so that all who use it learn together."""
        if make not in self._helpers:
            self._helpers[make] = make(self)
        return cast(Helper, self._helpers[make])

    def run(self, algorithm: Callable[["Search"], None]) -> SearchOver | SolverError:
        """To its end, which is returned. An interruption is raised."""
        try:
            algorithm(self)
        except SearchInterrupted:
            raise
        except (SearchOver, SolverError) as ending:
            return ending
        return SearchOver("the algorithm finished")

    @contextmanager
    def phase(self, stop: Stop) -> Iterator[None]:
        """Run the block under a smaller budget, counted from the search's start, and carry on after it."""
        whole = self.budget.stop
        self.budget.stop = stop.model_copy(update={"target": stop.target or whole.target})
        try:
            with suppress(StopRuleReached):
                yield
        finally:
            self.budget.stop, self.budget.stalled = whole, 0
        self.poll()

    def run_within(
        self,
        algorithm: Callable[["Search"], None],
        problem: Problem,
        seed: int,
        stop: Stop,
        start: Plan | None,
        settings: EvaluatorSettings | None = None,
        watch: Callable[["Search"], None] = lambda inner: None,
    ) -> "Search":
        """A search of another problem. Its effort counts as this one's, whose stop rules hold in it."""

        def report(inner: Search) -> None:
            watch(inner)
            self.poll()

        inner = Search(Evaluator(problem, settings), seed, stop, report, start)
        inner.effort.outer = self.effort
        try:
            inner.run(algorithm)  # if a rule of this search ends it, the last poll says so again
        finally:
            self.effort.lp_solves += inner.effort.lp_solves
            watch(inner)
        if inner.clock.was_interrupted:
            raise SearchInterrupted
        self.poll()
        return inner

    def _second_verdict(self, plan: Plan, cutoff_mw: float) -> Verdict:
        """On a plan that has just failed in hours that were not active."""
        self.spend()
        verdict = self.evaluator.judge(plan, cutoff_mw)
        return verdict._replace(violation_mw=verdict.violation_mw or self.problem.tolerance_mw)

    def _is_refuted(self, plan: Plan) -> bool:
        overruled = self.evaluator.overruled
        if self.critical_hours is not None and self.critical_hours.has_failed(plan):
            return True
        return bool(overruled) and plan in overruled and not overruled[plan].feasible
