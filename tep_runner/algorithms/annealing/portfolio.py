"""Sharing the work of `anneal` between walks and exchanges, by what each is measured to gain for it."""

from typing import Protocol, TypeVar

import numpy as np

from tep_runner.algorithms.annealing.tuning import Shares
from tep_runner.algorithms.sharing import EarnedShare, ShareRules
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

Move = TypeVar("Move")


class Generation:
    """The population as it stands, for the breeders of a search to share."""

    def __init__(self, search: Search) -> None:
        self.members: list[Plan] = []  # cheapest first; none while a cycle is founded
        self.progress = 0.0  # of the cycle, up to 1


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


class Portfolio:
    """Exchanges have the turn, unless walks have earned enough credit for one."""

    def __init__(
        self, search: Search, walker: Breeder, exchanger: Breeder, share: float, walk_work: float
    ) -> None:
        """`share` of the work goes to walks at first. `walk_work` is what one is expected to take."""
        self._search, self._walker, self._exchanger, self._last = search, walker, exchanger, exchanger
        self._walks = EarnedShare(share, walk_work, ShareRules(Shares.least, Shares.step, Shares.memory))

    def founder(self, start: Plan | None = None) -> Plan | None:
        # Exchanges build one circuit at a time, and so can miss a long new path that the walks' LP finds.
        for breeder in [self._next(), self._walker]:
            before = self._search.analysis.work
            plan = breeder.founder(start)
            self._walks.note_turn(self._turn_work(before), breeder is self._walker)
            if plan is not None:
                break
        return plan

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        cost, before = self._search.cost, self._search.analysis.work
        self._last = self._next()
        child = self._last.offspring(parent, donor)
        gain = 0.0 if child is None else max(cost(parent) - cost(child), 0.0)
        self._walks.note_turn(self._turn_work(before), self._last is self._walker, gain)
        return child

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        before = self._search.analysis.work
        plan = self._last.merged(plan, donor)
        self._walks.charge(self._search.analysis.work - before, self._last is self._walker)
        return plan

    def _next(self) -> Breeder:
        return self._walker if self._walks.is_due else self._exchanger

    def _turn_work(self, before: int) -> float:
        return self._search.analysis.work - before + Shares.least_turn_work
