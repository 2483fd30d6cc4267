"""Descent on the total cost: circuits that pay for themselves come in, and those that do not go."""

from itertools import product
from typing import NamedTuple

import numpy as np

from tep_runner.algorithms.spending import within_budgets
from tep_runner.problem.arrays import Bools, Floats
from tep_runner.problem.graph import islands
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

MORE, FEWER = 0, 1
_LEAST_GAIN = 1e-9  # of the objective
_MOST_CONNECTIONS = 3  # circuits that are tried with a plant
_MOST_SWAPS = 3  # that are tried in a row
_MEMORY = 0.75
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
        self._search, self._problem, self._revision = search, search.problem, 0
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
        tried: set[object] = set()
        plan = within_budgets(self._search, plan)
        while True:
            self._forget_a_little()
            for change in self._ranked(plan, noise, frozen):
                if change not in tried:
                    if better := self._improved(plan, change) or self._with_its_line(plan, change, frozen):
                        plan = better
                        self._search.effort.steps += 1
                        break
                    tried.add(change)
            else:
                if (better := self._with_another_plant(plan, frozen, tried)) is None:
                    return plan
                plan = better

    def _with_another_plant(self, plan: Plan, frozen: tuple[int, ...], tried: set[object]) -> Plan | None:
        """One plant or store for another. Like ones lower each other's worth, so neither step pays alone."""
        problem, options = self._problem, self._problem.options
        if len(projects := np.setdiff1d(problem.fleet.projects, frozen)) < 2:
            return None
        saving, built, margins = self._saving(plan)[:, -1], plan.built[-1], {}
        price = options.shared_out(problem.scaled.in_service[-1], built)
        for old, new in product(
            projects[built[projects] > 0].tolist(), projects[built[projects] == 0].tolist()
        ):
            margin = saving[MORE, new] - price[new] + saving[FEWER, old] + problem.scaled.in_service[-1, old]
            if (old, new) not in tried and margin > -_BENEFIT_OF_DOUBT * price[new]:
                margins[old, new] = margin
        for old, new in sorted(margins, key=margins.__getitem__, reverse=True)[:_MOST_SWAPS]:
            tried.add((old, new))
            stage = int(plan.added[:, old].argmax())
            trial = options.changed(plan, (stage, old, -1), (stage, new, 1))
            if (
                options.allows(trial)
                and self._is_cheaper(trial, plan)
                and self._search.judge(trial, 0.0, old).feasible
            ):
                return trial
        return None

    def _ranked(self, plan: Plan, noise: float, frozen: tuple[int, ...]) -> list[Change]:
        """Removals first, as they are few; then additions by their saving for their cost."""
        rng, floor = self._search.rng, 1e-6 * self._problem.scaled.typical
        scores = {
            change: (change.direction, (saved - spent) / max(spent, floor) * rng.lognormal(0, noise))
            for change, (saved, spent) in self.prospects(plan, frozen, only_likely=True).items()
        }
        return sorted(scores, key=scores.__getitem__, reverse=True)

    def _forget_a_little(self) -> None:
        """What trials showed of other cycles, and of earlier plans, is no longer sure."""
        evaluator = self._search.evaluator
        if self._revision != (revision := evaluator.revision) and evaluator.prices_slowly:
            self._realised, self._revision = self._realised**_MEMORY, revision

    def _with_its_line(self, plan: Plan, change: Change, frozen: tuple[int, ...]) -> Plan | None:
        """A plant may pay only with the circuits that it then calls for, and they only with the plant."""
        search, options = self._search, self._problem.options
        if change.direction == FEWER or not options.adds_supply[change.corridor]:
            return None
        trial = options.followed(change.of(plan), plan)
        for _ in range(_MOST_CONNECTIONS if options.allows(trial) else 0):
            ways_out = self._ways_out(trial, change.corridor)
            self._realised[MORE, 0, ways_out] = 1.0  # they were tried without the plant
            others = (*frozen, *np.flatnonzero(~ways_out if ways_out.any() else options.adds_supply))
            gains = {
                each: saved - spent
                for each, (saved, spent) in self.prospects(trial, others).items()
                if each.direction == MORE
            }
            best = max(gains, key=gains.__getitem__, default=None)
            if best is None or gains[best] <= max(search.cost(trial) - search.cost(plan), 0.0):
                break
            if not options.allows(trial := options.followed(best.of(trial), trial)):
                break
            if self._is_cheaper(trial, plan) and search.judge(trial, 0.0, best.corridor).feasible:
                return trial
        return None

    def _ways_out(self, plan: Plan, project: int) -> Bools:
        """The corridors that leave an island without load in which the project has a unit."""
        problem, fleet = self._problem, self._problem.fleet
        island = islands(problem.system, problem.options.circuits(plan)[-1] > 0)
        stranded = np.setdiff1d(
            island[fleet.bus[fleet.project == project]], island[problem.timetable.given[-1].load_mw > 0]
        )
        is_inside = np.isin(island, stranded)
        return np.asarray(
            (is_inside[problem.from_bus] != is_inside[problem.to_bus]) & ~problem.options.adds_supply
        )

    def _is_cheaper(self, trial: Plan, plan: Plan) -> bool:
        return self._search.cost(plan) - self._search.cost(trial) > _LEAST_GAIN * abs(self._search.cost(plan))

    def _improved(self, plan: Plan, change: Change) -> Plan | None:
        """The changed plan, if it is feasible and cheaper."""
        search, trial = self._search, self._problem.options.followed(change.of(plan), plan)
        if not self._problem.options.allows(trial):
            return None
        # A removal mostly fails, which takes less to find out than its cost.
        if change.direction == FEWER and not search.judge(trial, 0.0, change.corridor).feasible:
            return None
        gain, scaled = search.cost(plan) - search.cost(trial), self._problem.scaled
        estimate = self._saving(plan)[change.direction, change.first : change.beyond, change.corridor].sum()
        if abs(estimate) > 1e-6 * scaled.typical and not any(
            map(search.evaluator.overspending, (plan, trial))
        ):
            share = (gain + scaled.of(trial) - scaled.of(plan)) / estimate
            where = change.direction, plan.built[change.first, change.corridor], change.corridor
            self._realised[where] = np.clip(share, *_REALISED_RANGE)
        is_better = self._is_cheaper(trial, plan) and search.judge(trial, 0.0, change.corridor).feasible
        return trial if is_better else None

    def _saving(self, plan: Plan) -> Floats:
        pricing = self._search.pricing(plan)
        assert pricing is not None, "there is nothing to descend on without operating costs"
        return pricing.saving / self._problem.scaled.unit
