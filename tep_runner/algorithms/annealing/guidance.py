"""Breeding where a plan takes so long to judge that quicker models must propose the large changes."""

from tep_runner.algorithms.algorithm import Algorithm
from tep_runner.algorithms.annealing.exchanges import Exchanger
from tep_runner.algorithms.annealing.perturbation import IteratedDescent
from tep_runner.algorithms.annealing.tuning import Guidance
from tep_runner.algorithms.repair.guided import DcProposals, guided_plans
from tep_runner.network.analysis import Guide
from tep_runner.problem.plan import Plan
from tep_runner.search.search import Search


class Guided:
    def __init__(self, search: Search, guide: Guide, in_dc: Algorithm) -> None:
        self._search, self._proposals = search, DcProposals(search, guide, in_dc)
        self._breeder = IteratedDescent(search) if search.problem.mode.is_priced else Exchanger(search)
        self._first_plans = guided_plans(search, guide, self._proposals, Guidance.cost_noise)

    def founder(self, start: Plan | None = None) -> Plan | None:
        if start is not None:
            return self._breeder.founder(start)
        return self._breeder.adopted(self._search.leader, next(self._first_plans))

    def offspring(self, parent: Plan, donor: Plan) -> Plan | None:
        search = self._search
        if search.rng.random() > Guidance.proposed_share:
            if isinstance(self._breeder, Exchanger) and search.rng.random() < Guidance.descended_share:
                return self._breeder.descended_in_part(parent)
            return self._breeder.offspring(parent, donor)
        proposal = self._proposals.next(parent if search.rng.random() < Guidance.continued_share else None)
        return proposal and self._breeder.adopted(parent, proposal)

    def merged(self, plan: Plan, donor: Plan) -> Plan:
        return self._breeder.merged(plan, donor)
