"""The reduced neighbourhood of an infeasible plan (thesis 6.4.7), and repair by searching it."""

from collections.abc import Iterator

import numpy as np

from tep_runner.algorithms.moves import Closed, reinforced, room_in_stage
from tep_runner.algorithms.repair.construction import construct
from tep_runner.algorithms.repair.indices import Indices, Sensitivity
from tep_runner.algorithms.repair.paths import PathFinder
from tep_runner.algorithms.search import Search
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import State

_COST_NOISE = 0.3  # so that repairing the same plan twice need not end the same way
_REMEMBERED = 24  # additions kept for each state


class Neighbourhood:
    def __init__(self, search: Search, per_index: int, random_picks: int, reuse: float) -> None:
        self._search, self._per_index, self._random_picks = search, per_index, random_picks
        self._sensitivity, self._paths = Sensitivity(search), PathFinder(search.problem)
        self._reuse = reuse
        self._remembered: dict[State, list[tuple[int, ...]]] = {}

    def additions(self, plan: Plan, state: State, closed: Closed = ()) -> Iterator[list[Plan]]:
        """Lists of plans with a promising circuit or path added, for a state that the plan fails.

        The indices cost three LPs, a hundred times a power flow. So with probability `reuse` the first
        list is what they proposed for this state before; a fresh one follows if that is not enough.
        """
        problem = self._search.problem
        stage = int(problem.stage_of[state.period])
        full = set(np.flatnonzero(room_in_stage(problem, plan, stage, closed) == 0).tolist())
        remembered = self._remembered.get(state, [])
        if remembered and self._search.rng.random() < self._reuse:
            yield [reinforced(plan, stage, group) for group in remembered if full.isdisjoint(group)]
        fresh = self._promising(plan, state, closed)
        self._remembered[state] = list(dict.fromkeys(fresh + remembered))[:_REMEMBERED]
        yield [reinforced(plan, stage, group) for group in fresh]

    def repair(self, plan: Plan, closed: Closed = ()) -> Plan:
        """Add the best neighbour until the plan is feasible. The `closed` corridors are a last resort."""

        def step(plan: Plan, state: State) -> Plan | None:
            nonlocal closed
            violation_mw = self._search.judge(plan).violation_mw
            self._search.evaluator.anchor(plan)
            for neighbours in self.additions(plan, state, closed):
                if chosen := self._best_value(plan, violation_mw, neighbours):
                    return chosen
            if not closed:
                return None
            closed = ()
            return step(plan, state)

        return construct(self._search, plan, step)

    def _promising(self, plan: Plan, state: State, closed: Closed = ()) -> list[tuple[int, ...]]:
        rng = self._search.rng
        index = self._sensitivity.at(plan, state, _COST_NOISE, closed)
        vgs = index.vgs()
        rankings = [
            vgs,
            index.garver(),
            index.least_effort(),
            index.min_shedding(),
            index.susceptance_dual(),
            index.rating_dual(),
            index.at_shedding_buses(),
        ]
        singles = [corridor for scores in rankings for corridor in index.best(scores, self._per_index)]
        singles += index.best(rng.random(len(vgs)), self._random_picks)
        new_route = index.best(vgs * (index.circuits == 0), len(vgs))
        groups = [*([corridor] for corridor in singles), new_route, self._path_to_unserved(index, state)]
        return list(dict.fromkeys(tuple(sorted(group)) for group in groups if group))

    def _best_value(self, now: Plan, now_mw: float, neighbours: list[Plan]) -> Plan | None:
        """The neighbour that removes the most violation per unit of cost, if any removes some."""
        problem, best, best_rate = self._search.problem, None, 0.0
        cost = problem.scaled.of(now)
        for plan in neighbours:
            extra_cost = max(problem.scaled.of(plan) - cost, 1e-9)
            to_beat_mw = now_mw - max(best_rate * extra_cost, problem.noise_mw)
            if to_beat_mw < 0:
                continue
            violation_mw = self._search.judge(plan, to_beat_mw).violation_mw
            if violation_mw <= to_beat_mw:
                best, best_rate = plan, (now_mw - violation_mw) / extra_cost
        return best

    def _path_to_unserved(self, index: Indices, state: State) -> list[int]:
        """New circuits from an island with generation to spare to one that lacks it."""
        problem = self._search.problem
        spare_mw = np.bincount(index.island, problem.generation_mw(state) - problem.load_mw[state.period])
        if spare_mw.min() > -problem.tolerance_mw:
            return []
        unserved_bus = int(np.argmax(index.island == spare_mw.argmin()))
        length = np.where(index.circuits > 0, 0.0, np.where(index.room > 0, index.cost, np.inf))
        path = self._paths.cheapest(spare_mw[index.island] > problem.tolerance_mw, unserved_bus, length)
        return [corridor for corridor in path if index.circuits[corridor] == 0]
