"""Special tabu search (thesis 5.3): always move on to a neighbour that was never visited."""

from tep_runner.algorithms.algorithm import Algorithm, decision_count, fitted_stop
from tep_runner.algorithms.local.candidates import CandidateList
from tep_runner.algorithms.moves import pruned
from tep_runner.algorithms.thesis.genes import Offspring, Operators
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood, RepairRules
from tep_runner.algorithms.thesis.population import Member
from tep_runner.algorithms.thesis.tabu import TabuSearch
from tep_runner.algorithms.thesis.tuning import Tabu, default_lps
from tep_runner.evaluation.evaluator import Evaluator
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Count, PositiveCount, Share
from tep_runner.search.budget import Stop
from tep_runner.search.search import Search


class Sts(Algorithm):
    shares_work = True

    per_index: PositiveCount = 2
    random_picks: Count = 2
    reuse: Share = 0.95
    swaps: Count = 30  # in the candidate list of a move
    restart_after: PositiveCount = 60  # moves without a cheaper plan, after which it diversifies

    def default_stop(self, problem: Problem) -> Stop:
        return fitted_stop(
            problem, lps=default_lps(problem, 6_000), stall=200 + 4 * decision_count(problem) ** 2
        )

    def compile(self, evaluator: Evaluator) -> None:
        CandidateList.compile(evaluator)

    def run(self, search: Search) -> None:
        """Intensify around the best plan, diversify one region of it at a time, and at last start afresh."""
        problem, tabu = search.problem, TabuSearch(search, self.swaps)
        neighbourhood = Neighbourhood(search, RepairRules(self.per_index, self.random_picks, self.reuse))
        diversifier = Operators(mutations=Tabu.diversified_corridors)

        def phase(start: Offspring) -> Member:
            plan = pruned(search, neighbourhood.repair(start.plan, start.closed))
            focus = start.focus(problem, plan)
            plan = tabu.improved(plan, focus, self.restart_after, not start.parents, search.end_iteration)
            return Member.judged(search, plan)

        while True:
            tabu.forget()
            elite, idle = phase(Offspring(problem.empty_plan())), 0
            while idle < Tabu.phases_before_restart:
                found = phase(diversifier.mutated(elite.plan, problem, search.rng))
                if problem.timetable.is_sampled:  # it may fail hours that have turned out critical since
                    elite = Member.judged(search, elite.plan)
                elite, idle = (found, 0) if found.rank < elite.rank else (elite, idle + 1)
