"""New plans from old ones where operating costs count: a kick, a repair, and a descent on the total."""

from collections.abc import Callable

import numpy as np

from tep_runner.algorithms.annealing.portfolio import Breeder, by_share
from tep_runner.algorithms.annealing.tuning import Perturbations
from tep_runner.algorithms.descent import MORE, Change, CostDescent
from tep_runner.algorithms.local.graph import built_corridor, by_distance, connected_groups, differing
from tep_runner.algorithms.local.merging import merged
from tep_runner.algorithms.moves import Closed, building, reinforced, room_in_stage, thinned
from tep_runner.algorithms.repair.by_duals import DualRepair
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

Kick = Callable[[Plan, Plan], tuple[Plan, Closed]]  # also gives the corridors to leave alone at first


class IteratedDescent:
    def __init__(self, search: Search) -> None:
        self._search, self._problem, self._rng = search, search.problem, search.rng
        self._descent, self._repair = search.shared(CostDescent), DualRepair(search)

    def founder(self, start: Plan | None = None) -> Plan | None:
        return self._settled(start or self._problem.least_plan(), ())

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        shares: dict[Kick, float] = {
            self._thinned: Perturbations.thin * parent.added.any(),
            self._ventured: Perturbations.venture,
            self._gambled: Perturbations.gamble,
            self._crossed: Perturbations.crossover * (parent != donor),
        }
        kicked, frozen = by_share(shares, self._rng)(parent, donor)
        return self._settled(self._problem.fitted(kicked, parent), frozen)

    def adopted(self, _parent: Plan | None, proposal: Plan) -> Plan | None:
        return self._settled(proposal, ())

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        return merged(self._search, plan, donor)

    def _settled(self, kicked: Plan, frozen: Closed) -> Plan | None:
        """The kick is undone only if it still looks bad once the rest of the plan has adapted to it."""
        noise = Perturbations.noises[self._rng.integers(len(Perturbations.noises))]
        is_feasible = self._search.judge(kicked, 0.0).feasible
        plan = kicked if is_feasible else self._repair.secured(kicked, noise, frozen)
        if plan is not None and frozen:
            plan = self._descent.descended(plan, noise, frozen)
        return plan and self._descent.descended(plan, noise)

    def _thinned(self, parent: Plan, _donor: Plan) -> tuple[Plan, Closed]:
        """Take out a circuit, and some of the plan's others near it."""
        centre = built_corridor(self._problem, parent, self._rng)
        near = by_distance(self._problem, centre, self._rng)
        others = near[building(parent)[near] & (near != centre)][: self._rng.integers(*Perturbations.thinned)]
        return thinned(parent, [centre, *others.tolist()]), (centre,)

    def _ventured(self, parent: Plan, _donor: Plan) -> tuple[Plan, Closed]:
        """Add a few circuits that the duals favour in turn. A chain of them may pay where none does alone."""
        plan, ventured, floor = parent, list[Change](), 1e-6 * self._problem.scaled.typical
        for _ in range(self._rng.integers(*Perturbations.ventured)):
            rates = {
                change: saved / max(spent, floor) * self._rng.lognormal(0, Perturbations.venture_noise)
                for change, (saved, spent) in self._descent.prospects(plan).items()
                if change.direction == MORE
            }
            if rates:
                ventured.append(max(rates, key=rates.__getitem__))
                plan = self._problem.fitted(ventured[-1].of(plan), plan)
        return plan, tuple(change.corridor for change in ventured)

    def _gambled(self, parent: Plan, _donor: Plan) -> tuple[Plan, Closed]:
        """Add neighbouring circuits at random. The duals say nothing of a route through unconnected buses."""
        problem, stage = self._problem, int(self._rng.integers(self._problem.stage_count))
        near = by_distance(problem, int(self._rng.integers(problem.corridor_count)), self._rng)
        chosen = near[room_in_stage(problem, parent, stage)[near] > 0][
            : self._rng.integers(*Perturbations.ventured)
        ]
        return reinforced(problem, parent, stage, chosen.tolist()), tuple(chosen.tolist())

    def _crossed(self, parent: Plan, donor: Plan) -> tuple[Plan, Closed]:
        pieces = connected_groups(self._problem, differing(parent, donor))
        taken = pieces[self._rng.integers(len(pieces))] | (
            self._rng.random(self._problem.corridor_count) < Perturbations.crossed_share
        )
        return Plan(np.where(taken, donor.added, parent.added)), ()


class WithDescent:
    """A breeder of plans of least investment, each followed by a descent on the total."""

    def __init__(self, search: Search, breeder: Breeder) -> None:
        self._search, self._breeder, self._descent = search, breeder, search.shared(CostDescent)

    def founder(self, start: Plan | None = None) -> Plan | None:
        return self._descended(self._breeder.founder(start))

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        return self._descended(self._breeder.offspring(parent, donor))

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        return merged(self._search, plan, donor)

    def _descended(self, plan: Plan | None) -> Plan | None:
        return plan and self._descent.descended(plan, max(Perturbations.noises))
