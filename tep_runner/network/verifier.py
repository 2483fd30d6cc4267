"""One plan's states, solved afresh. A verifier takes nothing from a search or its analysis on trust."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem


class Shortfall(NamedTuple):
    """Where a failing state leaves load unserved, and which limits are to blame."""

    sentence: str
    limited_by: str  # in a few words
    shed_mw: Floats | None = None  # by bus; None if no bus is to blame
    lacking_mvar: Floats | float = 0.0


class Verifier(ABC):
    """`evaluation.verification.verify` takes it through every state."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.circuits = problem, plan, problem.options.circuits(plan)

    @abstractmethod
    def shedding_mw(self, period: int, contingencies: Ints) -> Floats:
        """The least of each state, with a dispatch of its own."""

    def shortfall(self, state: State) -> Shortfall:
        return Shortfall(f"the network ({self.problem.describe(state)}) sheds load", "")

    def cost_per_h(self, period: int) -> tuple[float, dict[int, float]]:
        """For a period whose states are each served: the cost of its cheapest secure dispatch.

        Where redispatch is limited, also the MW that each contingency must then leave unserved.
        """
        raise NotImplementedError

    def secure_cost_per_h(self, period: int) -> float | None:
        """A short cut where redispatch is limited. A cost shows every state served that loses no generator.

        It is that of the cheapest secure dispatch. None says nothing.
        """
        return None

    def intact_loading(self) -> Floats:
        """For `mode.outage_loading`: each corridor's highest flow, as a share of its limit."""
        raise NotImplementedError

    def shunts(self) -> tuple[Floats | None, float]:
        """The compensation that the plan needs, by stage and bus, and its cost."""
        return None, 0.0
