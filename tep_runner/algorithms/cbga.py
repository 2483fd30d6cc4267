"""The Chu-Beasley genetic algorithm with the constructive heuristic as its improvement step (thesis 5.5)."""

from tep_runner.algorithms.moves import Closed
from tep_runner.algorithms.repair.construction import construct, worst_state_step
from tep_runner.algorithms.repair.indices import IndexName, Sensitivity
from tep_runner.algorithms.search import Search
from tep_runner.algorithms.stop import Stop
from tep_runner.algorithms.thesis.genetic import GeneticAlgorithm, Repair
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class Cbga(GeneticAlgorithm):
    index: IndexName = "vgs"

    def default_stop(self, problem: Problem) -> Stop:
        # Nearly every step of a repair is a real LP, which takes some five times longer than in `hybrid`.
        usual = super().default_stop(problem)
        return Stop(lps=(usual.lps or 0) // 5, stall=usual.stall)

    def repairer(self, search: Search) -> Repair:
        sensitivity = Sensitivity(search)

        def repair(plan: Plan, closed: Closed) -> Plan:
            return construct(search, plan, worst_state_step(sensitivity, self.index, self.cost_noise, closed))

        return repair
