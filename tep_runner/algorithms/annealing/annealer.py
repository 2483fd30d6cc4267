"""Runs the compiled annealing walk within a search's budget."""

import time
from collections.abc import Callable
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from tep_runner.algorithms.annealing.kernels.data import LEDGER, Record
from tep_runner.algorithms.annealing.kernels.walk import walk
from tep_runner.algorithms.annealing.tuning import Walks
from tep_runner.algorithms.local.chains import new_chain, refill_draws, start_chain
from tep_runner.algorithms.local.graph import layout_of
from tep_runner.algorithms.local.kernels.data import Chain
from tep_runner.algorithms.moves import mean_circuit_cost
from tep_runner.kernels.pinning import pinned
from tep_runner.network.dc.compiled import Kernels
from tep_runner.problem.arrays import Ints
from tep_runner.problem.budgets import OVERSPENDING_PRICE
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.search import Search

_SLICE_SECONDS = 0.02  # between looks at the stop rules; the walk is the same however it is sliced


class Schedule(NamedTuple):
    """The shape of one walk, in the problem's own scales."""

    moves: int
    temperature: float  # at the start, over the mean cost of the plan's circuits
    least_penalty: float  # over the median cost of a MW of rating
    uphill: float
    borrowed_share: float = 0.0  # of the moves


class Annealer:
    def __init__(self, search: Search, thorough: bool) -> None:
        """Unless `thorough`, most plans of a walk meet only the outages that failed lately."""
        assert search.analysis.kernels is not None, "a walk is compiled"
        self._search, self._kernels = search, search.analysis.kernels
        self._chain, self._record = new_chain(search.problem), _new_record(search.problem)
        self._ledger = self._record.ledger[0]
        self._ledger["thorough"] = thorough
        self._walk = _walk_on(self._kernels, self._chain, self._record)
        self._slice = 1

    @staticmethod
    def compile(kernels: Kernels) -> None:
        _walk_on(kernels, new_chain(kernels.problem), _new_record(kernels.problem))

    def borrow_from(self, plans: list[Plan]) -> None:
        """In the walks that follow."""
        donors = plans[: Walks.most_donors]
        for at, plan in enumerate(donors):
            self._record.donors[at] = self._search.problem.options.gross(plan)
        self._ledger["donors"] = len(donors)

    def anneal(self, plan: Plan, focus: Ints, schedule: Schedule, roam: bool = False) -> Plan | None:
        """The cheapest feasible plan on a walk from `plan` whose moves start in the `focus` corridors.

        Unless it may `roam`, the walk changes only those and the ones that `plan` overloads. Otherwise its
        heat would undo the rest of the plan, where it spends too few moves to repair it.
        """
        search, chain, ledger = self._search, self._chain, self._ledger
        self._start(plan, focus, schedule, roam)
        while ledger["moves_left"] > 0:
            search.spend()
            refill_draws(chain, search.rng)
            record_cost = (
                inf if search.leader is None else search.problem.scaled.of(search.leader) * (1 - 1e-9)
            )
            started = time.perf_counter()
            most = min(self._slice, search.budget.lps_left)
            judged = self._walk(most, record_cost)
            search.effort.count_lps(judged)
            if time.perf_counter() - started > _SLICE_SECONDS:
                self._slice = max(1, self._slice // 2)
            elif judged == self._slice:
                self._slice *= 2
            if ledger["best_cost"] < record_cost:
                search.keep(self._best_plan())
        if ledger["best_cost"] < inf and search.keep(best := self._best_plan()):
            return best
        if search.leader is None:  # it may be the nearest miss
            search.judge(search.problem.options.plan_with(chain.current))
        return None

    def _best_plan(self) -> Plan:
        return self._search.problem.options.plan_with(self._record.best)

    def _start(self, plan: Plan, focus: Ints, schedule: Schedule, roam: bool) -> None:
        search, chain, ledger = self._search, self._chain, self._ledger
        watched = self._kernels.workspace.memory.watched
        watched[:] = Walks.watch_kept * watched
        verdict = search.judge(plan)
        start_chain(search, chain, plan, focus, roam)
        self._record.best[:] = chain.current
        problem = search.problem
        excess = problem.budgets.excess(problem.options.invested(plan)).sum() / problem.scaled.unit
        ledger["cost"] = problem.scaled.of(plan) + OVERSPENDING_PRICE * excess
        ledger["over_budget"] = problem.widest_cost_gap if problem.budgets.exist else 0.0
        ledger["violation_mw"] = verdict.violation_mw / search.problem.unit_mw
        ledger["best_cost"] = (
            ledger["cost"] + ledger["over_budget"] * (excess > 0) if verdict.feasible else inf
        )
        self._set_schedule(schedule, mean_circuit_cost(search.problem, plan))

    def _set_schedule(self, schedule: Schedule, circuit_cost: float) -> None:
        ledger, problem = self._ledger, self._search.problem
        cost_per_mw = np.median(problem.scaled.per_mw) * problem.unit_mw
        ledger["moves_left"], ledger["uphill"] = schedule.moves, schedule.uphill
        ledger["borrowed_share"] = schedule.borrowed_share
        ledger["temperature"] = schedule.temperature * circuit_cost
        ledger["cooling"] = (Walks.last_temperature / schedule.temperature) ** (1 / schedule.moves)
        ledger["least_penalty"] = schedule.least_penalty * cost_per_mw
        ledger["penalty"] = Walks.first_penalty_factor * ledger["least_penalty"]
        ledger["most_penalty"] = Walks.most_penalty * cost_per_mw
        ledger["penalty_rate"] = Walks.first_penalty_swings / schedule.moves
        growth = Walks.last_penalty_swings / Walks.first_penalty_swings
        ledger["rate_growth"] = growth ** (1 / schedule.moves)


def _walk_on(kernels: Kernels, chain: Chain, record: Record) -> Callable[[int, float], int]:
    arrays = pinned(layout_of(kernels.problem)), pinned(chain), pinned(record)
    return partial(kernels.judging(walk, *arrays, 0, inf), *arrays)


def _new_record(problem: Problem) -> Record:
    best = problem.options.gross(problem.empty_plan())
    return Record(best, np.array([best] * Walks.most_donors), np.zeros(1, dtype=LEDGER))
