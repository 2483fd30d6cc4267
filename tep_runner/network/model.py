"""What a network model is. All that stands above this package knows a model by this protocol alone."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple, Protocol

from tep_runner.models.effort import Effort
from tep_runner.network.analysis import Analysis, Measure
from tep_runner.network.operator import Operator
from tep_runner.network.verifier import Verifier
from tep_runner.problem.arrays import Floats
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import System

Poll = Callable[[], None]  # called now and then in long work, which what it raises ends


class Wording(NamedTuple):
    """How outputs speak of a model's results."""

    verified_by: str
    flow_unit: str = "MW"
    also_unserved: str = ""  # what else a failing state may do, besides shedding load
    caveat: str = ""  # for the study of a plan that fails


class NetworkModel(Protocol):
    """The physics by which one problem's operating states are served or fail. Making one costs nothing.

    A model has three parts, each for another use. Only the first two are needed to search.
    """

    problem: Problem
    # Whether the LPs and MILPs of `models` describe it, so that their duals rank and their bounds hold.
    offers_lps: ClassVar[bool] = False
    is_exact: ClassVar[bool] = True  # or else a state may fail only because a local solver missed its answer
    is_slow: ClassVar[bool] = False  # a search then judges hundreds of plans, and not millions

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def analysis(self, effort: Effort, measure: Measure = "overload", by_lp: bool = False) -> Analysis:
        """The quick verdicts that lead a search. The arguments after `effort` are the `evaluator.*` keys."""

    @abstractmethod
    def verifier(self, plan: Plan, poll: Poll = lambda: None) -> Verifier:
        """The last word on a plan."""

    def operator(self, plan: Plan, poll: Poll = lambda: None) -> Operator:
        """How a plan is run, for its study."""
        raise NotImplementedError

    def full_analysis(self, effort: Effort, measure: Measure) -> Analysis:
        """One for passes over all periods, which may take its time."""
        return self.analysis(effort, measure)

    def why_impossible(
        self, suspects: Iterable[State] | None = None, poll: Poll = lambda: None
    ) -> str | None:
        """A quick proof that no plan is feasible, from the suspected states or else the likeliest."""
        return None

    def as_built(self, shunt_mvar: Floats | None) -> "NetworkModel":
        """With a verified plan's compensation in place or, without one, all that is allowed."""
        return self

    def review(self, system: System) -> None:
        """Before anything is written: warn of data that the model lacks or leaves unused."""

    @property
    def wording(self) -> Wording:
        return Wording("a separate check")

    @property
    def offers_state_lps(self) -> bool:
        """Whether a state fails only if its own LP says so, and only circuits can help it."""
        problem = self.problem
        return self.offers_lps and not (
            problem.mode.limits_redispatch or problem.has_storage or problem.has_plants
        )
