"""The Chu-Beasley genetic algorithm (thesis 5.5 and 6.4), apart from how it repairs an offspring."""

from collections.abc import Callable

import numpy as np

from tep_runner.algorithms.moves import Closed, remove_unneeded
from tep_runner.algorithms.repair.first_plans import noisy_plans
from tep_runner.algorithms.search import Algorithm, Search, decision_count
from tep_runner.algorithms.stop import Stop
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Amount, Count, PositiveCount

Repair = Callable[[Plan, Closed], Plan]

_REPAIR_TRIES = 2


class GeneticAlgorithm(Algorithm):
    population: PositiveCount | None = None
    tournament: PositiveCount | None = None
    mutations: Count = 3  # the most positions that one mutation changes
    diversity: PositiveCount | None = None
    cost_noise: Amount = 0.4
    restart_after: PositiveCount = 15  # offspring per member without a better best member

    def repairer(self, search: Search) -> Repair:
        raise NotImplementedError

    def default_stop(self, problem: Problem) -> Stop:
        decisions = decision_count(problem)
        return Stop(
            lps=min(20_000 + 10_000 * decisions, 750_000), stall=min(200 + decisions**3 // 40, 12_000)
        )

    def run(self, search: Search) -> None:
        decisions = decision_count(search.problem)
        size = self.population or int(np.clip(4 * decisions**0.5, 10, 90))
        diversity = self.diversity or max(1, round(0.7 * decisions**0.5))
        repair, founders = self.repairer(search), noisy_plans(search, self.cost_noise)
        while True:
            population = Population(size, diversity)
            for _ in range(size):
                _improve_and_offer(search, population, repair, next(founders))
            self._evolve(search, population, repair)

    def _evolve(self, search: Search, population: Population, repair: Repair) -> None:
        """Breed until the best member stops improving."""
        rng, tournament = search.rng, self.tournament or 2 + population.size // 30
        best, idle = population.best_rank, 0
        while idle < self.restart_after * population.size:
            child = recombine(*population.parents(tournament, rng), search.problem, rng)
            mutant = mutate(child, search.problem, self.mutations, rng)
            # Left open, the corridors that the mutation thinned would simply be built again.
            thinned = np.flatnonzero(mutant.added.sum(axis=0) < child.added.sum(axis=0))
            _improve_and_offer(search, population, repair, mutant, tuple(thinned.tolist()))
            best, idle = population.best_rank, 0 if population.best_rank < best else idle + 1
            search.end_iteration()


def _improve_and_offer(
    search: Search, population: Population, repair: Repair, plan: Plan, closed: Closed = ()
) -> None:
    for _ in range(_REPAIR_TRIES):
        improved = repair(plan, closed)
        if search.judge(improved).feasible:
            improved = remove_unneeded(search, improved)
        if improved not in population:
            violation_mw = search.judge(improved).violation_mw
            population.offer(Member(improved, search.problem.scaled.of(improved), violation_mw))
            return


def recombine(mother: Plan, father: Plan, problem: Problem, rng: np.random.Generator) -> Plan:
    """Single-point recombination, with its own point in each stage. One of the two children is kept."""
    if rng.random() < 0.5:
        mother, father = father, mother
    points = rng.integers(1, max(problem.corridor_count, 2), size=(problem.stage_count, 1))
    added = np.where(np.arange(problem.corridor_count) < points, mother.added, father.added)
    return Plan.from_built(np.minimum(added.cumsum(axis=0), problem.max_new))


def mutate(plan: Plan, problem: Problem, most: int, rng: np.random.Generator) -> Plan:
    """Add or remove a few circuits, with equal chances. Some removals empty their position.

    Most positions are empty, so drawing the position first would nearly always add.
    """
    for _ in range(rng.integers(min(1, most), most + 1)):
        additions, open_corridors = plan.additions(), np.flatnonzero(problem.room(plan))
        if additions and (rng.random() < 0.5 or len(open_corridors) == 0):
            where = additions[rng.integers(len(additions))]
            plan = plan.changed((*where, -int(plan.added[where]) if rng.random() < 0.3 else -1))
        elif len(open_corridors) > 0:
            plan = plan.changed((int(rng.integers(problem.stage_count)), int(rng.choice(open_corridors)), 1))
    return plan
