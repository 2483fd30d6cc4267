"""Descent on the total cost: circuits that pay for themselves come in, and those that do not go."""

from typing import NamedTuple

import numpy as np

from tep_runner.algorithms.spending import within_budgets
from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

MORE, FEWER = 0, 1
_LEAST_GAIN = 1e-9  # of the objective
_REALISED_RANGE = 0.05, 3.0  # so that one trial cannot rule a change out for good
_BENEFIT_OF_DOUBT = 0.1  # of the estimated saving: a change that misses by less is tried all the same


class Change(NamedTuple):
    """One circuit MORE or FEWER in service in a corridor, from stage `first` up to `beyond`."""

    direction: int
    first: int
    beyond: int
    corridor: int

    def of(self, plan: Plan) -> Plan:
        built = plan.built
        built[self.first : self.beyond, self.corridor] += 1 if self.direction == MORE else -1
        return Plan.from_built(built)


class CostDescent:
    """The duals rank the changes. They overstate savings, so each is scaled by what its last trial showed."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        # The true saving over the estimate, by direction, circuits already built, and corridor.
        self._realised = np.ones((2, self._problem.max_new.max() + 1, self._problem.corridor_count))

    def prospects(
        self, plan: Plan, frozen: tuple[int, ...] = (), only_likely: bool = False
    ) -> dict[Change, tuple[float, float]]:
        """Each allowed change outside the `frozen` corridors, with its likely saving and extra investment."""
        problem, options, built, found = self._problem, self._problem.options, plan.built, {}
        corridors, saving = np.arange(problem.corridor_count), self._saving(plan)
        edged = np.vstack([np.zeros_like(built[0]), built, np.full_like(built[0], built.max() + 1)])
        for first in range(problem.stage_count):
            for beyond in range(first + 1, problem.stage_count + 1):
                stages, extra = slice(first, beyond), problem.scaled.in_service[first:beyond].sum(axis=0)
                may_add = (built < options.most_built)[stages].all(axis=0)
                may_drop = (built > options.least_built)[stages].all(axis=0)
                allowed = np.array([may_add, may_drop]) & (edged[:-1] < edged[1:])[[beyond, first]]
                allowed[:, list(frozen)] = False
                likely = saving[:, stages].sum(axis=1) * self._realised[:, built[first], corridors]
                allowed[MORE] &= likely[MORE] > 0
                spent = np.array([options.shared_out(extra, built[first]), -extra])
                if only_likely:
                    allowed &= likely + _BENEFIT_OF_DOUBT * np.abs(likely) > spent
                for direction, corridor in np.argwhere(allowed).tolist():
                    where = direction, corridor
                    found[Change(direction, first, beyond, corridor)] = likely[where], spent[where]
        return found

    def descended(self, plan: Plan, noise: float = 0.0, frozen: tuple[int, ...] = ()) -> Plan:
        """From a feasible plan, take each change that lowers the objective and keeps it feasible."""
        tried: set[Change] = set()
        plan = within_budgets(self._search, plan)
        while True:
            for change in self._ranked(plan, noise, frozen):
                if change not in tried:
                    if self._is_better(plan, change):
                        plan = self._problem.options.followed(change.of(plan), plan)
                        self._search.effort.steps += 1
                        break
                    tried.add(change)
            else:
                return plan

    def _ranked(self, plan: Plan, noise: float, frozen: tuple[int, ...]) -> list[Change]:
        """Removals first, as they are few; then additions by their saving for their cost."""
        rng, floor = self._search.rng, 1e-6 * self._problem.scaled.typical
        scores = {
            change: (change.direction, (saved - spent) / max(spent, floor) * rng.lognormal(0, noise))
            for change, (saved, spent) in self.prospects(plan, frozen, only_likely=True).items()
        }
        return sorted(scores, key=scores.__getitem__, reverse=True)

    def _is_better(self, plan: Plan, change: Change) -> bool:
        search, trial = self._search, self._problem.options.followed(change.of(plan), plan)
        if not self._problem.options.allows(trial):
            return False
        # A removal mostly fails, which takes less to find out than its cost.
        if change.direction == FEWER and not search.judge(trial, 0.0, change.corridor).feasible:
            return False
        gain, scaled = search.cost(plan) - search.cost(trial), self._problem.scaled
        estimate = self._saving(plan)[change.direction, change.first : change.beyond, change.corridor].sum()
        if abs(estimate) > 1e-6 * scaled.typical and not any(
            map(search.evaluator.overspending, (plan, trial))
        ):
            share = (gain + scaled.of(trial) - scaled.of(plan)) / estimate
            where = change.direction, plan.built[change.first, change.corridor], change.corridor
            self._realised[where] = np.clip(share, *_REALISED_RANGE)
        return (
            gain > _LEAST_GAIN * abs(search.cost(plan)) and search.judge(trial, 0.0, change.corridor).feasible
        )

    def _saving(self, plan: Plan) -> Floats:
        pricing = self._search.pricing(plan)
        assert pricing is not None, "there is nothing to descend on without operating costs"
        return pricing.saving / self._problem.scaled.unit
