"""Contingency analysis for a search: which states of a plan fail, by how much, and what would help them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

import numpy as np

from tep_runner.models.effort import Effort
from tep_runner.models.state_lp import Operation
from tep_runner.network.pricer import Pricer
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import Problem

if TYPE_CHECKING:
    from tep_runner.network.dc.compiled import Kernels

# Of a violation: overloads where a power flow will do; shedding; or that with no short cut among many states.
Measure = Literal["overload", "shedding", "every state"]


class Failure(NamedTuple):
    state: State
    shed_mw: float  # only a lower bound if it is past the cut-off that was given
    # If asked for: how many MW less it is likely to shed with [a circuit more or one fewer, by corridor].
    sensitivity_mw: Floats = np.zeros((2, 0))
    is_recalled: bool = False  # foretold by an earlier plan's failure


class Guide(Protocol):
    """Quicker models, which propose plans where the real one is slow. They prove nothing."""

    first_twin: Ints  # by corridor: the first of those that are electrically alike

    def plain_dc(self) -> Problem:
        """The problem's DC counterpart."""

    def fitted_dc(self, plan: Plan, caution: float, least_new: Ints) -> Problem:
        """A DC problem that is nearly right for plans like this one. A `caution` above 1 asks more."""

    def relaxation(self, states: list[State]) -> Callable[[Plan, Ints, Floats], Floats]:
        """From a plan and each corridor's room and cost, to the cheapest fractions that serve them."""


class Analysis(ABC):
    """A model must give `failure`. The rest works from that, and is there to be made faster.

    It looks only at its *active* periods: all, or among very many hours a few, each in a *slot*.
    It counts no LPs: its callers say what states add up to.
    """

    # What it offers a search besides:
    kernels: "Kernels | None" = None  # for compiled walks
    guide: Guide | None = None
    by_power_flow = False  # whether a plan takes only microseconds
    # If positive, a failing intact state counts this much more and stands for its whole period, whose
    # contingencies are then too many to be worth solving. Repairs work on one state at a time.
    intact_penalty_mw = 0.0

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.periods: Ints = problem.timetable.first_active_periods.copy()  # by slot
        self.overload = np.zeros(problem.circuit_cost.shape)  # of the base plan, by corridor, where known
        self._last_failure = State(0)

    @abstractmethod
    def failure(self, plan: Plan, state: State, cutoff_mw: float = inf) -> Failure | None:
        """None if the state is served. It may stop once the shedding is known to exceed the cut-off."""

    def first_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """The first of these (period, contingency) rows that fails, and the rows from that one on.

        With `recall`, a state that is known to fail from earlier plans may come before them all, listed or
        not. Unless asked to `explain`, it may leave out the sensitivities.
        """
        for at, state in enumerate(states.tolist()):
            if failure := self.failure(plan, State(*state), cutoff_mw):
                return states[at:], failure
        return states[:0], None

    def screened(self, plan: Plan) -> Ints:
        """Contingency screening: the states that are not plainly served, as rows of (period, contingency)."""
        return np.array(self.problem.states(plan, self.periods))

    def failures(self, plan: Plan, cutoff_mw: float = inf) -> Iterator[Failure]:
        return self._failures_among(self.screened(plan), partial(self.failure, plan, cutoff_mw=cutoff_mw))

    def violation(self, plan: Plan, cutoff_mw: float, changed: int = 0) -> tuple[float, State | None]:
        """Zero exactly if every state is served; and the worst state seen. See `Evaluator.judge`."""
        total_mw, worst_mw = 0.0, 0.0
        for state, shed_mw, *_ in self.failures(plan, cutoff_mw):
            total_mw += shed_mw + self.intact_penalty_mw * state.is_intact
            if shed_mw > worst_mw:
                worst_mw, self._last_failure = shed_mw, state
            if total_mw > cutoff_mw:
                break
        return total_mw, self._last_failure if total_mw else None

    def worst_states(self, plan: Plan) -> dict[State, float]:
        """Of each period that fails, with its MW. A contingency that adds nothing is not the worst."""
        worst: dict[int, Failure] = {}
        for failure in filter(
            None, (self.failure(plan, each) for each in self.problem.states(plan, self.periods))
        ):
            before = worst.setdefault(failure.state.period, failure)
            if failure.shed_mw > before.shed_mw + self.problem.tolerance_mw * before.state.is_intact:
                worst[failure.state.period] = failure
        return {each.state: each.shed_mw for each in worst.values()}

    def activate(self, slots: Ints, periods: Ints) -> None:
        self.periods[slots] = periods

    def set_base(self, plan: Plan) -> None:  # noqa: B027
        """The next plans will lie near this judged one. That changes their speed, not their verdicts."""

    def best_of(
        self, gross: Ints, changed: Ints, handicap_mw: Floats, enough_mw: float, most_mw: float
    ) -> tuple[int, float, int] | None:
        """`Evaluator.best_of` in one go, or -1 for no plan, and how many were judged. None: not on offer."""
        return None

    def solved_lp(self, plan: Plan, state: State) -> Operation | None:
        """Where the model offers LPs: one state's shedding, angles and duals, if it has a solution."""
        raise NotImplementedError

    def pricer(self) -> Pricer:
        """Where a plan costs more than its circuits."""
        raise NotImplementedError

    def operating_costs(self, plan: Plan, count: int) -> Iterator[float]:
        """Parts of that of the first `count` slots; inf if a period has no dispatch that the rules allow."""
        raise NotImplementedError

    @property
    def work(self) -> int:
        """So far, in about nanoseconds. Unlike time, it is the same in every run."""
        return self.effort.python_work

    def _failures_among(self, rows: Ints, solve: Callable[[State], Failure | None]) -> Iterator[Failure]:
        states, lost_period = [State(*row) for row in rows.tolist()], None
        if not self.intact_penalty_mw:
            states.sort(key=self._last_failure.__ne__)
        for state in states:
            if (
                state.period != lost_period
                and (failure := solve(state))
                and failure.shed_mw > self.problem.tolerance_mw
            ):
                yield failure
                if self.intact_penalty_mw and state.is_intact:
                    lost_period = state.period
