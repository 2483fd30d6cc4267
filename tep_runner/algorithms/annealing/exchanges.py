"""New plans from old ones by exchanges, which pay where judging a plan is too slow for random walks.

An exchange takes out a few circuits that serve the same states, and repairs those states alone.
Only a would-be best plan is judged on all states.
"""

from collections import Counter
from math import inf

import numpy as np

from tep_runner.algorithms.annealing.tuning import Exchanges, Span
from tep_runner.algorithms.local.graph import differing
from tep_runner.algorithms.moves import Closed, building, grown, mean_circuit_cost, thinned
from tep_runner.algorithms.repair.by_duals import DualRepair
from tep_runner.algorithms.spending import within_budgets
from tep_runner.problem.arrays import Bools, Ints
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

_LEAST_SAVING = 1e-9


class Exchanger:
    def __init__(self, search: Search) -> None:
        self._search, self._problem, self._rng = search, search.problem, search.rng
        self._cost, self._repair = search.problem.scaled.of, DualRepair(search)
        self._bottlenecks = self._repair.bottlenecks
        self._dead_ends: Counter[int] = Counter()  # by corridor: how often nothing could take its place
        self._securing_work = 0  # of the last pass over all states

    def founder(self, start: Plan | None = None) -> Plan | None:
        plan = self._secured(start or self._problem.least_plan())
        if plan is None:
            return None
        built = np.flatnonzero(building(plan)).tolist()
        plan = self._offered(self._repair.pruned(plan, built)) or plan
        return self._offered(self._descended(plan, built)) or plan

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        """One change; or several, if judging all states would otherwise take longer than making them."""
        evaluator, plan, child = self._search.evaluator, parent, None
        enough = evaluator.analysis.work + Exchanges.work_per_securing * self._securing_work
        for _ in range(Exchanges.most_changes):
            crosses = plan != donor and self._rng.random() < Exchanges.crossover_share
            if child := self._crossed(plan, donor) if crosses else self._kicked(plan):
                plan = child if self._is_cheaper(child, plan) else self._combined(plan, child)
            if evaluator.analysis.work >= enough:
                break
        child = child if plan == parent else plan
        return child and self._offered(child)

    def adopted(self, parent: Plan | None, proposal: Plan) -> Plan | None:
        """Another model's plan, repaired where it differs from the parent, and pruned."""
        plan = self._secured(proposal) if parent is None else self._repaired(parent, proposal, inf)
        if plan is None:
            return None
        plan = self._repair.pruned(plan, np.flatnonzero(building(plan)).tolist())
        if parent is not None and self._cost(plan) < (1 + Exchanges.promising) * self._cost(parent):
            plan = self._descended(plan, grown(plan, proposal))
        return self._offered(plan)

    def descended_in_part(self, plan: Plan) -> Plan | None:
        """Exchanges from a few of its corridors."""
        built = self._rng.permutation(np.flatnonzero(building(plan)))
        child = self._descended(plan, built[: Exchanges.descended_corridors].tolist())
        return None if child == plan else self._offered(child)

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        combined = self._combined(plan, donor)
        return plan if combined == plan else min(self._offered(combined) or plan, plan, key=self._search.cost)

    def _offered(self, plan: Plan) -> Plan | None:
        plan, leader = within_budgets(self._search, plan), self._search.leader
        return self._secured(plan) if leader is None or self._is_cheaper(plan, leader) else plan

    def _secured(self, plan: Plan) -> Plan | None:
        """The repairs that all states call for may make other circuits needless, so it goes round again."""
        evaluator, leader = self._search.evaluator, self._search.leader
        for _ in range(Exchanges.securing_rounds):
            before = evaluator.analysis.work
            secured = self._repair.secured(plan, Exchanges.securing_noise)
            self._securing_work = evaluator.analysis.work - before if secured == plan else self._securing_work
            if secured is None or secured == plan or leader is None:
                return secured
            repaired = grown(secured, plan)
            plan = self._descended(self._repair.pruned(secured, repaired), repaired)
            if plan == secured or not self._is_cheaper(plan, self._search.leader or leader):
                return plan
        return secured

    def _kicked(self, plan: Plan) -> Plan | None:
        """Rebuild a cluster without its first corridors, which forces another route."""
        if not plan.added.any():
            return None
        centre = self._drawn(building(plan))
        cluster = self._cluster(centre, building(plan), Exchanges.kicked)
        closed = tuple(cluster[: self._rng.integers(*Exchanges.closed)])
        emptied = self._thinned(plan, cluster)
        worth = self._cost(plan) - self._cost(emptied) + mean_circuit_cost(self._problem, plan)
        child = self._repaired(plan, emptied, self._cost(plan) + Exchanges.kick_climb * worth, closed)
        if child is None:
            self._dead_ends[centre] += 1
            return None
        return self._descended(child, grown(child, plan), closed)

    def _crossed(self, plan: Plan, donor: Plan) -> Plan | None:
        taken = self._taken(plan, donor, self._drawn(differing(plan, donor)))
        child = self._repaired(plan, taken, self._cost(plan) + self._cost(donor))
        return child and self._descended(child, grown(child, taken))

    def _combined(self, plan: Plan, donor: Plan) -> Plan:
        """The plan with those clusters of the donor that make it cheaper."""
        for centre in self._rng.permutation(grown(plan, donor))[: Exchanges.most_merged].tolist():
            if differing(plan, donor)[centre] and self._is_cheaper(
                taken := self._taken(plan, donor, centre), plan
            ):
                plan = self._repaired(plan, taken, self._cost(plan), to_beat=self._cost(plan)) or plan
        return plan

    def _taken(self, plan: Plan, donor: Plan, centre: int) -> Plan:
        cluster, added = self._cluster(centre, differing(plan, donor), Exchanges.crossed), plan.added.copy()
        added[:, cluster] = donor.added[:, cluster]
        return self._problem.fitted(Plan(added), plan)

    def _descended(self, plan: Plan, corridors: list[int], closed: Closed = ()) -> Plan:
        """Exchanges from each of the corridors, and from those that a successful one builds in."""
        waiting = list(corridors)
        while waiting:
            corridor = waiting.pop(self._rng.integers(len(waiting)))
            if plan.added[:, corridor].any() and (cheaper := self._exchanged(plan, corridor, closed)):
                waiting += grown(cheaper, plan)
                plan = cheaper
        return plan

    def _exchanged(self, plan: Plan, centre: int, closed: Closed) -> Plan | None:
        """A cheaper plan, if one comes of taking out this circuit and a few of its substitutes."""
        substitutes = [
            each for each in self._bottlenecks.substitutes([centre], building(plan)) if each != centre
        ]
        self._rng.shuffle(substitutes)
        count, cost = self._rng.integers(Exchanges.most_removed), self._cost(plan)
        # The new circuits may cost more than was taken out, if they let another substitute go.
        spare = self._problem.scaled.circuit[0, substitutes[count:]].max(initial=0.0)
        closed += (centre,) * (self._rng.random() < Exchanges.closing_share)
        return self._repaired(
            plan, self._thinned(plan, [centre, *substitutes[:count]]), cost + spare, closed, cost
        )

    def _repaired(
        self, plan: Plan, changed: Plan, most_cost: float, closed: Closed = (), to_beat: float = inf
    ) -> Plan | None:
        """`changed`, repaired within `most_cost` and pruned, if it then differs from the plan."""
        noise, to_beat = Exchanges.noises[self._rng.integers(len(Exchanges.noises))], to_beat - _LEAST_SAVING

        def repaired(child: Plan, most_cost: float) -> Plan | None:
            budget, states = most_cost - self._cost(child), self._states_between(plan, child)
            child, stuck = self._repair.repaired(child, states, noise, budget, closed)
            return child if stuck is None and child != plan else None

        if (child := repaired(changed, most_cost)) is None:
            return None
        child = self._repair.pruned(child, grown(child, plan))
        # A new circuit can overload others, so the states of all changed corridors get a last look.
        return (
            repaired(child, min(most_cost, to_beat))
            if child != plan and self._cost(child) < to_beat
            else None
        )

    def _states_between(self, one: Plan, other: Plan) -> Ints:
        return self._bottlenecks.states(np.flatnonzero(differing(one, other)).tolist())

    def _is_cheaper(self, one: Plan, other: Plan) -> bool:
        return self._search.cost(one) < self._search.cost(other) - _LEAST_SAVING

    def _thinned(self, plan: Plan, corridors: list[int]) -> Plan:
        return self._problem.fitted(thinned(plan, corridors), plan)

    def _cluster(self, centre: int, among: Bools, size: Span) -> list[int]:
        return self._bottlenecks.cluster(centre, among, int(self._rng.integers(*size)), self._rng)

    def _drawn(self, among: Bools) -> int:
        """The dearer a corridor, the likelier, unless it has proved irreplaceable."""
        corridors = np.flatnonzero(among)
        dead_ends = np.array([self._dead_ends[each] for each in corridors.tolist()])
        chances = (np.sqrt(self._problem.scaled.circuit[0, corridors]) + 1e-12) / (1 + dead_ends)
        return int(self._rng.choice(corridors, p=chances / chances.sum()))
