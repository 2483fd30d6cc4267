"""The reduced neighbourhood of an infeasible plan (thesis 6.4.7), and repair by searching it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from tep_runner.algorithms.moves import (
    Closed,
    by_relief,
    reinforced,
    repair_measure_mw,
    room_in_stage,
)
from tep_runner.algorithms.repair.construction import construct
from tep_runner.algorithms.repair.indices import Indices, Sensitivity
from tep_runner.algorithms.repair.paths import PathFinder
from tep_runner.algorithms.search import Search
from tep_runner.algorithms.thesis.tuning import Repairs
from tep_runner.evaluation.plan_states import is_large
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import State

Addition = tuple[int, ...]  # a corridor for each circuit


class Neighbourhood:
    def __init__(self, search: Search, per_index: int, random_picks: int, reuse: float) -> None:
        self._search, self._per_index, self._random_picks = search, per_index, random_picks
        self._sensitivity, self._paths = Sensitivity(search), PathFinder(search.problem)
        self._reuse = reuse
        # By state: the violation that each addition removed per unit of cost, when it was last tried.
        self._rates: dict[State, dict[Addition, float]] = defaultdict(dict)

    def repair(self, plan: Plan, closed: Closed = ()) -> Plan:
        """Add the best neighbour until the plan is feasible. The `closed` corridors are a last resort."""
        start = plan

        def step(plan: Plan, state: State) -> Plan | None:
            nonlocal closed
            if not self._search.evaluator.has_many_states:
                self._search.evaluator.anchor(plan)
            # An LP takes as long as a hundred trials. The first step needs one, to find new paths.
            reuse = plan != start and self._search.rng.random() < self._reuse
            for additions in self.lists(plan, state, closed, reuse):
                if chosen := self._best_value(plan, state, additions):
                    return chosen
            if not closed:
                return None
            closed = ()
            return step(plan, state)

        return construct(self._search, plan, step)

    def lists(
        self, plan: Plan, state: State, closed: Closed = (), reuse: bool = False
    ) -> Iterator[list[Addition]]:
        """Promising circuits and paths for a state that the plan fails. Each list is made when asked for."""
        problem, rng = self._search.problem, self._search.rng
        if reuse:
            room = room_in_stage(problem, plan, int(problem.stage_of[state.period]), closed).tolist()
            rates = self._rates[state]
            fitting = (each for each in rates if all(room[k] >= each.count(k) for k in each))
            yield sorted(fitting, key=lambda each: -rates[each])[: Repairs.trials_without_gain]
        # There one LP in HiGHS takes as long as hundreds in the kernels, or misses why the state fails.
        if is_large(problem) or problem.mode.asks_more_than_dc_states:
            best = by_relief(self._search, plan, state, closed, Repairs.cost_noise, self._per_index)
            yield _additions([k] for k in best)
        index = self._sensitivity.at(plan, state, Repairs.cost_noise, closed)
        vgs = index.vgs()
        others = [index.garver, index.least_effort, index.min_shedding]
        others += [index.susceptance_dual, index.rating_dual, index.at_shedding_buses]
        rng.shuffle(others)
        singles = [*index.best(vgs, self._per_index), *index.best(others.pop()(), self._per_index)]
        new_route = index.best(vgs * (index.circuits == 0), len(vgs))
        groups = [index.rounded(vgs, rng), new_route, self._path_to_unserved(index, state)]
        yield _additions([*groups, *([k] for k in singles)])
        singles = [k for scores in others for k in index.best(scores(), self._per_index)]
        yield _additions([k] for k in singles + index.best(rng.random(len(vgs)), self._random_picks))

    def _best_value(self, plan: Plan, state: State, additions: list[Addition]) -> Plan | None:
        """Of the first few, the neighbour that removes the most violation per unit of cost, if any does."""
        search, problem, rates = self._search, self._search.problem, self._rates[state]
        cost, now_mw = problem.scaled.of(plan), repair_measure_mw(search, plan, state)
        best, best_rate = None, 0.0
        for tried, addition in enumerate(additions):
            if best is not None and tried >= Repairs.trials:
                break
            trial = reinforced(plan, int(problem.stage_of[state.period]), addition)
            extra_cost = max(problem.scaled.of(trial) - cost, 1e-9)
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
        load_mw, generation_mw = problem.injections(state)
        spare_mw = np.bincount(index.island, generation_mw - load_mw)
        if spare_mw.min() > -problem.tolerance_mw:
            return []
        unserved_bus = int(np.argmax(index.island == spare_mw.argmin()))
        length = np.where(index.circuits > 0, 0.0, np.where(index.room > 0, index.cost, np.inf))
        path = self._paths.cheapest(spare_mw[index.island] > problem.tolerance_mw, unserved_bus, length)
        return [corridor for corridor in path if index.circuits[corridor] == 0]


def _additions(groups: Iterable[list[int]]) -> list[Addition]:
    return list(dict.fromkeys(tuple(sorted(group)) for group in groups if group))
