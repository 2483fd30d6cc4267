"""The Chu-Beasley genetic algorithm (thesis 5.5 and 6.4), apart from how it improves an offspring."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from itertools import chain, islice, repeat
from math import ceil, inf
from typing import Any, Literal

import numpy as np

from tep_runner.algorithms.algorithm import Algorithm, decision_count, fitted_stop
from tep_runner.algorithms.local.candidates import CandidateList
from tep_runner.algorithms.repair.first_plans import noisy_plans
from tep_runner.algorithms.repair.guided import DcProposals, guided_plans
from tep_runner.algorithms.thesis.genes import GeneOrder, Mutation, Offspring, Operators
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.algorithms.thesis.tuning import Genes, WithGuide, default_lps
from tep_runner.evaluation.evaluator import Evaluator, EvaluatorSettings
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Amount, Count, PositiveCount, Share
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search

# From an offspring, and the population that it may join, to the plan that is offered, if any.
Improve = Callable[[Offspring, Population], Plan | None]


class GeneticAlgorithm(Algorithm):
    """Its keys are in docs/thesis.md, each with the value that gives the thesis's own method."""

    shares_work = True

    population: PositiveCount | None = None
    tournament: PositiveCount | None = None
    diversity: PositiveCount | None = None
    restart_after: PositiveCount | None = 15  # offspring per member without a better best member
    unfitness: Literal["violation", "shedding"] = "violation"
    postpone: bool = True
    elitism: Share = 0.0

    cost_noise: Amount = 0.4
    round_up: bool = True
    repair_founders: bool = True
    first_founders: PositiveCount | None = 10  # so that a short run is not all first population
    share_circuits: bool = False
    founder_wait: Count = 0  # offspring without a better best member, after which later founders join

    mutations: Count = Operators.mutations
    gene_order: GeneOrder = Operators.gene_order
    cut_per_stage: bool = Operators.cut_per_stage
    always_mutate: bool = Operators.always_mutate
    mutation: Mutation = Operators.mutation
    emptying: Share = Operators.emptying
    closing: Share = Operators.closing
    clearing: Share = Operators.clearing

    def improver(self, search: Search) -> Improve:
        raise NotImplementedError

    def lps_per_decision(self) -> int:
        """In the default budget."""
        raise NotImplementedError

    def picked(self, part: type[Any]) -> Any:
        """A dataclass, made from the keys that are its fields."""
        return part(**{key.name: getattr(self, key.name) for key in fields(part)})

    def evaluator_settings(self, given: EvaluatorSettings) -> EvaluatorSettings:
        return given.model_copy(update={"violation": "shedding"}) if self.unfitness == "shedding" else given

    def compile(self, evaluator: Evaluator) -> None:
        CandidateList.compile(evaluator)

    def default_stop(self, problem: Problem) -> Stop:
        decisions = decision_count(problem)
        # A random mutation draws among all genes, so it takes longer to try those that matter.
        stall = 60 + decisions**2 // 10 + (self.mutation == "random") * Genes.tries_per_gene * decisions
        return fitted_stop(problem, lps=default_lps(problem, self.lps_per_decision()), stall=stall)

    def run(self, search: Search) -> None:
        decisions = decision_count(search.problem)
        size = self.population or int(np.clip(4 * decisions**0.5, 10, 90))
        diversity = self.diversity or max(1, round(0.7 * decisions**0.5))
        improve = self.improver(search)
        founders = noisy_plans(search, self.cost_noise, round_up=self.round_up)
        if guide := search.analysis.guide:
            founders = guided_plans(search, guide, DcProposals(search, guide, self), self.cost_noise)
            size = self.population or WithGuide.members
        # A run that outlasts its first population is a long one, in which variety pays more than haste.
        unhurried = self.model_copy(update={"elitism": 0.0, "founder_wait": 0, "share_circuits": False})
        for number, settings in enumerate(chain([self], repeat(unhurried))):
            own_founders = islice(founders, ceil(size / search.team.size))
            settings._evolve(search, number, Population(size, diversity), improve, own_founders)

    def _evolve(
        self, search: Search, number: int, population: Population, improve: Improve, founders: Iterator[Plan]
    ) -> None:
        """Breed until the best member stops improving. Later founders, once due, join one at a time."""

        def offer(plan: Plan | None) -> None:
            if plan is not None and population.offer(Member.judged(search, plan)):
                search.team.share(number, plan)

        def found(plan: Plan) -> None:
            offer(improve(Offspring(plan), population) if self.repair_founders else plan)

        # Only the first founders share circuits: the later ones are there to bring other routes.
        for plan in islice(founders, None if search.analysis.guide else self.first_founders):
            found(population.with_shared_circuits(plan) if self.share_circuits else plan)
        operators: Operators = self.picked(Operators)
        rng, tournament = search.rng, self.tournament or 2 + population.size // 30
        best, idle, revision = population.best.rank, 0, search.evaluator.revision
        while idle * search.team.size < (self.restart_after or inf) * population.size:
            for plan in search.team.shared_plans(number):
                population.offer(Member.judged(search, plan))
            if revision != (revision := search.evaluator.revision):  # members may fail its new hours
                population.members = [Member.judged(search, each.plan) for each in population.members]
            parents = population.parents(tournament, rng, self.elitism)
            offer(improve(operators.offspring(*parents, search.problem, rng), population))
            for plan in islice(founders, int(idle >= self.founder_wait)):
                found(plan)
            best, idle = population.best.rank, 0 if population.best.rank < best else idle + 1
            search.end_iteration()
