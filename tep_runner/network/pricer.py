"""What a plan costs besides its circuits, as a search sees it. Verification has the last word on that too."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from cachetools import LRUCache

from tep_runner.problem.arrays import Floats
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

_MOST_NUMBERS, _FEWEST_REMEMBERED = 8_000_000, 50


class Pricing(NamedTuple):
    """In the user's money, discounted."""

    cost: float
    # To first order, by [a circuit more or one fewer in service, stage, corridor]. It tends to be too high.
    saving: Floats
    invested: Floats | float = 0.0  # in compensation, by stage and undiscounted


class Pricer(ABC):
    patience = 800  # networks priced without a better estimate, after which a finer one is worth its time
    is_slow = False  # a search then prices hundreds of plans, and not many thousands

    def __init__(self, problem: Problem) -> None:
        self.problem, self.priced_count = problem, 0  # of networks, each for one stage
        self._by_plan = pricing_cache(problem.circuit_cost.size)

    def knows(self, plan: Plan) -> bool:
        return plan in self._by_plan

    def of(self, plan: Plan) -> Pricing:
        if plan not in self._by_plan:
            self._by_plan[plan] = self._priced(plan)
        return self._by_plan[plan]

    def refine(self) -> bool:
        """Give finer estimates from now on. False if it has none, or they would take too long."""
        return False

    def refit(self) -> bool:
        """Learn from the plan that was just priced in every hour. False if no estimate changes."""
        return False

    @abstractmethod
    def _priced(self, plan: Plan) -> Pricing: ...


def pricing_cache(size: int) -> LRUCache[object, Pricing]:
    """For pricings of so many stages x corridors."""
    return LRUCache(max(_MOST_NUMBERS // (4 * size + 100), _FEWEST_REMEMBERED))
