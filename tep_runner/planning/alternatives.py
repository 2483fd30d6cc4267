"""Plans that really differ from the best one, and from each other."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from tep_runner.algorithms.anneal import Anneal
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.verification import verify
from tep_runner.network.choice import network_model
from tep_runner.planning.result import Result
from tep_runner.problem.arrays import NONE, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

MAX_ALTERNATIVES = 20
# A plan really differs if it does without so much of another: the less of a share, and so many circuits.
_SHARE, _CIRCUITS = 0.05, 2
_TRIES = 8  # searches for each plan
_DRAWS_PER_TRY = 5
_LEAST_LPS, _STALL = 3_000, 30


class Alternatives:
    """Each search is a short `anneal` from the best plan, with some circuits of each earlier plan barred."""

    def __init__(self, result: Result, seed: int, stop: Stop) -> None:
        assert result.verification is not None, "there are no alternatives to no plan"
        self._problem, self._rng = result.problem, np.random.default_rng([seed, 1])
        self._model = network_model(result.problem)
        self.found = [result.verification]  # grows as it goes, so that an interruption loses none
        self._cost, best = result.problem.circuit_cost[-1], result.verification.plan.built[-1]
        self._least_lack = float(self._cost @ best) * min(_SHARE, _CIRCUITS / max(best.sum(), 1))
        self._stop = Stop(
            lps=max(result.lp_count // _TRIES, _LEAST_LPS),
            stall=_STALL,
            seconds=stop.seconds and stop.seconds / _TRIES,
        )
        self._pool: dict[Plan, float] = {}
        self._tried: set[bytes] = set()
        self._needed = result.problem.options.least_built[-1].copy()  # by corridor: no plan can do with fewer

    def extend_to(self, count: int) -> None:
        """It ends with fewer if it finds no more."""
        while len(self.found) < count:
            tries = _TRIES
            for _ in range(_DRAWS_PER_TRY * _TRIES):
                if tries > 0 and (most := self._limits()) is not None:
                    tries -= self._search(most)
            if not self._take_cheapest():
                return

    def _differs(self, built: Ints, earlier: Plan) -> bool:
        lacking = (earlier.built[-1] - built).clip(min=0)
        return bool(lacking.any() and self._cost @ lacking >= self._least_lack * (1 - 1e-9))

    def _limits(self) -> Ints | None:
        """A new `max_new` under which any plan differs from all that are found; None if this draw fails."""
        most = self._problem.max_new.copy()
        for earlier in (self.found[at].plan for at in self._rng.permutation(len(self.found))):
            while not self._differs(most, earlier):
                usable = np.minimum(most, earlier.built[-1])
                chances = (usable > self._needed) * (self._cost + 1e-9 * self._cost.max() + 1e-300)
                if not chances.any():
                    return None
                corridor = self._rng.choice(len(most), p=chances / chances.sum())
                most[corridor] = usable[corridor] - 1
                if (project := self._problem.options.rules.project[corridor]) != NONE:
                    most[self._problem.options.rules.project == project] = 0
        is_new = most.tobytes() not in self._tried
        self._tried.add(most.tobytes())
        return most if is_new else None

    def _search(self, most: Ints) -> bool:
        """False if it was plain at once that there is no such plan."""
        problem = self._limited(most)
        if network_model(problem).why_impossible():
            for corridor in np.flatnonzero(most < self._problem.max_new).tolist():
                alone = np.where(np.arange(len(most)) == corridor, most, self._problem.max_new)
                if np.array_equal(alone, most) or network_model(self._limited(alone)).why_impossible():
                    self._needed[corridor] = most[corridor] + 1
            return False
        start = problem.fitted(self.found[0].plan)
        search = Search(Evaluator(problem), int(self._rng.integers(2**31)), self._stop, start=start)
        with threadpool_limits(1):
            search.run(Anneal().run)
            if search.critical_hours is not None:
                search.effort.poll = lambda: None  # the budget is for the search alone
                search.critical_hours.finish()
        if search.leader is not None:
            self._pool[search.leader] = search.incumbents.leading_cost
        return True

    def _limited(self, most: Ints) -> Problem:
        system, is_limited = self._problem.system, most < self._problem.max_new
        most = np.where(is_limited, most, system.corridors.max_new)  # a project's corridors keep their size
        return Problem(replace(system, corridors=replace(system.corridors, max_new=most)), self._problem.mode)

    def _take_cheapest(self) -> bool:
        for plan in sorted(self._pool, key=self._pool.__getitem__):
            del self._pool[plan]
            is_new = all(self._differs(plan.built[-1], earlier.plan) for earlier in self.found)
            if is_new and (checked := verify(self._problem, plan, model=self._model)).feasible:
                self.found.append(checked)
                return True
        return False
