"""Special tabu search (thesis 5.3): it remembers every plan visited, and so needs no tabu list."""

from collections.abc import Callable
from math import inf

import numpy as np

from tep_runner.algorithms.local.candidates import CandidateList
from tep_runner.algorithms.moves import mean_circuit_cost
from tep_runner.algorithms.thesis.tuning import Tabu
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search


class TabuSearch:
    def __init__(self, search: Search, list_size: int) -> None:
        self._search, self._here = search, CandidateList(search, list_size)
        self._usual_penalty = float(np.median(search.problem.scaled.per_mw))
        self._visited: set[int] = set()

    def forget(self) -> None:
        self._visited.clear()

    def improved(
        self,
        plan: Plan,
        focus: Ints,
        patience: float,
        roam: bool,
        each_move: Callable[[], None] = lambda: None,
    ) -> Plan:
        """The cheapest feasible plan met, or else `plan`. Ends after `patience` moves without a cheaper one.

        Each move is to a listed neighbour that was never visited, however much worse. The penalty on
        violation swings, which keeps the search along the edge of feasibility.
        """
        search, here, problem = self._search, self._here, self._search.problem
        here.start(plan, focus, roam)
        best, best_cost = plan, inf if here.violation_mw else search.cost(plan)
        least = self._usual_penalty * search.rng.choice(Tabu.least_penalties)
        least *= Tabu.secure_penalty_share if problem.mode.secure else 1
        penalty, climb, idle = Tabu.first_penalty_factor * least, mean_circuit_cost(problem, plan), 0
        while idle < patience:
            idle += 1
            each_move()
            self._visited.add(here.key)
            if not here.move(penalty, penalty * here.violation_mw + climb, self._visited):
                continue
            if here.violation_mw > 0:
                penalty = min(penalty * Tabu.penalty_step, Tabu.most_penalty * self._usual_penalty)
                continue
            penalty, cost = max(penalty / Tabu.penalty_step, least), search.cost(here.plan)
            if cost + 1e-9 * abs(cost) < best_cost and search.keep(here.plan):
                best, best_cost, idle = here.plan, cost, 0
        return best
