"""One algorithm on several workers. Each runs it with its own random numbers and its share of the budget."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import ceil, inf

import numpy as np

from tep_runner.models.program import SolverError
from tep_runner.problem.plan import Plan
from tep_runner.problem.scales import significant
from tep_runner.search.budget import SearchOver, Stop, StopRuleReached, reaches
from tep_runner.search.mail import Mail, Message
from tep_runner.search.search import Search
from tep_runner.search.team import Team

_LAST_WORD_SECONDS = 0.25  # for the others to send their best, once the search is called off
_ITERATION_WORK = 500_000  # the Python around one, which no meter counts


def run_on_workers(
    search: Search, algorithm: Callable[[Search], None], seed: int, workers: int
) -> SearchOver | SolverError:
    """As `Search.run`. The search then has the best plan of all workers, and the sum of their effort."""
    size = min(workers, (search.budget.stop.lps or 2 * workers) // 2)
    return _Workers(search, size).lead(algorithm, seed) if size > 1 else search.run(algorithm)


class _Workers(Team):
    """Each process has a copy. The first one reports, verifies and answers for the result."""

    def __init__(self, search: Search, size: int) -> None:
        self.size, self._search, self._mail = size, search, Mail(size)
        self._outgoing: list[tuple[int, Plan]] = []
        self._incoming: list[tuple[int, Plan]] = []
        self._cost_sent = inf

    def lead(self, algorithm: Callable[[Search], None], seed: int) -> SearchOver | SolverError:
        search = self._search
        with self._mail.started(partial(self._assist, algorithm, seed)):
            search.effort.workers = self.size
            try:
                ending = self._run(algorithm)
                if isinstance(ending, StopRuleReached) and str(ending) not in ("seconds", "target"):
                    # The others use up their shares, or the plan would depend on their speed.
                    with suppress(StopRuleReached):
                        self._take_last_plans(self._mail.received(inf, search.poll))
                return ending
            finally:
                self._gather()

    def share(self, population: int, plan: Plan) -> None:
        self._outgoing.append((population, plan))

    def shared_plans(self, population: int) -> list[Plan]:
        search, plans = self._search, [plan for number, plan in self._incoming if number == population]
        self._incoming = [each for each in self._incoming if each[0] > population]
        # Another worker judges on other hours.
        return [plan for plan in plans if search.critical_hours is None or search.judge(plan, 0.0).feasible]

    def meet(self) -> None:
        search = self._search
        if self._mail.is_due(work := search.analysis.work + _ITERATION_WORK * search.budget.iterations):
            self._send(work)
        for message in self._mail.meet(search.poll):
            self._incoming += message.plans
            if message.leader is not None and message.leader[0] < search.incumbents.leading_cost:
                self._cost_sent = min(self._cost_sent, message.leader[0])
                search.judge(message.leader[1], 0.0)

    def _run(self, algorithm: Callable[[Search], None]) -> SearchOver | SolverError:
        search = self._search
        search.team, search.budget.stop = self, self._own_share(search.budget.stop)
        ending = search.run(algorithm)
        self._send(inf)
        return ending

    def _own_share(self, whole: Stop) -> Stop:
        """The first worker keeps an LP for each other's last plan, and alone looks out for the target."""
        place = self._mail.place
        lps = whole.lps and len(range(place, whole.lps - (self.size - 1), self.size))
        stall = whole.stall and ceil(whole.stall / self.size)
        return whole.model_copy(
            update={"lps": lps, "stall": stall, "target": None if place else whole.target}
        )

    def _assist(self, algorithm: Callable[[Search], None], seed: int) -> None:
        def end_if_called_off() -> None:
            if self._mail.is_called_off:
                raise SearchOver("called off")

        search = self._search
        logging.disable(logging.WARNING)  # the first worker says the same
        search.rng = np.random.default_rng([seed, self._mail.place])
        search.clock.report, search.leaves_time_to_verify = end_if_called_off, False
        try:
            self._run(algorithm)
        except Exception as error:
            self._send(inf, error)

    def _send(self, work: float, error: Exception | None = None) -> None:
        effort, incumbents = self._search.effort, self._search.incumbents
        leader = incumbents.leader
        news = (leader.cost, leader.plan) if leader and leader.cost < self._cost_sent else None
        counts = effort.lp_count, effort.lp_solves, effort.steps
        self._mail.send(Message(self._mail.place, work, self._outgoing, news, counts, error))
        self._outgoing, self._cost_sent = [], incumbents.leading_cost

    def _take_last_plans(self, messages: list[Message]) -> None:
        """The others' best, once the budget is spent."""
        search, evaluator = self._search, self._search.evaluator
        leaders = {each.sender: each.leader for each in messages if each.leader}.values()
        with suppress(SearchOver), search.effort.polling(lambda: None):
            for cost, plan in sorted(leaders, key=lambda each: each[0]):
                if cost < search.incumbents.leading_cost and evaluator.judge(plan, 0.0).feasible:
                    own_cost = significant(evaluator.objective(plan))
                    (search.critical_hours or search.incumbents).offer(plan, own_cost)

    def _gather(self) -> None:
        search, mail, end = self._search, self._mail, time.perf_counter() + _LAST_WORD_SECONDS

        def give_up_when_late() -> None:
            if time.perf_counter() > end:
                raise TimeoutError

        mail.call_off()
        try:
            messages = mail.received(inf, give_up_when_late)
        except Exception:  # whatever has gone wrong with a worker, the plans that it sent are good
            messages = mail.unread()
        target = search.budget.stop.target
        if target is None or not reaches(search.incumbents.leading_cost, target):
            self._take_last_plans(messages)
        effort, search.team = search.effort, Team()
        for lp_count, lp_solves, steps in (message.counts for message in mail.latest.values()):
            effort.count_lps(lp_count)
            effort.lp_solves, effort.steps = effort.lp_solves + lp_solves, effort.steps + steps
        effort.workers = 1
