"""New plans from old ones by short annealing walks, which pay where a plan is judged in microseconds."""

from collections.abc import Callable
from math import inf

import numpy as np

from tep_runner.algorithms.annealing.annealer import Annealer, Schedule
from tep_runner.algorithms.annealing.portfolio import Generation, by_share
from tep_runner.algorithms.annealing.timing import retimed
from tep_runner.algorithms.annealing.tuning import Operators, Regions, Repairs, Span, Walks
from tep_runner.algorithms.local.graph import (
    built_corridor,
    by_distance,
    connected_groups,
    differing,
    touching,
)
from tep_runner.algorithms.local.merging import merged
from tep_runner.algorithms.moves import Closed, building
from tep_runner.algorithms.repair.construction import construct, rounding_step
from tep_runner.algorithms.repair.first_plans import noisy_plans
from tep_runner.algorithms.repair.indices import IndexLps
from tep_runner.problem.arrays import Bools, Ints
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search

Variation = Callable[[Plan, Plan], Plan | None]


class Walker:
    def __init__(self, search: Search, moves_per_corridor: int, thorough: bool) -> None:
        self._search, self._problem, self._rng = search, search.problem, search.rng
        self._moves_per_corridor = moves_per_corridor * search.problem.stage_count**0.5
        self._annealer, self._index_lps = Annealer(search, thorough), IndexLps(search)
        self._generation, self._donors = search.shared(Generation), list[Plan]()
        self._relaxed_plans = noisy_plans(search, Repairs.cost_noise, voltage_law=True)
        self._least_penalty = Walks.secure_penalty if search.problem.mode.secure else Walks.penalty
        staged = search.problem.stage_count > 1
        self._mutations: dict[Variation, float] = {
            self._reheat: Operators.reheat,
            self._reheat_all: Operators.reheat_all,
            self._thin: Operators.thin,
            self._rebuild: Operators.rebuild,
            self._close_corridor: Operators.close_corridor,
            self._retime: Operators.retime * staged,
        }
        self._crossovers: dict[Variation, float] = {
            self._mix: Operators.crossover,
            self._take_region: Operators.crossover,
            self._take_piece: Operators.crossover,
            self._unite: Operators.crossover,
            self._take_stage: Operators.crossover * staged,
        }

    def founder(self, start: Plan | None = None) -> Plan | None:
        """A plan from nothing, by way of the hybrid model with noisy costs, or from a user's plan."""
        plan = self._repaired(start or next(self._relaxed_plans), inf)
        return self._walk(plan, self._whole_plan(plan), roam=True)

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        """None if the walk met no feasible plan."""
        shares = self._mutations | (self._crossovers if parent != donor else {})
        return by_share(shares, self._rng)(parent, donor)

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        return merged(self._search, plan, donor)

    def _reheat(self, parent: Plan, _donor: Plan) -> Plan | None:
        return self._walk(parent, self._region(self._built_corridor(parent), Regions.reheated), hot=True)

    def _reheat_all(self, parent: Plan, _donor: Plan) -> Plan | None:
        thinned = self._without(parent, self._everywhere, Regions.thinned_share_overall)
        return self._walk(thinned, self._whole_plan(parent), hot=True, roam=True)

    def _thin(self, parent: Plan, _donor: Plan) -> Plan | None:
        corridors = self._region(self._built_corridor(parent), Regions.thinned)
        return self._walk(self._without(parent, corridors, Regions.thinned_share), corridors)

    def _rebuild(self, parent: Plan, _donor: Plan) -> Plan | None:
        """Empty a region and let the hybrid model fill it, which finds paths that no single move would."""
        emptied = self._without(parent, self._region(self._built_corridor(parent), Regions.rebuilt))
        return self._settle(self._repaired(emptied, Repairs.refill_lps), parent)

    def _close_corridor(self, parent: Plan, _donor: Plan) -> Plan | None:
        """The same without one corridor of the plan, which forces another route."""
        closed = self._built_corridor(parent)
        emptied = self._without(parent, np.append(self._region(closed, Regions.closed), closed))
        return self._settle(self._repaired(emptied, Repairs.refill_lps, (closed,)), parent)

    def _retime(self, parent: Plan, _donor: Plan) -> Plan | None:
        return retimed(self._search, parent, self._region(self._built_corridor(parent), Regions.retimed))

    def _mix(self, parent: Plan, donor: Plan) -> Plan | None:
        """A walk that mostly borrows, wherever the two differ."""
        focus = np.flatnonzero(differing(parent, donor))
        return self._walk(parent, focus, roam=True, borrowed_share=Walks.mixing_share)

    def _take_region(self, parent: Plan, donor: Plan) -> Plan | None:
        taken = np.isin(self._everywhere, self._region_of_difference(parent, donor, Regions.most_taken_share))
        return self._transplant(parent, donor, taken)

    def _take_piece(self, parent: Plan, donor: Plan) -> Plan | None:
        """Take one connected piece of the difference: typically one route in place of another."""
        difference = differing(parent, donor)
        thinned = difference & (self._rng.random(len(difference)) < Regions.piece_share)
        pieces = connected_groups(self._problem, thinned if thinned.any() else difference)
        sizes = np.sum(pieces, axis=1)
        return self._transplant(parent, donor, pieces[self._rng.choice(len(pieces), p=sizes / sizes.sum())])

    def _unite(self, parent: Plan, donor: Plan) -> Plan | None:
        """Build what either plan builds in a region, and let the walk choose."""
        built, corridors = parent.built, self._region_of_difference(parent, donor, 1)
        built[:, corridors] = np.maximum(built, donor.built)[:, corridors]
        return self._settle(self._problem.fitted(Plan.from_built(built)), parent)

    def _take_stage(self, parent: Plan, donor: Plan) -> Plan | None:
        """Take the donor's network of one stage in a region; the other stages adapt."""
        built, corridors = parent.built, self._region_of_difference(parent, donor, 1)
        stage = self._rng.integers(len(built))
        built[stage, corridors] = donor.built[stage, corridors]
        built[:stage] = np.minimum(built[:stage], built[stage])
        return self._settle(self._problem.fitted(Plan.from_built(np.maximum.accumulate(built))), parent)

    def _transplant(self, parent: Plan, donor: Plan, taken: Bools) -> Plan | None:
        crossed = self._problem.options.followed(Plan(np.where(taken, donor.added, parent.added)), parent)
        child = self._problem.fitted(crossed)
        seam = self._near_difference(child, parent) & self._near_difference(child, donor)
        if seam.sum() < Regions.least_seam:
            return self._settle(child, parent)
        return self._walk(child, np.flatnonzero(seam))

    def _settle(self, child: Plan, parent: Plan) -> Plan | None:
        if child == parent:
            return self._reheat(parent, parent)
        return self._walk(child, np.flatnonzero(self._near_difference(child, parent)))

    def _walk(
        self,
        plan: Plan,
        focus: Ints,
        hot: bool = False,
        roam: bool = False,
        borrowed_share: float | None = None,
    ) -> Plan | None:
        if self._donors is not self._generation.members:
            self._donors = self._generation.members
            self._annealer.borrow_from(self._donors)
        moves = self._moves_per_corridor * (len(focus) + Walks.extra_corridors)
        schedule = Schedule(
            moves=int(moves * self._rng.choice(Walks.length_factors)),
            temperature=self._rng.choice(Walks.temperatures) * (Walks.reheating if hot else 1),
            least_penalty=self._rng.choice(Walks.penalty_factors) * self._least_penalty,
            uphill=self._rng.choice(Walks.uphill_limits),
            borrowed_share=borrowed_share or Walks.last_borrowed_share * self._generation.progress,
        )
        return self._annealer.anneal(self._problem.fitted(plan), focus, schedule, roam)

    def _repaired(self, plan: Plan, lps_per_period: float, closed: Closed = ()) -> Plan:
        """The first LPs find the paths that no move would."""
        most_steps = lps_per_period * len(self._problem.timetable.key_periods)
        step = rounding_step(self._index_lps, Repairs.cost_noise, closed)
        return construct(self._search, plan, step, most_steps, closed=closed)

    def _without(self, plan: Plan, corridors: Ints, share: float = 1.0) -> Plan:
        added = plan.added.copy()
        added[:, corridors[self._rng.random(len(corridors)) < share]] = 0
        return self._problem.options.followed(Plan(added), plan)

    def _built_corridor(self, plan: Plan) -> int:
        return built_corridor(self._problem, plan, self._rng)

    def _region(self, centre: int, size: Span) -> Ints:
        count = self._rng.integers(*size)
        return by_distance(self._problem, centre, self._rng)[:count]

    def _region_of_difference(self, parent: Plan, donor: Plan, most_share: float) -> Ints:
        centre = self._rng.choice(np.flatnonzero(differing(parent, donor)))
        most = Regions.least_crossed + int(most_share * self._problem.corridor_count)
        return self._region(centre, Span(Regions.least_crossed, most + 1))

    def _near_difference(self, one: Plan, other: Plan) -> Bools:
        return touching(self._problem, differing(one, other))

    def _whole_plan(self, plan: Plan) -> Ints:
        """The focus of a walk over a whole plan. Most of a large network is far from any addition."""
        if self._problem.corridor_count <= Regions.most_focus or not plan.added.any():
            return self._everywhere
        return np.flatnonzero(building(plan))

    @property
    def _everywhere(self) -> Ints:
        return np.arange(self._problem.corridor_count)
