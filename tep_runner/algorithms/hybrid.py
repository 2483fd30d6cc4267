"""The thesis's hybrid: the Chu-Beasley genetic algorithm with special tabu search as repair (chapter 6)."""

from tep_runner.algorithms.search import Search
from tep_runner.algorithms.thesis.genetic import GeneticAlgorithm, Repair
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood
from tep_runner.problem.settings import Count, PositiveCount, Share


class Hybrid(GeneticAlgorithm):
    per_index: PositiveCount = 2  # neighbours that each index contributes
    random_picks: Count = 2
    reuse: Share = 0.95

    def repairer(self, search: Search) -> Repair:
        return Neighbourhood(search, self.per_index, self.random_picks, self.reuse).repair
