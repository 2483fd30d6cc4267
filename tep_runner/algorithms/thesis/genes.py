"""Recombination and mutation (thesis 6.4.5 and 6.4.6). A gene is one corridor's new circuits in one stage."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from tep_runner.algorithms.local.graph import built_corridor, by_distance, differing, touching
from tep_runner.algorithms.moves import Closed
from tep_runner.algorithms.thesis.tuning import Genes
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

GeneOrder = Literal["distance", "rows"]
Mutation = Literal["regional", "random"]


class Offspring(NamedTuple):
    plan: Plan
    parents: tuple[Plan, ...] = ()  # the one that it takes after comes first
    region: Ints = np.zeros(0, dtype=np.int64)  # of its mutation
    closed: Closed = ()  # left open, a corridor that the mutation thinned would often just be built again

    def focus(self, problem: Problem, repaired: Plan) -> Ints:
        """The corridors around what is new in it. Its parents have had the rest improved already."""
        near = [touching(problem, differing(repaired, parent)) for parent in self.parents]
        seam = np.all(near, axis=0) if near else np.ones(problem.corridor_count, dtype=bool)
        if near and seam.sum() < Genes.least_seam:
            seam = near[0]
        seam[self.region] = True
        return np.flatnonzero(seam if seam.any() else ~seam)


@dataclass(frozen=True)
class Operators:
    """How two parents give one offspring. The fields are the `algo.*` keys of docs/thesis.md."""

    mutations: int = 3
    gene_order: GeneOrder = "distance"
    cut_per_stage: bool = False
    always_mutate: bool = False
    mutation: Mutation = "regional"
    emptying: float = 0.7
    closing: float = 0.5
    clearing: float = 0.0

    def offspring(self, mother: Plan, father: Plan, problem: Problem, rng: np.random.Generator) -> Offspring:
        """Unless `always_mutate`, recombine or mutate: after both, the gain of either is seldom left."""
        child = Offspring(mother, (mother,))
        if mother != father and (
            self.always_mutate or self.mutations == 0 or rng.random() > Genes.mutation_share
        ):
            child = Offspring(self.recombined(mother, father, problem, rng), (mother, father))
        if child.plan in (mother, father):
            return self.mutated(child.plan, problem, rng)
        if self.always_mutate:
            return self.mutated(child.plan, problem, rng)._replace(parents=child.parents)
        return child

    def recombined(self, mother: Plan, father: Plan, problem: Problem, rng: np.random.Generator) -> Plan:
        """One parent's genes up to a cut point, and the other's after it.

        In the order of distance from one corridor, a cut parts a region from the rest and leaves most
        routes whole. In the order of the rows it parts whatever the table lists first.
        """
        if self.gene_order == "distance":
            order = by_distance(problem, rng.choice(np.flatnonzero(differing(mother, father))), rng)
            last_cut = 1 + int(Genes.most_taken_share * len(order))
        else:
            order, last_cut = np.arange(problem.corridor_count), max(problem.corridor_count - 1, 1)
            if rng.random() < 0.5:  # either of the two offspring may be the one that is kept
                mother, father = father, mother
        cuts = rng.integers(1, last_cut + 1, (problem.stage_count if self.cut_per_stage else 1, 1))
        child = Plan(np.where(np.argsort(order) < cuts, father.added, mother.added))
        return problem.fitted(child, mother)  # its stages may add up past max_new, or its parts break a rule

    def mutated(self, plan: Plan, problem: Problem, rng: np.random.Generator) -> Offspring:
        """Change the circuits of up to `mutations` corridors, or clear a whole region."""
        added = plan.added.copy()
        change = self._change_region if self.mutation == "regional" else self._change_random_genes
        region, thinned = change(added, problem, rng)
        closed = tuple(thinned[:1]) if rng.random() < self.closing else ()
        return Offspring(problem.options.followed(Plan(added), plan), (plan,), region, closed)

    def _change_region(
        self, added: Ints, problem: Problem, rng: np.random.Generator
    ) -> tuple[Ints, list[int]]:
        """Mostly removals, near one corridor that the plan builds in. Returns the region, and those thinned.

        Most genes are zero, so drawing the gene first would nearly always add what a later step removes.
        """
        centre = built_corridor(problem, Plan(added), rng)
        region, thinned = by_distance(problem, centre, rng)[: rng.integers(*Genes.region_sizes)], []
        if self.clearing and self.mutations and rng.random() < self.clearing:
            added[:, region] = 0
            return region, [centre]
        for change in range(self._change_count(rng)):
            counts = added.sum(axis=0)
            built, with_room = region[counts[region] > 0], region[(counts < problem.max_new)[region]]
            if counts[centre] > 0 and change == 0:
                built = np.array([centre])
            if len(with_room) > 0 and (
                len(built) == 0 or (change > 0 and rng.random() < Genes.addition_share)
            ):
                added[rng.integers(problem.stage_count), rng.choice(with_room)] += 1
            elif len(built) > 0:
                thinned.append(int(rng.choice(built)))
                self._thin(added, thinned[-1], rng)
        return region, thinned

    def _change_random_genes(
        self, added: Ints, problem: Problem, rng: np.random.Generator
    ) -> tuple[Ints, list[int]]:
        """One circuit more or fewer, with equal chances where both are possible."""
        corridors = rng.permutation(np.flatnonzero(problem.max_new))[: self._change_count(rng)]
        thinned = []
        for corridor in corridors.tolist():
            stage = int(rng.integers(problem.stage_count))
            is_full = added[:, corridor].sum() >= problem.max_new[corridor]
            if is_full or (added[stage, corridor] > 0 and rng.random() < 0.5):
                thinned.append(corridor)
                self._thin(added, corridor, rng, stage)
            else:
                added[stage, corridor] += 1
        return corridors, thinned

    def _change_count(self, rng: np.random.Generator) -> int:
        return int(rng.integers(min(1, self.mutations), self.mutations + 1))

    def _thin(self, added: Ints, corridor: int, rng: np.random.Generator, stage: int | None = None) -> None:
        """Taking all of a corridor's circuits is what opens another route."""
        if rng.random() < self.emptying:
            added[:, corridor] = 0
        elif stage is not None and added[stage, corridor] > 0:
            added[stage, corridor] -= 1
        else:
            added[rng.choice(np.flatnonzero(added[:, corridor])), corridor] -= 1
