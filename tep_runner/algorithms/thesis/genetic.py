"""The Chu-Beasley genetic algorithm (thesis 5.5 and 6.4), apart from how it improves an offspring."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import ClassVar

import numpy as np

from tep_runner.algorithms.local.candidates import CandidateList
from tep_runner.algorithms.repair.dc_proposals import DcProposals
from tep_runner.algorithms.repair.first_plans import ac_plans, noisy_plans
from tep_runner.algorithms.search import Algorithm, Search, decision_count, fitted_stop
from tep_runner.algorithms.stop import Stop
from tep_runner.algorithms.thesis.genes import Offspring, breed
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.algorithms.thesis.tuning import Genes, InAc, default_lps
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Amount, Count, PositiveCount

# From an offspring, and the population that it may join, to the plan that is offered.
Improve = Callable[[Offspring, Population], Plan]


class GeneticAlgorithm(Algorithm):
    lps_per_decision: ClassVar[int]  # in the default budget

    population: PositiveCount | None = None
    tournament: PositiveCount | None = None
    mutations: Count = 3  # the most corridors that one mutation changes
    diversity: PositiveCount | None = None
    cost_noise: Amount = 0.4
    restart_after: PositiveCount = 15  # offspring per member without a better best member

    def improver(self, search: Search) -> Improve:
        raise NotImplementedError

    def compile(self, evaluator: Evaluator) -> None:
        CandidateList.compile(evaluator)

    def default_stop(self, problem: Problem) -> Stop:
        return fitted_stop(
            problem,
            lps=default_lps(problem, self.lps_per_decision),
            stall=60 + decision_count(problem) ** 2 // 10,
        )

    def run(self, search: Search) -> None:
        decisions = decision_count(search.problem)
        size = self.population or int(np.clip(4 * decisions**0.5, 10, 90))
        diversity = self.diversity or max(1, round(0.7 * decisions**0.5))
        improve, founders = self.improver(search), noisy_plans(search, self.cost_noise)
        if search.problem.mode.is_ac:
            founders = ac_plans(search, DcProposals(search, self), self.cost_noise)
            size = self.population or InAc.members
        while True:
            self._evolve(search, Population(size, diversity), improve, islice(founders, size))

    def _evolve(
        self, search: Search, population: Population, improve: Improve, founders: Iterator[Plan]
    ) -> None:
        """Breed until the best member stops improving. Most founders join one for each offspring."""

        def offer(child: Offspring) -> None:
            population.offer(Member.judged(search, improve(child, population)))

        for plan in islice(founders, Genes.first_founders):
            offer(Offspring(plan))
        rng, tournament = search.rng, self.tournament or 2 + population.size // 30
        best, idle, revision = population.best.rank, 0, search.evaluator.revision
        while idle < self.restart_after * population.size:
            if revision != (revision := search.evaluator.revision):  # members may fail its new hours
                population.members = [Member.judged(search, each.plan) for each in population.members]
            offer(breed(*population.parents(tournament, rng), search.problem, self.mutations, rng))
            for plan in islice(founders, 1):
                offer(Offspring(plan))
            best, idle = population.best.rank, 0 if population.best.rank < best else idle + 1
            search.end_iteration()
