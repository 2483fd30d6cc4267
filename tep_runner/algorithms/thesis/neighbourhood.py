"""The reduced neighbourhood of an infeasible plan (thesis 6.4.7), and repair by searching it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from math import inf
from typing import Literal

import numpy as np

from tep_runner.algorithms.moves import (
    Closed,
    by_sensitivity,
    least_violating,
    reinforced,
    reinforcement_cost,
    repair_measure_mw,
    room_in_stage,
)
from tep_runner.algorithms.repair.construction import MOST_DEAD_ENDS, construct
from tep_runner.algorithms.repair.indices import IndexLps, Indices
from tep_runner.algorithms.repair.paths import PathFinder
from tep_runner.algorithms.thesis.tuning import Repairs
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search

Addition = tuple[int, ...]  # a corridor for each circuit
RepairChoice = Literal["value", "least_violation"]


@dataclass(frozen=True)
class RepairRules:
    """How a repair lists its neighbours and picks one. The fields are `algo.*` keys of docs/thesis.md."""

    per_index: int = 2
    random_picks: int = 2
    reuse: float = 0.95
    repair_noise: float = 0.3  # so that repairing the same plan twice need not end the same way
    repair_choice: RepairChoice = "value"
    trials: int | None = 4  # the list is ranked, so later neighbours seldom win
    rounded_additions: bool = True
    duals_first: bool = False
    cost_bias: float = 0.0


class Neighbourhood:
    def __init__(self, search: Search, rules: RepairRules) -> None:
        problem, self._search, self._rules = search.problem, search, rules
        self._index_lps, self._paths = IndexLps(search), PathFinder(problem)
        # There one LP in HiGHS takes as long as hundreds in the kernels, or misses why the state fails.
        self._duals_first = (
            rules.duals_first or problem.is_large or not search.evaluator.model.offers_state_lps
        )
        self._cost_exponent = 1.0  # of the repair in hand; the higher, the more it favours cheap circuits
        # By state: the violation that each addition removed per unit of cost, when it was last tried.
        self._rates: dict[State, dict[Addition, float]] = defaultdict(dict)

    def repair(self, plan: Plan, closed: Closed = (), most_cost: float = inf) -> Plan:
        """Add the best neighbour until the plan is feasible.

        With `most_cost`, a scaled investment, it lists only circuits that it can pay for, and gives up when
        none helps. Without, it goes on by any means, and the `closed` corridors are its last resort.
        """
        search, start, is_capped = self._search, plan, most_cost < inf
        if self._rules.cost_bias:
            self._cost_exponent = 1 + search.rng.uniform(0, self._rules.cost_bias)

        def step(plan: Plan, state: State) -> Plan | None:
            nonlocal closed
            barred = closed + _too_dear(search.problem, plan, state, most_cost) if is_capped else closed
            # An LP takes as long as a hundred trials. The first step needs one, to find new paths.
            reuse = plan != start and search.rng.random() < self._rules.reuse
            chosen = self._best_neighbour(plan, state, self.lists(plan, state, barred, reuse))
            if chosen or is_capped or not closed:
                return chosen
            closed = ()
            return step(plan, state)

        return construct(search, plan, step, most_dead_ends=0 if is_capped else MOST_DEAD_ENDS, closed=closed)

    def lists(
        self, plan: Plan, state: State, closed: Closed = (), reuse: bool = False
    ) -> Iterator[list[Addition]]:
        """Promising circuits and paths for a state that the plan fails. Each list is made when asked for."""
        problem, rng, rules = self._search.problem, self._search.rng, self._rules
        if reuse:
            room = room_in_stage(problem, plan, int(problem.stage_of[state.period]), closed).tolist()
            rates = self._rates[state]
            fitting = (each for each in rates if all(room[k] >= each.count(k) for k in each))
            yield sorted(fitting, key=lambda each: -rates[each])[: Repairs.trials_without_gain]
        if self._duals_first:
            count = rules.per_index * (1 + rules.duals_first)  # it then stands in for two indices
            best = by_sensitivity(
                self._search, plan, state, closed, rules.repair_noise, count, self._cost_exponent
            )
            yield _additions([k] for k in best)
        index = self._index_lps.at(plan, state, rules.repair_noise, closed)
        vgs = index.vgs()
        others = [index.garver, index.least_effort, index.min_shedding]
        others += [index.susceptance_dual, index.rating_dual, index.at_shedding_buses]
        rng.shuffle(others)
        singles = [*index.best(vgs, rules.per_index), *index.best(others.pop()(), rules.per_index)]
        groups = [self._path_to_unserved(index, state)]
        if rules.rounded_additions:
            new_route = index.best(vgs * (index.circuits == 0), len(vgs))
            groups = [index.rounded(vgs, rng), new_route, *groups]
        yield _additions([*groups, *([k] for k in singles)])
        singles = [k for scores in others for k in index.best(scores(), rules.per_index)]
        yield _additions([k] for k in singles + index.best(rng.random(len(vgs)), rules.random_picks))

    def _best_neighbour(self, plan: Plan, state: State, lists: Iterable[list[Addition]]) -> Plan | None:
        """From the first list that has one; without a limit on the trials, from all the lists together."""
        if self._search.analysis.intact_penalty_mw == 0:
            self._search.analysis.set_base(plan)
        if self._rules.trials is None:
            lists = [list(dict.fromkeys(chain.from_iterable(lists)))]
        choose = self._best_value if self._rules.repair_choice == "value" else self._least_violating
        return next(filter(None, (choose(plan, state, additions) for additions in lists)), None)

    def _least_violating(self, plan: Plan, state: State, additions: list[Addition]) -> Plan | None:
        """The thesis's choice, which heeds no cost and need not be better than the plan."""
        stage = int(self._search.problem.stage_of[state.period])
        trials = (
            reinforced(self._search.problem, plan, stage, each) for each in additions[: self._rules.trials]
        )
        return least_violating(self._search, state, trials)

    def _best_value(self, plan: Plan, state: State, additions: list[Addition]) -> Plan | None:
        """Of the first few, the neighbour that removes the most violation per unit of cost, if any does."""
        search, problem, rates = self._search, self._search.problem, self._rates[state]
        cost, now_mw = problem.scaled.of(plan), repair_measure_mw(search, plan, state)
        best, best_rate = None, 0.0
        for tried, addition in enumerate(additions):
            if best is not None and tried >= (self._rules.trials or inf):
                break
            trial = reinforced(problem, plan, int(problem.stage_of[state.period]), addition)
            extra_cost = max(problem.scaled.of(trial) - cost, 1e-9) ** self._cost_exponent
            to_beat_mw = now_mw - max(best_rate * extra_cost, problem.noise_mw)
            if to_beat_mw < 0:
                continue
            violation_mw = repair_measure_mw(search, trial, state, to_beat_mw)
            if violation_mw <= to_beat_mw:
                best, best_rate = trial, (now_mw - violation_mw) / extra_cost
            # A loser was cut off, so all that is known of its rate is that it is below the best.
            rates[addition] = best_rate if best is trial else best_rate / 2
        while len(rates) > Repairs.remembered:
            del rates[min(rates, key=rates.__getitem__)]
        return best

    def _path_to_unserved(self, index: Indices, state: State) -> list[int]:
        """New circuits from an island with generation to spare to one that lacks it."""
        problem = self._search.problem
        load_mw, generation_mw = problem.injections.of(state)
        spare_mw = np.bincount(index.island, generation_mw - load_mw)
        if spare_mw.min() > -problem.tolerance_mw:
            return []
        unserved_bus = int(np.argmax(index.island == spare_mw.argmin()))
        length = np.where(index.circuits > 0, 0.0, np.where(index.room > 0, index.cost, np.inf))
        path = self._paths.cheapest(spare_mw[index.island] > problem.tolerance_mw, unserved_bus, length)
        return [corridor for corridor in path if index.circuits[corridor] == 0]


def _too_dear(problem: Problem, plan: Plan, state: State, most_cost: float) -> Closed:
    cost = reinforcement_cost(problem, plan, int(problem.stage_of[state.period]))
    return tuple(np.flatnonzero(cost > most_cost - problem.scaled.of(plan)).tolist())


def _additions(groups: Iterable[list[int]]) -> list[Addition]:
    return list(dict.fromkeys(tuple(sorted(group)) for group in groups if group))
