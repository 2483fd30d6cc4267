"""The thesis's hybrid: the Chu-Beasley genetic algorithm with special tabu search to improve (chapter 6).

The defaults are our version of it. conf/algo/hybrid_thesis.yaml sets the keys that give the thesis's own.
"""

from math import inf

import numpy as np

from tep_runner.algorithms.algorithm import decision_count
from tep_runner.algorithms.local.graph import differing, touching
from tep_runner.algorithms.local.merging import merged
from tep_runner.algorithms.moves import pruned, remove_unneeded
from tep_runner.algorithms.sharing import EarnedShare, ShareRules
from tep_runner.algorithms.thesis.genes import Offspring
from tep_runner.algorithms.thesis.genetic import GeneticAlgorithm, Improve
from tep_runner.algorithms.thesis.neighbourhood import Neighbourhood, RepairChoice, RepairRules
from tep_runner.algorithms.thesis.population import Member, Population
from tep_runner.algorithms.thesis.tabu import TabuSearch
from tep_runner.algorithms.thesis.tuning import Repairs, Tabu
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.settings import Amount, Count, PositiveCount, Share
from tep_runner.search.search import Search


class Hybrid(GeneticAlgorithm):
    first_founders: PositiveCount | None = 6
    share_circuits: bool = True
    founder_wait: Count = 25
    elitism: Share = 0.5
    clearing: Share = 0.6

    per_index: PositiveCount = RepairRules.per_index
    random_picks: Count = RepairRules.random_picks
    reuse: Share = 0.3
    repair_noise: Amount = RepairRules.repair_noise
    repair_choice: RepairChoice = RepairRules.repair_choice
    trials: PositiveCount | None = RepairRules.trials
    rounded_additions: bool = RepairRules.rounded_additions
    duals_first: bool = True
    cost_bias: Share = 0.7
    repair_cap: Amount | None = 0.2
    repair_copies: bool = False

    local_removal: bool = True
    swaps: Count = 60  # in the candidate list of a tabu move; 0: no tabu phase and no merging
    tabu_share: Share | None = None  # of the LPs; None: what it earns
    merge: bool = True

    def lps_per_decision(self) -> int:
        return 1_000 if self.trials is None else 9_000  # a whole list takes several real LPs

    def improver(self, search: Search) -> Improve:
        return _Improver(search, self).improved


class _Improver:
    """Repair (6.4.7), removal (6.4.8), and then our tabu phase and merging."""

    def __init__(self, search: Search, settings: Hybrid) -> None:
        self._search, self._settings = search, settings
        self._neighbourhood = Neighbourhood(search, settings.picked(RepairRules))
        self._tabu = TabuSearch(search, settings.swaps)
        self._phases = _tabu_share(search.problem, settings.tabu_share if settings.swaps else 0.0)

    def improved(self, child: Offspring, population: Population) -> Plan | None:
        search, settings = self._search, self._settings
        lps_before, plan = search.lp_count, self._repaired(child, population)
        if not child.parents:
            # Founders get no tabu phase: most are replaced before they breed, so it would be wasted.
            return plan and pruned(search, plan, settings.postpone)
        plan = plan and self._pruned(child, plan)
        gain = self._gain(plan, population)
        self._phases.note_turn(
            max(search.lp_count - lps_before, Tabu.least_offspring_lps), is_costly=False, gain=gain
        )
        if plan is None or not (settings.swaps and _is_promising(search, plan, population)):
            return plan
        if self._phases.is_due:
            lps_before, plan = search.lp_count, self._after_tabu_phase(child, plan)
            gain = max(self._gain(plan, population) - gain, 0.0)
            self._phases.note_turn(search.lp_count - lps_before, is_costly=True, gain=gain)
        return _intensified(search, plan, child.parents[0], population) if settings.merge else plan

    def _repaired(self, child: Offspring, population: Population) -> Plan | None:
        """None if it cannot be made feasible within its cap."""
        most_cost = self._cap(child, population)
        for _ in range(Repairs.tries_for_a_copy if self._settings.repair_copies else 1):
            plan = self._neighbourhood.repair(child.plan, child.closed, most_cost)
            if plan == child.plan or all(plan != member.plan for member in population.members):
                break
        return plan if most_cost == inf or self._search.judge(plan, 0.0).feasible else None

    def _cap(self, child: Offspring, population: Population) -> float:
        """The investment past which a repair gives up. Only a feasible plan's is a yardstick for that."""
        search, cap = self._search, self._settings.repair_cap
        if cap is None or search.problem.mode.is_priced or not population.members:
            return inf
        model = child.parents[0] if child.parents else population.best.plan
        if not search.judge(model, 0.0).feasible:
            return inf
        if not child.parents:
            cap *= Repairs.founder_cap_factor
        elif search.rng.random() < Repairs.cheaper_only_share:
            cap = -1e-9
        return search.problem.scaled.of(model) * (1 + cap)

    def _pruned(self, child: Offspring, plan: Plan) -> Plan:
        """Its parents needed their circuits, so those far from any change are tried only if it is better."""
        search, problem, postpone = self._search, self._search.problem, self._settings.postpone
        if not self._settings.local_removal or problem.mode.is_priced or not search.judge(plan).feasible:
            return pruned(search, plan, postpone)
        near = np.all([touching(problem, differing(plan, parent)) for parent in child.parents], axis=0)
        plan = remove_unneeded(search, plan, postpone, near)
        is_better = Member.judged(search, plan).rank < Member.judged(search, child.parents[0]).rank
        return remove_unneeded(search, plan, postpone, ~near) if is_better else plan

    def _after_tabu_phase(self, child: Offspring, plan: Plan) -> Plan:
        problem = self._search.problem
        focus = child.focus(problem, plan)
        patience = Tabu.patience * (len(focus) + Tabu.extra_corridors) * problem.stage_count**0.5
        self._tabu.forget()  # another offspring's best plan may be this one's too
        return self._tabu.improved(plan, focus, patience, roam=False)

    def _gain(self, plan: Plan | None, population: Population) -> float:
        """On the best member. Gains on the others are easy, and say little."""
        if plan is None or not self._search.judge(plan).feasible:
            return 0.0
        return max(population.best.cost - self._search.cost(plan), 0.0)


def _tabu_share(problem: Problem, fixed: float | None) -> EarnedShare:
    """While neither way gains, the share of the tabu phase rises: its LPs take a fraction of the time."""
    phase_lps = min(Tabu.phase_lps_per_decision * decision_count(problem), Tabu.most_phase_lps)
    if fixed is not None:
        return EarnedShare(fixed, phase_lps, None)
    rules = ShareRules(Tabu.least_share, Tabu.share_step, memory=0.0, rises_on_a_tie=True)
    return EarnedShare(Tabu.least_share, phase_lps, rules)


def _is_promising(search: Search, plan: Plan, population: Population) -> bool:
    worst = population.worst.cost
    return search.cost(plan) <= worst + Tabu.promising * abs(worst)


def _intensified(search: Search, plan: Plan, parent: Plan, population: Population) -> Plan:
    """Intensification (6.2.2): an offspring keeps what its parent did better, and lends to the best member.

    Plans differ in many small, separate places, which one cut point at a time would take long to sort.
    """
    if not search.judge(plan).feasible:
        return plan
    plan, best = merged(search, plan, parent), population.best
    if best.violation_mw == 0 and (better := merged(search, best.plan, plan)) != best.plan:
        population.offer(Member.judged(search, remove_unneeded(search, better)))
    # The best plan of an earlier population borrows too, but stays out of this one.
    is_near_best = search.cost(plan) <= best.cost + Tabu.lending * abs(best.cost)
    if is_near_best and (leader := search.leader) and search.cost(leader) < population.best.cost:
        merged(search, leader, plan)
    return plan
