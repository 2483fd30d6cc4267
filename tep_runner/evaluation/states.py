"""Single operating states of a plan: by the kernels, and by HiGHS where they cannot decide."""

from collections.abc import Callable, Iterator
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from tep_runner.evaluation.kernels.data import UNDECIDED
from tep_runner.evaluation.kernels.entry import first_failure, screen_period
from tep_runner.evaluation.kernels.jit import specialised
from tep_runner.evaluation.kernels.pinning import pinned
from tep_runner.evaluation.workspace import build_workspace, link_kernels
from tep_runner.models.program import Effort
from tep_runner.models.state_lp import SheddingLp
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.graph import islands
from tep_runner.problem.plan import Plan
from tep_runner.problem.problem import INTACT, Problem, State

_NO_ANGLES = np.zeros((0, 0))
_CALL_WORK = 40_000  # what the Python around one call takes
_ANGLES_AT_ONCE = 50_000  # buses x states: few enough to stay in the processor's cache


class Failure(NamedTuple):
    state: State
    shed_mw: float  # only a lower bound if it is past the cut-off that was given
    # If asked for: how many MW less it is likely to shed with [a circuit more or one fewer, by corridor].
    relief_mw: Floats = np.zeros((2, 0))
    is_recalled: bool = False


class StateSolver:
    """It counts no effort: its callers say what a plan's states add up to."""

    def __init__(self, problem: Problem, effort: Effort, shedding_only: bool = False) -> None:
        self._problem, self.effort = problem, effort
        self._poll = lambda: effort.poll()  # the kernels hold its address
        self.workspace = build_workspace(problem, self._poll, shedding_only)
        self.pinned = pinned(self.workspace)

    @cached_property
    def lp(self) -> SheddingLp:
        return SheddingLp(self._problem, self.effort)

    def compile(self) -> None:
        _ = self._first_failure, self._screen_period

    def first_failure(
        self, plan: Plan, states: Ints, cutoff_mw: float = 0.0, recall: bool = False, explain: bool = False
    ) -> tuple[Ints, Failure | None]:
        """The first of these (period, outage) rows that sheds, and the rows from that one on.

        With `recall`, a state that fails for the same reason as under an earlier plan comes before them
        all, listed or not. That takes no LP.
        """
        problem = self._problem
        cutoff = max(cutoff_mw, problem.tolerance_mw) / problem.unit_mw
        self.effort.python_work += _CALL_WORK
        while True:
            solved, shed, period, outage = self._first_failure(
                self.pinned, plan.added, states, cutoff, recall, explain, _NO_ANGLES
            )
            if shed == 0.0:
                return states[:0], None
            state, states, recall = State(period, outage), states[max(solved - 1, 0) :], False
            if shed != UNDECIDED:
                relief_mw = self.workspace.flow.relief * problem.unit_mw if explain else _NO_ANGLES
                return states, Failure(state, shed * problem.unit_mw, relief_mw, solved == 0)
            shed_mw = self.lp.shedding_mw(state, problem.circuits_in(plan, state))
            if shed_mw > problem.tolerance_mw:
                return states, Failure(state, shed_mw, self._first_order_relief(plan, state))
            states = states[1:]

    def suspects(self, plan: Plan) -> Ints:
        """Rows of (period, outage): each intact state, then the outages that its dispatch fails."""
        problem, circuits = self._problem, self._problem.circuits(plan)
        rows = []
        for period, stage in enumerate(problem.stage_of.tolist()):
            doubted = problem.can_fail & (circuits[stage] > 0)
            if doubted.any():
                self._screen_period(self.pinned, plan.added, period)
                doubted &= ~self.workspace.flow.survives
            rows.append(_rows(period, np.append(INTACT, np.flatnonzero(doubted))))
        return np.concatenate(rows)

    def operating_points(self, plan: Plan) -> Iterator[tuple[Ints, Floats]]:
        """All states with their `angles`: an intact one, then a run of its outages at a time."""
        problem, size = self._problem, max(1, _ANGLES_AT_ONCE // self._problem.bus_count)
        for period, stage in enumerate(problem.stage_of.tolist()):
            outages = np.flatnonzero(problem.can_fail & (problem.circuits(plan)[stage] > 0))
            if len(outages) > 0:
                self._screen_period(self.pinned, plan.added, period)
            for run in [
                np.array([INTACT]),
                *(outages[at : at + size] for at in range(0, len(outages), size)),
            ]:
                states = _rows(period, run)
                yield states, self.angles(plan, states)

    def angles(self, plan: Plan, states: Ints) -> Floats:
        """By bus and state: those of a dispatch that serves it, or zeros."""
        problem, done = self._problem, 0
        angle_rad, cutoff = np.zeros((len(states), problem.bus_count)), problem.tolerance_mw / problem.unit_mw
        while done < len(states):
            done += self._first_failure(
                self.pinned, plan.added, states[done:], cutoff, False, False, angle_rad[done:]
            )[0]
        return angle_rad.T[self.workspace.grid.rank]

    def _first_order_relief(self, plan: Plan, state: State) -> Floats:
        problem, circuits = self._problem, self._problem.circuits_in(plan, state)
        operation, start, end = self.lp.operate(state, circuits), problem.from_bus, problem.to_bus
        if operation is None:
            return np.zeros((2, problem.corridor_count))
        gain, island = operation.price[end] - operation.price[start], islands(problem.system, circuits > 0)
        across = operation.angle_rad[start] - operation.angle_rad[end] - problem.shift_rad
        flow_mw = np.where(island[start] == island[end], problem.susceptance * across, np.copysign(inf, gain))
        relief_mw = gain * flow_mw.clip(-problem.rating_mw(state), problem.rating_mw(state))
        return np.array([relief_mw, -relief_mw])

    @cached_property
    def _first_failure(self) -> Callable[..., tuple[int, float, int, int]]:
        link_kernels(self.workspace)
        added = self._problem.empty_plan().added
        return specialised(first_failure, self.pinned, added, added.copy(), inf, False, False, _NO_ANGLES)

    @cached_property
    def _screen_period(self) -> Callable[..., None]:
        link_kernels(self.workspace)
        return specialised(screen_period, self.pinned, self._problem.empty_plan().added, 0)


def _rows(period: int, outages: Ints) -> Ints:
    return np.column_stack([np.full(len(outages), period), outages])
