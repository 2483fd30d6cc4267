"""Exchanges in AC, where the relaxation makes the founders and rebuilds parts of plans."""

from tep_runner.algorithms.annealing.exchanges import Exchanger
from tep_runner.algorithms.repair.first_plans import first_plans
from tep_runner.algorithms.search import Search
from tep_runner.problem.plan import Plan


class Diver(Exchanger):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._first_plans = first_plans(search, 0.3)

    def founder(self, start: Plan | None = None) -> Plan | None:
        return super().founder(start or next(self._first_plans))
