"""One plan's states, solved afresh. A verifier takes nothing from a search or its analysis on trust."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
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
    limited_by_at: Mapping[int, str] = {}  # by bus, where its island has a cause of its own


class Priced(NamedTuple):
    """A period's cheapest secure dispatch."""

    cost_per_h: float
    output_mw: Floats  # by unit of the fleet
    # Where redispatch is limited: the MW that each contingency must then leave unserved.
    unserved_mw: Mapping[int, float] = {}
    burnt_mw: float = 0.0  # that stores lose by charging and discharging at once


class Verifier(ABC):
    """`evaluation.verification.verify` takes it through every state."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.circuits = problem.equipped(plan), plan, problem.options.circuits(plan)

    @abstractmethod
    def shedding_mw(self, period: int, contingencies: Ints) -> Floats:
        """The least of each state, with a dispatch of its own."""

    def shortfall(self, state: State) -> Shortfall:
        return Shortfall(f"the network ({self.problem.describe(state)}) sheds load", "")

    def priced(self, period: int) -> Priced:
        """For a period whose states are each served. If prices do not count, only what is unserved does."""
        raise NotImplementedError

    def shown_secure(self, period: int) -> Priced | None:
        """A short cut for limited redispatch: a dispatch that serves every state that loses no generator.

        None says nothing.
        """
        return None

    def intact_loading(self) -> Floats:
        """For `mode.outage_loading`: each corridor's highest flow, as a share of its limit."""
        raise NotImplementedError

    def shunts(self) -> tuple[Floats | None, float]:
        """The compensation that the plan needs, by stage and bus, and its cost."""
        return None, 0.0
