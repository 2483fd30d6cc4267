"""Runs the compiled annealing walk within a search's budget."""

import time
from math import exp, inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from tep_runner.algorithms.annealing.kernels.data import DRAWS_PER_MOVE, LEDGER, MAX_TOUCHED, Chain, Layout
from tep_runner.algorithms.annealing.kernels.walk import walk
from tep_runner.algorithms.annealing.tuning import Walks
from tep_runner.algorithms.search import Search
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.evaluation.kernels.jit import specialised
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem, State

_SLICE_SECONDS = 0.02  # between looks at the stop rules; the walk is the same however it is sliced
_FAR_HOPS = 255


class Schedule(NamedTuple):
    """The shape of one walk, in the problem's own scales."""

    moves: int
    temperature: float  # at the start, over the mean cost of the plan's circuits
    least_penalty: float  # over the median cost of a MW of rating
    uphill: float


class Annealer:
    def __init__(self, search: Search) -> None:
        self._search, self.layout = search, _layout(search.problem)
        self._chain = _chain(search.problem)
        self._ledger = self._chain.ledger[0]
        self._walk = specialised(walk, search.evaluator.workspace, self.layout, self._chain, 0, inf)
        self._slice = 1

    @staticmethod
    def compile(evaluator: Evaluator) -> None:
        problem = evaluator.problem
        specialised(walk, evaluator.workspace, _layout(problem), _chain(problem), 0, inf)

    def anneal(self, plan: Plan, focus: Ints, schedule: Schedule, roam: bool = False) -> Plan | None:
        """The cheapest feasible plan on a walk from `plan` whose moves start in the `focus` corridors.

        Unless it may `roam`, the walk changes only those and the ones that `plan` overloads. Otherwise its
        heat would undo the rest of the plan, where it spends too few moves to mend it.
        """
        search, chain, ledger = self._search, self._chain, self._ledger
        self._start(plan, focus, schedule, roam)
        while ledger["moves_left"] > 0:
            search.spend()
            if ledger["next_draw"] + DRAWS_PER_MOVE >= len(chain.draws):
                search.rng.random(out=chain.draws)
                ledger["next_draw"] = 0
            record_cost = (
                inf if search.leader is None else search.problem.scaled.of(search.leader) * (1 - 1e-9)
            )
            started = time.perf_counter()
            most = min(self._slice, (search.stop.lps or 2**62) - search.effort.lp_count)
            judged = self._walk(search.evaluator.workspace, self.layout, chain, most, record_cost)
            search.effort.lp_count += judged
            if time.perf_counter() - started > _SLICE_SECONDS:
                self._slice = max(1, self._slice // 2)
            elif judged == self._slice:
                self._slice *= 2
            if ledger["best_cost"] < record_cost:
                search.keep(self._best_plan())
        if ledger["best_cost"] < inf and search.keep(best := self._best_plan()):
            return best
        if search.leader is None:  # it may be the nearest miss
            search.judge(Plan.from_built(chain.current - search.problem.existing))
        return None

    def _best_plan(self) -> Plan:
        return Plan.from_built(self._chain.best - self._search.problem.existing)

    def _start(self, plan: Plan, focus: Ints, schedule: Schedule, roam: bool) -> None:
        search, chain, ledger = self._search, self._chain, self._ledger
        watched = search.evaluator.workspace.memory.watched
        watched[:] = Walks.watch_kept * watched
        verdict = search.judge(plan)
        search.evaluator.anchor(plan)
        chain.current[:] = chain.trial[:] = chain.best[:] = search.problem.circuits(plan)
        chain.focus[: len(focus)], ledger["focus_count"] = focus, len(focus)
        chain.free[:] = roam or search.evaluator.workspace.anchor.overload.any(axis=0)
        chain.free[focus] = True
        ledger["cost"] = search.problem.scaled.of(plan)
        ledger["violation_mw"] = verdict.violation_mw / search.problem.unit_mw
        ledger["best_cost"] = ledger["cost"] if verdict.feasible else inf
        self._set_schedule(schedule, mean_circuit_cost(search.problem, plan))

    def _set_schedule(self, schedule: Schedule, circuit_cost: float) -> None:
        ledger, problem = self._ledger, self._search.problem
        cost_per_mw = np.median(problem.scaled.per_mw) * problem.unit_mw
        ledger["moves_left"], ledger["uphill"] = schedule.moves, schedule.uphill
        ledger["temperature"] = schedule.temperature * circuit_cost
        ledger["cooling"] = (Walks.last_temperature / schedule.temperature) ** (1 / schedule.moves)
        ledger["least_penalty"] = schedule.least_penalty * cost_per_mw
        ledger["penalty"] = Walks.first_penalty_factor * ledger["least_penalty"]
        ledger["most_penalty"] = Walks.most_penalty * cost_per_mw
        rate = max(Walks.penalty_swings / schedule.moves, Walks.least_penalty_rate)
        ledger["penalty_rise"] = exp(rate * Walks.feasible_share)
        ledger["penalty_fall"] = exp(-rate * (1 - Walks.feasible_share))


def mean_circuit_cost(problem: Problem, plan: Plan) -> float:
    return (
        float((plan.added @ problem.scaled.circuit[0]).sum() / max(plan.added.sum(), 1))
        or problem.scaled.typical
    )


def _layout(problem: Problem) -> Layout:
    ends = np.concatenate([problem.from_bus, problem.to_bus])
    shape = problem.bus_count, problem.bus_count
    links = csr_array((np.ones(problem.corridor_count), (problem.from_bus, problem.to_bus)), shape=shape)
    return Layout(
        from_bus=problem.from_bus.copy(),
        to_bus=problem.to_bus.copy(),
        first_incident=np.searchsorted(np.sort(ends), np.arange(problem.bus_count + 1)),
        incident=np.argsort(ends, kind="stable") % problem.corridor_count,
        hops=shortest_path(links, "D", directed=False, unweighted=True).clip(max=_FAR_HOPS).astype(np.uint8),
        idle=~(problem.has_load | problem.has_generation),
        fewest=problem.existing.copy(),
        most=problem.existing + problem.max_new,
        rating_mw=problem.rating_mw(State(0)),
        in_service_cost=problem.scaled.in_service,
    )


def _chain(problem: Problem) -> Chain:
    circuits = problem.circuits(problem.empty_plan())
    chain = Chain(
        current=circuits,
        trial=circuits.copy(),
        best=circuits.copy(),
        touched=np.zeros(MAX_TOUCHED, dtype=np.int64),
        focus=np.arange(problem.corridor_count),
        free=np.ones(problem.corridor_count, dtype=bool),
        overloaded=np.arange(problem.corridor_count),
        draws=np.zeros(32 * DRAWS_PER_MOVE),
        ledger=np.zeros(1, dtype=LEDGER),
    )
    chain.ledger["next_draw"] = len(chain.draws)
    return chain
