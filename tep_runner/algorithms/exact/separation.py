"""Finding cuts that a solution violates: cut-sets, and the needs of the states that are likely to bind."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from tep_runner.models.cut_sets import violated_cut_sets
from tep_runner.models.investment import Cut, Levels
from tep_runner.models.program import SolverError
from tep_runner.models.rounding import deepest_cut
from tep_runner.models.throughput_lp import ThroughputLp
from tep_runner.problem.arrays import NONE, Floats
from tep_runner.problem.contingencies import State
from tep_runner.search.search import Search

_STATES_AT_A_NODE = 8
_ROOT_CORRIDOR_STATES = 25_000  # corridors x states in one round at the root
_STATES_FOR_A_PLAN = 3
_NODES_PER_CUT_SETS = 20  # of those that ask for cuts
_CUT_SETS_AT_A_NODE = 20
_LEAST_PROMISE, _UNTRIED_PROMISE, _MEMORY = 0.03, 0.5, 0.8
_UNBUILT = 0.999


class Separator:
    """Each cut rests on an LP's duals alone, so the choice of states affects only its speed."""

    def __init__(self, search: Search) -> None:
        self._search, self._problem = search, search.problem
        self._levels = Levels(search.problem)
        self._promise: dict[State, float] = {}  # how often a state has given a cut of late
        self._calls = 0

    def favour(self, rejected: Mapping[State, float]) -> None:
        """Begin with these states, by the share of near plans that each rejects."""
        self._promise |= {state: min(_UNTRIED_PROMISE + share, 1.0) for state, share in rejected.items()}

    def cut_sets(self, solution: Floats) -> list[Cut]:
        return violated_cut_sets(self._problem, self._levels, solution, self._search.rng)

    def at_root(self, solution: Floats) -> list[Cut]:
        count = max(_STATES_AT_A_NODE, _ROOT_CORRIDOR_STATES // self._problem.corridor_count)
        return self.cut_sets(solution) + self._from_likely_states(solution, count)

    def at_node(self, solution: Floats) -> list[Cut]:
        self._calls += 1
        cut_sets = [] if self._calls % _NODES_PER_CUT_SETS else self.cut_sets(solution)[:_CUT_SETS_AT_A_NODE]
        return cut_sets + self._from_likely_states(solution, _STATES_AT_A_NODE)

    def against(self, solution: Floats, failing: list[State]) -> list[Cut]:
        """For whole circuits that fail these states, worst first."""
        return self._from_states(failing[:_STATES_FOR_A_PLAN], self._levels.shares(solution))

    @cached_property
    def _lp(self) -> ThroughputLp:
        return ThroughputLp(self._problem, self._levels, self._search.effort)

    @cached_property
    def _key_states(self) -> list[State]:
        """Pairs join these only once a plan has failed them."""
        problem, most = self._problem, self._problem.options.most_circuits
        return [
            State(period, contingency)
            for period in problem.timetable.key_periods.tolist()
            for contingency in problem.contingencies.in_period(
                period, most[problem.stage_of[period]]
            ).tolist()
        ]

    def _from_likely_states(self, solution: Floats, count: int) -> list[Cut]:
        problem, shares = self._problem, self._levels.shares(solution)
        at_fewest = shares[:, self._levels.level == 0][:, : problem.corridor_count] > _UNBUILT
        is_empty = at_fewest & (problem.options.fewest_circuits == 0)
        states = [
            state
            for state in dict.fromkeys([*self._key_states, *self._promise])
            if (lost := problem.contingencies[state.contingency].corridor) == NONE
            or problem.contingencies[state.contingency].changes_injections
            or not is_empty[problem.stage_of[state.period], lost]
        ]
        odds = np.array([self._promise.get(state, _UNTRIED_PROMISE) for state in states]) + _LEAST_PROMISE
        chosen = self._search.rng.choice(len(states), min(count, len(states)), False, odds / odds.sum())
        return self._from_states([states[at] for at in np.sort(chosen)], shares)

    def _from_states(self, states: list[State], shares: Floats) -> list[Cut]:
        cuts = {}
        for state in states:
            cut = self._from_state(state, shares[self._problem.stage_of[state.period]])
            promise = self._promise.get(state, _UNTRIED_PROMISE)
            self._promise[state] = _MEMORY * promise + (1 - _MEMORY) * (cut is not None)
            if cut is not None:
                cuts[cut.stage, cut.weights.round(6).tobytes()] = cut
        return list(cuts.values())

    def _from_state(self, state: State, shares: Floats) -> Cut | None:
        self._search.spend(1)
        try:
            need = self._lp.need(state, shares)
        except SolverError:
            return None
        return need and deepest_cut(need, self._levels, shares)
