"""Which further outages a checked operating point survives, by LODFs in plain NumPy and SciPy.

It spares the verification a proposal for each of them, and shares no code with the kernels' screening.
"""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem

_NEAR_BRIDGE, _BRIDGE = 1e-4, 1e-10  # of an LODF's denominator: between these, too many digits are lost
_CELLS_AT_ONCE = 60_000


class OutageCheck:
    """For one network. It holds a table of lines x lines."""

    def __init__(self, problem: Problem, circuits: Ints) -> None:
        self._problem, self._circuits = problem, circuits
        self._lines = lines = np.flatnonzero((circuits > 0) & ~problem.is_link)
        self._place = np.full(problem.corridor_count, NONE)
        self._place[lines] = np.arange(len(lines))
        # [outage, line]: one circuit's flow on the line, for each MW sent between the outage's buses.
        self._ptdf = None if circuits[problem.limited_shifters].any() else self._transfer_factors()

    def _transfer_factors(self) -> Floats | None:
        problem, lines = self._problem, self._lines
        ends = np.tile(np.arange(len(lines)), 2), np.append(problem.from_bus[lines], problem.to_bus[lines])
        incidence = csc_array(
            (np.repeat([1.0, -1.0], len(lines)), ends), shape=(len(lines), problem.bus_count)
        )
        references = np.unique(islands(problem.system, self._place != NONE), return_index=True)[1]
        incidence = incidence[:, np.setdiff1d(np.arange(problem.bus_count), references)]
        susceptance = problem.susceptance[lines]
        try:
            factor = splu(
                csc_array(incidence.T @ (incidence * (self._circuits[lines] * susceptance)[:, None]))
            )
        except (RuntimeError, ValueError):  # negative reactances have made it singular, or it has no line
            return None
        return np.asarray(incidence @ factor.solve(incidence.T.toarray())) * susceptance

    def survivors(self, state: State, flow_mw: Floats, outages: Ints) -> Bools:
        """Of these corridors' single outages, on top of a state that is intact or has lost one circuit.

        `flow_mw` is by corridor, from a point that serves that state.
        """
        first, limits = state.contingency, self._problem.limits(State(state.period, int(outages[0])))
        survives, lines, ptdf = np.zeros(len(outages), dtype=bool), self._lines, self._ptdf
        if ptdf is None or (gain := self._gain(ptdf, first)) is None:
            return survives
        left = self._problem.contingencies.circuits_left(self._circuits, first)[lines]
        if first == INTACT and not self._links_can_stay(flow_mw, limits):
            return survives
        each_mw, noise_mw = flow_mw[lines] / left.clip(min=1), self._problem.noise_mw / left.clip(min=1)
        low_mw, high_mw = (
            np.where(left > 0, limit_mw[lines] + sign * noise_mw - each_mw, sign * np.inf)
            for sign, limit_mw in zip((-1, 1), limits, strict=True)
        )
        screened = np.flatnonzero(self._place[outages] != NONE)
        for run in np.array_split(screened, 1 + len(screened) * len(lines) // _CELLS_AT_ONCE):
            lost = self._place[outages[run]]
            own, change_mw = (np.arange(len(run)), lost), ptdf[lost]
            if gain:
                change_mw += np.outer(gain * ptdf[lost, self._place[first]], ptdf[self._place[first]])
            denominator = 1 - change_mw[own]
            is_clear = np.abs(denominator) > _NEAR_BRIDGE
            change_mw *= (each_mw[lost] / np.where(is_clear, denominator, 1.0))[:, None]
            is_over = (change_mw < low_mw) | (change_mw > high_mw)
            is_over[own] &= left[lost] > 1
            survives[run] = is_clear & ~is_over.any(axis=1)
        return survives

    def _links_can_stay(self, flow_mw: Floats, limits: FlowLimits) -> bool:
        """Their emergency ratings may be the lower."""
        links, (low_mw, high_mw) = self._problem.is_link, limits
        return bool((flow_mw == flow_mw.clip(self._circuits * low_mw, self._circuits * high_mw))[links].all())

    def _gain(self, ptdf: Floats, first: int) -> float | None:
        """Of the rank-one update for the first outage. A link's or a bridge's changes no factor."""
        if first == INTACT or (place := self._place[first]) == NONE:
            return 0.0
        denominator = 1 - ptdf[place, place]
        return (
            0.0
            if abs(denominator) < _BRIDGE
            else 1 / denominator
            if abs(denominator) > _NEAR_BRIDGE
            else None
        )
