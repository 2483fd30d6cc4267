"""Sharing the work of `anneal` between walks and exchanges, by what each is measured to gain for it."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from tep_runner.algorithms.annealing.tuning import Shares
from tep_runner.algorithms.search import Search
from tep_runner.problem.plan import Plan

Move = TypeVar("Move")


class Breeder(Protocol):
    """A way to make plans. None means that it found no feasible one."""

    def founder(self, start: Plan | None = None) -> Plan | None: ...

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None: ...

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        """The plan, with those parts of the donor that make it cheaper."""


def by_share(shares: dict[Move, float], rng: np.random.Generator) -> Move:
    """One of a breeder's moves, at random. The shares need not add up to 1."""
    chances = np.array(list(shares.values()))
    return list(shares)[rng.choice(len(chances), p=chances / chances.sum())]


@dataclass
class _Account:
    breeder: Breeder
    turn_work: float  # what its next turn is expected to take
    credit: float = 0.0  # its share of all work so far, less what it has used
    # These two fade, so that their ratio follows the search.
    gain: float = 0.0
    work: float = 0.0


class Portfolio:
    """Exchanges have the turn, unless walks have earned enough credit for one."""

    def __init__(
        self, search: Search, walker: Breeder, exchanger: Breeder, share: float, walk_work: float
    ) -> None:
        """`share` of the work goes to walks at first. `walk_work` is what one is expected to take."""
        self._search, self._share = search, share
        self._walks, self._exchanges = _Account(walker, walk_work), _Account(exchanger, 0.0)
        self._last = self._exchanges

    def founder(self, start: Plan | None = None) -> Plan | None:
        # Exchanges build one circuit at a time, and so can miss a long new path that the walks' LP finds.
        for account in [self._next(), self._walks]:
            before = self._search.evaluator.work
            plan = account.breeder.founder(start)
            self._settle(account, before)
            if plan is not None:
                break
        return plan

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        cost, before = self._search.cost, self._search.evaluator.work
        account = self._last = self._next()
        child = account.breeder.offspring(parent, donor)
        account.gain += 0.0 if child is None else max(cost(parent) - cost(child), 0.0)
        account.work += self._settle(account, before)
        self._adapt()
        return child

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        before = self._search.evaluator.work
        plan = self._last.breeder.merged(plan, donor)
        self._walks.credit += (self._share - (self._last is self._walks)) * (
            self._search.evaluator.work - before
        )
        return plan

    def _next(self) -> _Account:
        return (
            self._walks
            if self._walks.credit >= self._walks.turn_work * (1 - self._share)
            else self._exchanges
        )

    def _settle(self, account: _Account, before: int) -> float:
        work = self._search.evaluator.work - before + Shares.least_turn_work
        account.turn_work += (work - account.turn_work) / 2
        self._walks.credit += (self._share - (account is self._walks)) * work
        return work

    def _adapt(self) -> None:
        walks, exchanges = self._walks, self._exchanges
        if self._last is not walks or exchanges.work == 0:
            return
        by_walks, by_exchanges = walks.gain / walks.work, exchanges.gain / exchanges.work
        if by_walks != by_exchanges:
            factor = Shares.step if by_walks > by_exchanges else 1 / Shares.step
            odds = factor * self._share / (1 - self._share)
            self._share = min(max(odds / (1 + odds), Shares.least), 1 - Shares.least)
        for account in (walks, exchanges):
            account.gain, account.work = Shares.memory * account.gain, Shares.memory * account.work
