"""The thesis's hybrid: the Chu-Beasley genetic algorithm with special tabu search to improve (chapter 6)."""

from tep_runner.algorithms.local.merging import merged
from tep_runner.algorithms.moves import pruned, remove_unneeded
from tep_runner.algorithms.search import Search
from tep_runner.algorithms.thesis.genes import Offspring
from tep_runner.algorithms.thesis.genetic import GeneticAlgorithm, Improve
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.algorithms.thesis.tabu import TabuSearch
from tep_runner.algorithms.thesis.tuning import Tabu
from tep_runner.problem.plan import Plan
from tep_runner.problem.settings import Count, PositiveCount, Share


class Hybrid(GeneticAlgorithm):
    lps_per_decision = 9_000

    per_index: PositiveCount = 2  # neighbours that each index contributes
    random_picks: Count = 2
    reuse: Share = 0.95
    swaps: Count = 60  # in the candidate list of a tabu move; 0: no tabu phase

    def improver(self, search: Search) -> Improve:
        problem, tabu = search.problem, TabuSearch(search, self.swaps)
        neighbourhood = Neighbourhood(search, self.per_index, self.random_picks, self.reuse)

        def improve(child: Offspring, population: Population) -> Plan:
            plan = pruned(search, neighbourhood.repair(child.plan, child.closed))
            # Founders get no tabu phase: most are replaced before they breed, so it would be wasted.
            if not (self.swaps and child.parents):
                return plan
            worst = population.worst.cost
            if search.cost(plan) > worst + Tabu.promising * abs(worst):
                return plan
            focus = child.focus(problem, plan)
            patience = Tabu.patience * (len(focus) + Tabu.extra_corridors) * problem.stage_count**0.5
            tabu.forget()  # another offspring's best plan may be this one's too
            plan = tabu.improved(plan, focus, patience, roam=False)
            return _intensified(search, plan, child.parents[0], population)

        return improve


def _intensified(search: Search, plan: Plan, parent: Plan, population: Population) -> Plan:
    """Intensification (6.2.2): an offspring keeps what its parent did better, and lends to the best member.

    Plans differ in many small, separate places, which one cut point at a time would take long to sort.
    """
    if not search.judge(plan).feasible:
        return plan
    plan, best = merged(search, plan, parent), population.best
    if best.violation_mw == 0 and (better := merged(search, best.plan, plan)) != best.plan:
        population.offer(Member.judged(search, remove_unneeded(search, better)))
    return plan
