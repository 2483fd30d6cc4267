"""Constraint generation over many hours: a search judges a few, and learns which others are critical."""

from bisect import insort
from math import inf

from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.hours import AllHours
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import significant
from tep_runner.search.incumbents import Incumbent, Incumbents

_LENGTH = 32
# In the evaluator's units of work. A pass over a year can take as long as a thousand judgements.
_FIRST_ALLOWANCE, _SHARE = 1e9, 0.5
_LAST_PASSES = 6


class CriticalHours:
    """Plans that pass the active periods wait here to be judged in every hour.

    Only one that serves them all becomes an incumbent, at its true cost.
    The hours that one fails become active.
    """

    def __init__(self, evaluator: Evaluator, hours: AllHours, incumbents: Incumbents) -> None:
        self._evaluator, self._hours, self._incumbents = evaluator, hours, incumbents
        self._waiting: list[Incumbent] = []  # at their estimated costs, cheapest first
        self._done: set[Plan] = set()
        self._failed: dict[Plan, Ints] = {}  # with their critical periods
        # The leader's true cost less its estimate, and by how much that tends to differ between plans.
        self._bias, self._doubt = 0.0, 0.0
        self._least_estimate, self._priced_then = inf, 0

    def offer(self, plan: Plan, estimated_cost: float) -> None:
        newcomer, pricer = self._incumbents.found_now(plan, estimated_cost), self._evaluator.pricer
        if pricer is not None and newcomer.cost < self._least_estimate:
            self._least_estimate, self._priced_then = newcomer.cost, pricer.priced_count
        if plan in self._failed:  # its hours have made way for others
            self._evaluator.take_in(self._failed[plan])
        elif plan not in self._done and all(each.plan.key != plan.key for each in self._waiting):
            insort(self._waiting, newcomer, key=lambda each: each.cost)
            del self._waiting[_LENGTH:]
        self.review()

    def has_failed(self, plan: Plan) -> bool:
        return plan in self._failed

    def review(self) -> None:
        """Judge the most promising plans, as far as that stays a share of the search's work."""
        while self._is_promising(self._doubt) and (
            self._incumbents.leader is None
            or self._hours.analysis.work < _FIRST_ALLOWANCE + _SHARE * self._evaluator.analysis.work
        ):
            if self._judge_first() and self._incumbents.leader is not None and self._evaluator.refit_prices():
                self._start_afresh()

    def refine_if_stalled(self) -> None:
        """Once the search has found what the estimate can show it, a finer one is worth its time."""
        evaluator, leader = self._evaluator, self._incumbents.leader
        if (
            leader is None
            or evaluator.pricer is None
            or evaluator.pricer.priced_count < self._priced_then + evaluator.pricer.patience
        ):
            return
        self._priced_then = evaluator.pricer.priced_count
        if not self._is_promising(0.0) and evaluator.refine_prices():
            self._start_afresh()

    def _start_afresh(self) -> None:
        """After the estimates have changed."""
        leader = self._incumbents.leader
        assert leader is not None
        self._waiting, self._least_estimate = [], self._evaluator.objective(leader.plan)
        self._bias = leader.cost - self._least_estimate

    def finish(self) -> None:
        passes = 0
        while self._is_promising(0.0) and passes < _LAST_PASSES:
            passes += self._judge_first()

    def _is_promising(self, margin: float) -> bool:
        leader = self._incumbents.leader
        return bool(self._waiting) and (
            leader is None or self._waiting[0].cost + self._bias < leader.cost + margin
        )

    def _judge_first(self) -> bool:
        """False if the active periods reject it. It stays listed if a stop rule cuts this short."""
        first, leader, evaluator = self._waiting[0], self._incumbents.leader, self._evaluator
        is_plausible = evaluator.serves_active_periods(first.plan)
        if is_plausible:
            cost = significant(self._hours.cost(first.plan))
            if leader is not None and cost < inf:
                self._doubt += (abs(cost - first.cost - self._bias) - self._doubt) / 4
            if leader is None or not leader.cost <= cost < inf:
                self._admit(first, cost)
            self._done.add(first.plan)
        del self._waiting[0]
        return is_plausible

    def _admit(self, newcomer: Incumbent, cost: float) -> None:
        critical = self._hours.critical_periods(newcomer.plan)
        if len(critical) > 0:
            self._failed[newcomer.plan] = critical
            self._evaluator.take_in(critical)
        elif cost < inf:
            self._bias = cost - newcomer.cost
            self._incumbents.add(newcomer._replace(cost=cost))
