"""What failing states have shown: which corridors stand in for each other, and in which states."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np

from tep_runner.problem.arrays import Bools, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.problem import Problem

_STATES_KEPT = 8  # for each corridor, the latest


class Bottlenecks:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # By corridor and state: the corridors that were ranked beside it when that state last failed.
        self._substitutes: dict[int, dict[State, list[int]]] = defaultdict(dict)

    def note(self, state: State, corridors: list[int]) -> None:
        for corridor in corridors:
            known = self._substitutes[corridor]
            known.pop(state, None)
            known[state] = corridors
            if len(known) > _STATES_KEPT:
                del known[next(iter(known))]

    def knows(self, corridor: int, state: State) -> bool:
        return state in self._substitutes[corridor]

    def states(self, corridors: Iterable[int]) -> Ints:
        """Rows of (period, outage) that a change to these corridors is likely to break, the latest first."""
        found = dict.fromkeys(
            chain.from_iterable(reversed(self._substitutes[each] or self._guess(each)) for each in corridors)
        )
        return np.fromiter(chain.from_iterable(found), np.int64, 2 * len(found)).reshape(-1, 2)

    def substitutes(self, corridors: Iterable[int], among: Bools) -> list[int]:
        found = set[int]().union(
            *(ranked for each in corridors for ranked in self._substitutes[each].values())
        )
        listed = np.fromiter(found, np.int64, len(found))
        return sorted(listed[among[listed]].tolist())

    def cluster(self, centre: int, among: Bools, size: int, rng: np.random.Generator) -> list[int]:
        """The centre, its substitutes, their substitutes and so on."""
        cluster = [centre]
        for corridor in cluster:
            further = [each for each in self.substitutes([corridor], among) if each not in cluster]
            rng.shuffle(further)
            cluster += further[: size - len(cluster)]
            if len(cluster) == size:
                break
        return cluster

    def _guess(self, corridor: int) -> list[State]:
        """For a corridor that no failure has named yet, as in a user's plan."""
        outages = [INTACT, corridor] if self._problem.contingencies.can_fail[corridor] else [INTACT]
        return [State(period, outage) for period, _ in self._problem.intact_states() for outage in outages]
