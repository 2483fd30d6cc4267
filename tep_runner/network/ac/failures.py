"""Earlier failures, which foretell those of other plans at a thousandth of a solve's time.

Circuits give diminishing returns, so the tangent at a failure mostly understates what another plan sheds.
That is no proof in AC: it only steers repairs, and no verdict rests on it.
"""

import numpy as np

from tep_runner.network.analysis import Failure
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.problem import Problem

_MOST_KEPT, _MOST_NUMBERS = 1_000, 1_000_000
_LEAST_REALISED = 0.01
_HOPE = 2.0  # times what a circuit last gave, that it may give elsewhere
_DOUBT = 0.1  # a tangent must leave this share of the shedding that it was taken at


class PastFailures:
    """The oldest makes way, so one that misleads does not do so for ever."""

    def __init__(self, problem: Problem) -> None:
        self._problem, size = problem, max(min(_MOST_KEPT, _MOST_NUMBERS // problem.corridor_count), 1)
        self._built, self._sensitivity_mw = np.zeros((2, size, problem.corridor_count))
        self._shed_mw, self._states = np.zeros(size), np.zeros((size, 2), dtype=np.int64)
        self._is_trusted, self._count = np.zeros(size, dtype=bool), 0
        # A tangent runs on past the next limit. The share of it that each circuit last gave in its state:
        self._realised = np.ones((size, problem.corridor_count))

    def add(self, state: State, built: Ints, shed_mw: float, sensitivity_mw: Floats) -> None:
        """`built` are the new circuits of the state's stage."""
        realised, at = self._compared(state, built, shed_mw, sensitivity_mw), self._count % len(self._shed_mw)
        self._states[at] = state
        self._built[at] = built
        self._shed_mw[at] = shed_mw
        self._sensitivity_mw[at] = sensitivity_mw
        self._is_trusted[at] = True
        self._count += 1
        self._realised[self._rows_of(state)] = realised

    def realised(self, state: State) -> Floats:
        rows = self._rows_of(state)
        return self._realised[rows[0]].copy() if len(rows) else np.ones(self._problem.corridor_count)

    def _rows_of(self, state: State) -> Ints:
        return np.flatnonzero((self._states[: self._count] == state).all(axis=1))

    def _compared(self, state: State, built: Ints, shed_mw: float, sensitivity_mw: Floats) -> Floats:
        """What is realised, by this state's failures that had one circuit more or fewer."""
        same, realised = self._rows_of(state), self.realised(state)
        for at in same[np.abs(self._built[same] - built).sum(axis=1) == 1].tolist():
            corridor = int(np.argmax(self._built[at] != built))
            tangent_mw = (
                sensitivity_mw if built[corridor] < self._built[at, corridor] else self._sensitivity_mw[at]
            )[corridor]
            gain_mw = (self._shed_mw[at] - shed_mw) * (built[corridor] - self._built[at, corridor])
            if tangent_mw > 0:
                realised[corridor] = np.clip(gain_mw / tangent_mw, _LEAST_REALISED, 1.0)
        return realised

    def likeliest(self, built: Ints) -> Failure | None:
        """For these new circuits, by stage and corridor."""
        if not (shed_mw := self._foretold_mw(built)).any():
            return None
        at = int(shed_mw.argmax())
        return Failure(
            State(*self._states[at].tolist()), float(shed_mw[at]), self._sensitivity_mw[at], is_recalled=True
        )

    def forget_refuted(self, state: State, built: Ints) -> None:
        """These circuits have served the state."""
        if len(rows := self._rows_of(state)) > 0:
            self._is_trusted[rows] &= self._foretold_mw(built)[rows] == 0

    def _foretold_mw(self, built: Ints) -> Floats:
        known = slice(self._count)
        changed = np.flatnonzero(built.any(axis=0) | self._built[known].any(axis=0))
        change = (
            built[:, changed][self._problem.stage_of[self._states[known, 0]]] - self._built[known, changed]
        )
        gain_mw = change * self._sensitivity_mw[known, changed]
        # A circuit that seems to do harm often helps once it is whole.
        added_mw = gain_mw.clip(min=0) * (_HOPE * self._realised[known, changed]).clip(max=1)
        shed_mw = self._shed_mw[known] - np.where(change > 0, added_mw, gain_mw).sum(axis=1)
        return np.where(self._is_trusted[known] & (shed_mw > _DOUBT * self._shed_mw[known]), shed_mw, 0.0)
