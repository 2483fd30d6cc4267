"""The Chu-Beasley genetic algorithm with the constructive heuristic as its improvement step (thesis 5.5)."""

from tep_runner.algorithms.construction import construct, worst_state_step
from tep_runner.algorithms.genetic import GeneticAlgorithm, Repair
from tep_runner.algorithms.indices import IndexName, Sensitivity
from tep_runner.algorithms.search import Search


class Cbga(GeneticAlgorithm):
    index: IndexName = "vgs"

    def repairer(self, search: Search) -> Repair:
        step = worst_state_step(Sensitivity(search), self.index, self.cost_noise)
        return lambda plan, _avoid: construct(search, plan, step)
