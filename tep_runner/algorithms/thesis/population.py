"""A Chu-Beasley population: one offspring at a time, no near copies, infeasible members out first."""

from typing import NamedTuple

import numpy as np

from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search


class Member(NamedTuple):
    plan: Plan
    cost: float
    violation_mw: float

    @classmethod
    def judged(cls, search: Search, plan: Plan) -> "Member":
        return cls(plan, search.cost(plan), search.judge(plan).violation_mw)

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: the least unfit, then the cheapest."""
        return self.violation_mw, self.cost


class Population:
    def __init__(self, size: int, diversity: int) -> None:
        """Members differ from each other in at least `diversity` (stage, corridor) positions."""
        self.size, self.diversity = size, diversity
        self.members: list[Member] = []

    @property
    def best(self) -> Member:
        return min(self.members, key=lambda member: member.rank)

    @property
    def worst(self) -> Member:
        return max(self.members, key=lambda member: member.rank)

    def offer(self, newcomer: Member) -> bool:
        """Take it in if it beats all members that it resembles, or failing any, the worst member."""
        similar = [member for member in self.members if member.plan.distance(newcomer.plan) < self.diversity]
        if not similar and len(self.members) >= self.size:
            similar = [self.worst]
        if any(each.rank <= newcomer.rank for each in similar):
            return False
        self.members = [member for member in self.members if member not in similar] + [newcomer]
        return True

    def with_shared_circuits(self, plan: Plan) -> Plan:
        """With the circuits that two or more members all have, which a repair would only add one by one."""
        if len(self.members) < 2:
            return plan
        shared = np.min([member.plan.built for member in self.members], axis=0)
        return Plan.from_built(np.maximum(plan.built, shared))

    def parents(self, tournament: int, rng: np.random.Generator, elitism: float = 0.0) -> tuple[Plan, Plan]:
        """The winners of two tournaments, different from each other when there are two members.

        `elitism` is the chance that the first is the best member instead.
        """
        first = self.best if elitism and rng.random() < elitism else _winner(self.members, tournament, rng)
        others = [member for member in self.members if member is not first] or self.members
        return first.plan, _winner(others, tournament, rng).plan


def _winner(members: list[Member], tournament: int, rng: np.random.Generator) -> Member:
    players = rng.permutation(len(members))[:tournament]
    return min((members[player] for player in players), key=lambda member: member.rank)
