"""The Chu-Beasley genetic algorithm with the constructive heuristic as its improvement step (thesis 5.5)."""

from tep_runner.algorithms.local.candidates import CandidateList
from tep_runner.algorithms.moves import remove_unneeded
from tep_runner.algorithms.repair.construction import construct, worst_state_step
from tep_runner.algorithms.repair.indices import IndexLps, IndexName
from tep_runner.algorithms.thesis.genes import Offspring
from tep_runner.algorithms.thesis.genetic import GeneticAlgorithm, Improve
from tep_runner.algorithms.thesis.population import Population
from tep_runner.algorithms.thesis.tuning import Descent
from tep_runner.problem.arrays import Ints
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search


class Cbga(GeneticAlgorithm):
    index: IndexName = "vgs"

    def lps_per_decision(self) -> int:
        return 3_000  # every step of its repairs is a real LP

    def improver(self, search: Search) -> Improve:
        index_lps, here = IndexLps(search), CandidateList(search, Descent.list_size)

        def improve(child: Offspring, _population: Population) -> Plan:
            plan = construct(
                search, child.plan, worst_state_step(index_lps, self.index, self.cost_noise, child.closed)
            )
            if not search.judge(plan).feasible:
                return plan
            plan = remove_unneeded(search, plan, self.postpone)
            return _descended(search, here, plan, child.focus(search.problem, plan))

        return improve


def _descended(search: Search, here: CandidateList, plan: Plan, focus: Ints) -> Plan:
    """Step viii of 5.5: swap circuits for cheaper ones while the plan stays feasible."""
    here.start(plan, focus, roam=True)
    idle = 0
    while idle < Descent.patience * len(focus):
        idle += 1
        if here.move_to_cheaper() and search.keep(here.plan):
            plan, idle = here.plan, 0
    return plan
