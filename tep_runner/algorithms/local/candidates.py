"""A plan's neighbours, sampled and judged a list at a time."""

from math import inf

import numpy as np

from tep_runner.algorithms.descent import FEWER, MORE
from tep_runner.algorithms.local.chains import new_chain, refill_draws, start_chain
from tep_runner.algorithms.local.graph import layout_of
from tep_runner.algorithms.local.kernels.candidates import Candidates, sample_neighbours
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.kernels.jit import specialised
from tep_runner.kernels.pinning import pinned
from tep_runner.network.pricer import Pricing
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

_LEAST_SAVING = 1e-9
_PRICED_NEIGHBOURS = 6
_MOST_IF_SLOW = 4
# Buses x states judged between looks at the stop rules: a fraction of a second.
_BATCH_BY_POWER_FLOW, _BATCH_BY_REDISPATCH = 5_000_000, 100_000


class CandidateList:
    """A position in the space of plans, which moves to one of its listed neighbours at a time.

    Neighbours differ by removals, additions and swaps of circuits and of whole paths, and by their stages.
    """

    def __init__(self, search: Search, size: int) -> None:
        problem, self._search = search.problem, search
        size = min(size, _MOST_IF_SLOW) if search.evaluator.model.is_slow else size
        self._chain, self._listed = new_chain(problem), _empty_list(problem, size)
        self._arrays = pinned(layout_of(problem)), pinned(self._chain), pinned(self._listed)
        self._overload = search.analysis.overload
        self._sample = specialised(sample_neighbours, *self._arrays, 0, self._overload, 0.0, 0.0)
        by_power_flow = search.analysis.by_power_flow
        self._batch_size = max(
            1, (_BATCH_BY_POWER_FLOW if by_power_flow else _BATCH_BY_REDISPATCH) // problem.bus_states
        )
        self.plan, self.violation_mw, self.key = problem.empty_plan(), inf, 0

    @staticmethod
    def compile(evaluator: Evaluator) -> None:
        evaluator = evaluator.for_compiling()
        if evaluator.analysis.kernels is not None and evaluator.settings.path == "fast":
            evaluator.analysis.kernels.compile_batches()
            evaluator.analysis.kernels.compile_states()
        CandidateList(Search(evaluator, 0, Stop()), 1)

    def start(self, plan: Plan, focus: Ints, roam: bool = False) -> None:
        self.plan, self.violation_mw = plan, self._search.judge(plan).violation_mw
        start_chain(self._search, self._chain, plan, focus, roam)
        self.key = int(np.vdot(self._chain.current, self._listed.key_weight))

    def move(self, penalty: float, most_extra: float, barred: set[int]) -> bool:
        """Go to the first neighbour that lowers cost + penalty x violation, or else to the best.

        Neighbours cost at most `most_extra` more, and have no `barred` key. False if there was none.
        """
        count = self._list_neighbours(most_extra)
        handicap_mw, keys = self._listed.extra_cost[:count] / penalty, self._listed.key[:count].tolist()
        for key in barred.intersection(keys):
            handicap_mw[keys.index(key)] = inf
        return self._go_to_best(handicap_mw, inf)

    def move_to_cheaper(self) -> bool:
        """From a feasible plan, go to the first cheaper neighbour that is feasible too."""
        count = self._list_neighbours(-_LEAST_SAVING)
        # No violation is smaller than the noise, so this handicap lets none pass.
        is_cheaper = self._listed.extra_cost[:count] < 0
        return self._go_to_best(np.where(is_cheaper, -self._search.problem.noise_mw, inf), 0.0)

    def _list_neighbours(self, most_extra: float) -> int:
        self._search.spend()
        refill_draws(self._chain, self._search.rng)
        if (pricing := self._search.pricing(self.plan)) is None:
            return self._sample(*self._arrays, self.key, self._overload, self.violation_mw, most_extra)
        # Some violation lets the list have plain additions, which may now be the cheaper plans.
        count = self._sample(*self._arrays, self.key, self._overload, max(self.violation_mw, 1e-12), inf)
        self._add_operating_costs(count, pricing, most_extra)
        return count

    def _add_operating_costs(self, count: int, here: Pricing, most_extra: float) -> None:
        """Only the few neighbours that the duals favour are priced. The others become infinitely dear."""
        search, problem, extra_cost = self._search, self._search.problem, self._listed.extra_cost[:count]
        change = self._listed.gross[:count] - self._chain.current
        saving = (change.clip(min=0) * here.saving[MORE] - change.clip(max=0) * here.saving[FEWER]).sum(
            axis=(1, 2)
        )
        likely = extra_cost - saving / problem.scaled.unit
        # An infeasible plan needs additions, however dear: the list's own order suits it better.
        favoured = (np.arange(count) if self.violation_mw else np.argsort(likely))[:_PRICED_NEIGHBOURS]
        extra_cost[:] = inf
        for at in favoured[likely[favoured] <= most_extra].tolist():
            neighbour = problem.options.plan_with(self._listed.gross[at])
            extra = search.cost(neighbour) - search.cost(self.plan)
            extra_cost[at] = extra if extra <= most_extra else inf

    def _go_to_best(self, handicap_mw: Floats, most_mw: float) -> bool:
        search, listed, best, first = self._search, self._listed, None, 0
        while first < len(handicap_mw) and (best is None or most_mw >= self.violation_mw):
            search.spend()
            batch = slice(first, first + min(self._batch_size, search.budget.lps_left))
            if chosen := search.evaluator.best_of(
                listed.gross[batch], listed.changed[batch], handicap_mw[batch], self.violation_mw, most_mw
            ):
                best, violation_mw = first + chosen[0], chosen[1]
                most_mw = handicap_mw[best] + violation_mw
            first = batch.stop
        if best is None:
            return False
        self._chain.current[:] = self._chain.trial[:] = listed.gross[best]
        self.plan = search.problem.options.plan_with(self._chain.current)
        self.key, self.violation_mw = int(listed.key[best]), violation_mw
        search.analysis.set_base(self.plan)
        search.effort.steps += 1
        return True


def _empty_list(problem: Problem, size: int) -> Candidates:
    shape = problem.stage_count, problem.corridor_count
    return Candidates(
        gross=np.zeros((size, *shape), dtype=np.int64),
        changed=np.zeros(size, dtype=np.int64),
        extra_cost=np.zeros(size),
        key=np.zeros(size, dtype=np.int64),
        key_weight=np.random.default_rng(0).integers(2**62, size=shape),
    )
