"""What every algorithm works with: the evaluator, a random generator, the stop rules and the best plan."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from typing import ClassVar, NamedTuple

import numpy as np

from tep_runner.algorithms.stop import Stop, reaches
from tep_runner.evaluation.evaluator import Evaluator, Verdict
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Settings

_REPORT_SECONDS = 0.1


class SearchOver(Exception):
    """A stop rule was reached. Algorithms let this pass through them."""


class TracePoint(NamedTuple):
    lp_count: int
    seconds: float
    cost: float | None
    lower_bound: float | None


class Incumbent(NamedTuple):
    plan: Plan
    cost: float
    lp_count: int
    seconds: float


class Search:
    """One run of one algorithm. Its clock starts when it is made."""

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
        self.incumbents: deque[Incumbent] = deque(maxlen=20)  # earlier ones, in case the last fails its check
        self.best_cost = inf
        self.lower_bound: float | None = None  # inf once no plan can be feasible
        self.relaxed_plan: Plan | None = None  # a relaxed model's solution, which may fail the DC check
        self.trace: list[TracePoint] = []
        self._report, self._next_report = report, 0.0
        self.iterations = self._stalled = 0
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def best(self) -> Plan | None:
        return self.incumbents[-1].plan if self.incumbents else None

    def judge(self, plan: Plan, cutoff_mw: float = inf, changed: int = 0) -> Verdict:
        """Judge a plan within the budget, and keep it if it is the cheapest feasible one so far."""
        self.spend()
        verdict = self.evaluator.judge(plan, cutoff_mw, changed)
        if verdict.feasible:
            self.keep(plan)
        return verdict

    def keep(self, plan: Plan) -> None:
        """Offer a plan that the evaluator's kernels have already judged feasible and counted."""
        cost = self.problem.cost(plan)
        if cost < self.best_cost * (1 - 1e-12):
            self.best_cost, self._stalled = cost, 0
            self.incumbents.append(Incumbent(plan, cost, self.effort.lp_count, self.seconds))
            self._trace()
            self.poll()

    def raise_bound(self, bound: float) -> None:
        """Record a proof that no feasible plan costs less."""
        if bound > (-inf if self.lower_bound is None else self.lower_bound):
            self.lower_bound = bound
            # Branch and bound raises it thousands of times; the curve needs only the visible steps.
            if not self.trace or bound >= min(1.001 * (self.trace[-1].lower_bound or 0.0), self.best_cost):
                self._trace()

    def spend(self) -> None:
        """Call before any work that counts as an LP."""
        if self.stop.lps is not None and self.effort.lp_count >= self.stop.lps:
            raise SearchOver("lps")
        self.poll()

    def poll(self) -> None:
        """Report progress and apply the rules that can fall due in the middle of any work."""
        seconds = self.seconds
        if seconds >= self._next_report:
            self._next_report = seconds + _REPORT_SECONDS
            self._report(self)
        if self.stop.target is not None and reaches(self.best_cost, self.stop.target):
            raise SearchOver("target")
        if self.best_cost == 0.0:
            self.raise_bound(0.0)
            raise SearchOver("nothing to build")
        if self.stop.seconds is not None and seconds >= self.stop.seconds:
            raise SearchOver("seconds")

    def end_iteration(self) -> None:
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
            if str(over) not in ("lps", "seconds", "stall", "target"):
                raise
        finally:
            self.stop, self._stalled = whole, 0
        self.poll()

    def _trace(self) -> None:
        cost = self.best_cost if self.incumbents else None
        bound = None if self.lower_bound == inf else self.lower_bound
        self.trace.append(TracePoint(self.effort.lp_count, self.seconds, cost, bound))


class Algorithm(Settings):
    """An algorithm is its validated parameters and `run`."""

    takes_start: ClassVar[bool] = False  # whether it uses `search.start`

    def run(self, search: Search) -> None:
        """Pass plans to `search.judge` until done, or until it raises SearchOver."""
        raise NotImplementedError

    def default_stop(self, problem: Problem) -> Stop:
        """The budget when the user gives none. It counts work, so that one seed gives one plan."""
        return Stop()

    def compile(self, evaluator: Evaluator) -> None:
        """Prepare the algorithm's own kernels, if it has any, before the clock starts."""


def decision_count(problem: Problem) -> int:
    """The size from which default budgets derive: corridors open to building, times stages."""
    return max(1, problem.stage_count * int(np.count_nonzero(problem.max_new)))
