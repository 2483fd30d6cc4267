"""Repairing and pruning a plan one failing state at a time, by the duals of that state.

A change to a large network matters in a few of its states. All but `secured` work on those alone, so
their plans are only likely to be feasible.
"""

from math import inf

import numpy as np

from tep_runner.algorithms.moves import (
    Closed,
    building,
    is_no_worse,
    reinforced,
    reinforcement_cost,
    room_in_stage,
)
from tep_runner.algorithms.repair.bottlenecks import Bottlenecks
from tep_runner.models.state_lp import RelaxedSheddingLp
from tep_runner.network.analysis import Failure
from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import SearchOver
from tep_runner.search.search import Search

_RANKED, _RANKED_BUILT = 10, 4  # corridors noted for a failure: to build in, and those that it leans on
# Shares of the shedding:
_LEAST_RANKED_SHARE = 0.05  # that a noted corridor removes
_NEGLIGIBLE_SHARE = 1e-3  # below which a circuit is not built
_HOPELESS_SHARE = 0.3  # that the whole budget must remove, at the best rate
# The shedding is only a lower bound, so a sensitivity beyond it mostly counts too.
_CAPPED_SHARE, _CAP_RANGE = 0.2, (1, 3)  # of the choices count no more than this many times the shedding
_RENOTED_SHARE = 0.15  # of the failures that a stored certificate gives; it was noted when it was new
_DIVERTING_SHARE = 0.4  # of the repairs may take one diversion, if that alone looks enough
_PRUNING_NOISE = 0.3  # log-normal sigma on the costs that order the removals


class DualRepair:
    def __init__(self, search: Search) -> None:
        self._search, self._problem, self._rng = search, search.problem, search.rng
        self.bottlenecks, self._diverts = Bottlenecks(search.problem), _diverting(search.problem)

    def repaired(
        self, plan: Plan, states: Ints, noise: float, budget: float = inf, closed: Closed = ()
    ) -> tuple[Plan, State | None]:
        """Add circuits until each state has been served in turn.

        At a dead end, also gives the state that still fails.
        """
        problem = self._problem
        diversions = self._diverts.any() and self._rng.random() < _DIVERTING_SHARE
        while True:
            states, failure = self._search.judge_states(plan, states, recall=True, explain=True)
            if failure is None:
                return plan, None
            stage = int(problem.stage_of[failure.state.period])
            cost = reinforcement_cost(problem, plan, stage)
            if not failure.is_recalled or self._rng.random() < _RENOTED_SHARE:
                self._note(plan, failure, cost, closed)
            is_open = (room_in_stage(problem, plan, stage, closed) > 0) & (cost <= budget)
            # A diversion helps one state and harms the next, so a repair that may take many piles them up.
            is_cure = (failure.sensitivity_mw[0] >= failure.shed_mw) & diversions
            corridor = self._choose(
                failure, np.where(is_open & (is_cure | ~self._diverts), cost, inf), noise, budget
            )
            if corridor is None and budget == inf and self._diverts.any():
                corridor = self._choose(failure, np.where(is_open, cost, inf), noise, budget)
            if corridor is None:
                return plan, failure.state
            diversions &= not self._diverts[corridor]
            if not self.bottlenecks.knows(corridor, failure.state):
                self.bottlenecks.note(failure.state, [corridor])
            following = reinforced(problem, plan, stage, [corridor])
            if following == plan or (following.built < plan.built).any():  # it must not go round in circles
                return plan, failure.state
            plan, budget = following, budget - cost[corridor]

    def pruned(self, plan: Plan, corridors: list[int]) -> Plan:
        """Put off or drop each circuit of these corridors and their substitutes, if their states allow."""
        problem = self._problem
        tried = np.array(
            sorted({*corridors, *self.bottlenecks.substitutes(corridors, building(plan))}), dtype=np.int64
        )
        worth = problem.scaled.circuit[0, tried] * self._rng.lognormal(0, _PRUNING_NOISE, len(tried))
        for corridor in tried[np.argsort(-worth)].tolist():
            states = self.bottlenecks.states([corridor])
            for stage in range(problem.stage_count):
                later = [(stage + 1, corridor, 1)] if stage + 1 < problem.stage_count else []
                while plan.added[stage, corridor] > 0:
                    trial = problem.options.changed(plan, (stage, corridor, -1), *later)
                    if (
                        not is_no_worse(self._search, trial, plan)
                        or self._search.judge_states(trial, states, recall=True)[1]
                    ):
                        break
                    plan = trial
        return plan

    def secured(self, plan: Plan, noise: float, closed: Closed = ()) -> Plan | None:
        """A feasible plan that is made from this one, and offered to the search; or None.

        Nothing is pruned here: each removal would call for another pass over all states.
        """
        search, evaluator = self._search, self._search.evaluator
        while True:
            start, revision = plan, evaluator.revision
            intact = np.array([State(period) for period in evaluator.analysis.periods])
            plan, stuck = self.repaired(plan, intact, noise, closed=closed)
            if stuck is None and self._problem.states_per_period > 1:
                suspects = evaluator.analysis.screened(plan)
                plan, stuck = self.repaired(
                    plan, self._rng.permutation(suspects[suspects[:, 1] != INTACT]), noise, closed=closed
                )
            if stuck is not None:
                self._give_up(plan, stuck)
                return None
            if plan == start and search.keep(plan):
                return plan
            if plan == start and evaluator.revision == revision:  # or else it has more hours to serve now
                return None

    def _give_up(self, plan: Plan, state: State) -> None:
        """End the search if no plan at all can serve the state."""
        search = self._search
        if search.leader is None:
            if failure := search.judge_states(plan, np.array([state]), inf)[1]:
                search.misses.note_dead_end(plan, failure)
            if not search.evaluator.model.offers_lps:
                return
            search.effort.count_lps()
            if RelaxedSheddingLp(self._problem, search.effort, voltage_law=True).rules_out_all_plans(state):
                search.misses.hopeless_state = state
                raise SearchOver("no plan serves a state")

    def _note(self, plan: Plan, failure: Failure, cost: Floats, closed: Closed) -> None:
        (more_mw, fewer_mw), built = failure.sensitivity_mw, building(plan)
        effect_mw = np.where(built, np.maximum(more_mw, -fewer_mw), more_mw)
        felt = np.flatnonzero(effect_mw > _LEAST_RANKED_SHARE * min(failure.shed_mw, effect_mw.max()))
        leaned_on = felt[built[felt]]
        best = felt[np.argsort(-effect_mw[felt] / cost[felt])[:_RANKED]]
        leaned_on = leaned_on[np.argsort(-effect_mw[leaned_on])[:_RANKED_BUILT]]
        self.bottlenecks.note(failure.state, sorted({*best.tolist(), *leaned_on.tolist(), *closed}))

    def _choose(self, failure: Failure, cost: Floats, noise: float, budget: float) -> int | None:
        """The corridor that removes the most shedding for its cost, under log-normal noise."""
        sensitivity_mw = failure.sensitivity_mw[0]
        least_mw = max(_NEGLIGIBLE_SHARE * min(failure.shed_mw, sensitivity_mw.max()), 0.0)
        useful = np.flatnonzero((sensitivity_mw > least_mw) & (cost < inf))
        if len(useful) == 0:
            return None
        sensitivity_mw = sensitivity_mw[useful]
        if self._rng.random() < _CAPPED_SHARE:
            sensitivity_mw = sensitivity_mw.clip(max=failure.shed_mw * self._rng.uniform(*_CAP_RANGE))
        rate = sensitivity_mw / cost[useful]
        if rate.max() * budget < _HOPELESS_SHARE * failure.shed_mw:
            return None
        return int(useful[np.argmax(rate * self._rng.lognormal(0, noise, len(useful)))])


def _diverting(problem: Problem) -> Bools:
    """The replacements that make flows divide otherwise, like it or not: series capacitors and openings."""
    old = problem.options.takes_out
    is_unlike = (problem.susceptance != problem.susceptance[old]) & ~problem.is_link
    return np.asarray((old != NONE) & (is_unlike | ~problem.options.has_circuit))
