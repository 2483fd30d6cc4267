"""Recombination and mutation (thesis 6.4.5 and 6.4.6).

The thesis leaves the order of the genes open. Here it is drawn anew each time, by distance from one
corridor, so that a cut point parts a region from the rest and leaves most routes whole.
"""

from typing import NamedTuple

import numpy as np

from tep_runner.algorithms.local.graph import built_corridor, by_distance, differing, touching
from tep_runner.algorithms.moves import Closed
from tep_runner.algorithms.thesis.tuning import Genes
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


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


def breed(
    mother: Plan, father: Plan, problem: Problem, mutations: int, rng: np.random.Generator
) -> Offspring:
    """Recombine or mutate: after both, the gain of either is seldom left."""
    child = Offspring(mother, (mother,))
    if mother != father and (mutations == 0 or rng.random() > Genes.mutation_share):
        child = Offspring(recombine(mother, father, problem, rng), (mother, father))
    if child.plan in (mother, father):
        return mutate(child.plan, problem, mutations, rng)
    return child


def recombine(mother: Plan, father: Plan, problem: Problem, rng: np.random.Generator) -> Plan:
    """The father's genes up to one point, which is the same in every stage, and the mother's after it."""
    order = by_distance(problem, rng.choice(np.flatnonzero(differing(mother, father))), rng)
    taken = order[: rng.integers(1, 2 + int(Genes.most_taken_share * len(order)))]
    added = mother.added.copy()
    added[:, taken] = father.added[:, taken]
    return Plan(added)


def mutate(plan: Plan, problem: Problem, most: int, rng: np.random.Generator) -> Offspring:
    """Change the circuits of up to `most` neighbouring corridors.

    Most genes are zero, so drawing the gene first would nearly always add what a later step removes.
    """
    centre = built_corridor(problem, plan, rng)
    region = by_distance(problem, centre, rng)[: rng.integers(*Genes.region_sizes)]
    added, thinned = plan.added.copy(), []
    for change in range(rng.integers(min(1, most), most + 1)):
        counts = added.sum(axis=0)
        built, with_room = region[counts[region] > 0], region[(counts < problem.max_new)[region]]
        if counts[centre] > 0 and change == 0:
            built = np.array([centre])
        if len(with_room) > 0 and (len(built) == 0 or (change > 0 and rng.random() < Genes.addition_share)):
            added[rng.integers(problem.stage_count), rng.choice(with_room)] += 1
        elif len(built) > 0:
            thinned.append(int(rng.choice(built)))
            if rng.random() < Genes.emptying_share:
                added[:, thinned[-1]] = 0
            else:
                added[rng.choice(np.flatnonzero(added[:, thinned[-1]])), thinned[-1]] -= 1
    return Offspring(
        Plan(added), (plan,), region, tuple(thinned[:1]) if rng.random() < Genes.closing_share else ()
    )
