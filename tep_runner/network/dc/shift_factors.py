"""One network's PTDFs as a dense table, for working on all hours of a cycle at once."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.flow_limits import FlowLimits
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem

_LEAST_DENOMINATOR = 1e-3  # a bridge's is 0
_MOST_RESIDUAL = 1e-7


class ShiftFactors:
    """A link or phase shifter *steers* a flow of its choice from its first bus to its second."""

    def __init__(self, problem: Problem, circuits: Ints) -> None:
        self._problem, self.circuits, self.weight = problem, circuits, circuits * problem.susceptance
        self.island = islands(problem.system, self.weight != 0)
        corridors = np.arange(problem.corridor_count)
        ends = np.tile(corridors, 2), np.append(problem.from_bus, problem.to_bus)
        self.incidence = csc_array(
            (np.repeat([1.0, -1.0], len(corridors)), ends), (len(corridors), problem.bus_count)
        )
        # [corridor, bus]: the angle across it for each MW that is injected there.
        self.across_rad = np.zeros(self.incidence.shape)
        self.is_regular = self._invert()
        self._own_rad = (
            self.across_rad[corridors, problem.from_bus] - self.across_rad[corridors, problem.to_bus]
        )
        self._shifted_mw = self.incidence.T @ (self.weight * problem.shift_rad)

    def _invert(self) -> bool:
        """False if negative reactances make the susceptance matrix singular."""
        free = np.setdiff1d(np.arange(len(self.island)), np.unique(self.island, return_index=True)[1])
        if len(free) == 0:
            return True
        incidence = self.incidence[:, free]
        matrix, transfers = csc_array(incidence.T @ (incidence * self.weight[:, None])), incidence.T.toarray()
        try:
            angles = splu(matrix).solve(transfers)
        except RuntimeError:
            return False
        self.across_rad[:, free] = angles.T
        return bool(np.abs(matrix @ angles - transfers).max() < _MOST_RESIDUAL)

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """Across each corridor's reactance, by period. What is steered must be among the injections."""
        return np.asarray((injection_mw + self._shifted_mw) @ self.across_rad.T - self._problem.shift_rad)

    def worth(self, price: Floats, angles_rad: Floats, limits: FlowLimits, limit_price: Floats) -> Floats:
        """By [a circuit more or one fewer, option], over all periods: the power it moves, at these prices.

        As in the kernels' `weigh_circuits`, that power is the one of the exact rank-one change.
        """
        problem, rating_mw = self._problem, limits.rating_mw
        gain = price[:, problem.to_bus] - price[:, problem.from_bus]
        pushed_mw, stiffness = problem.susceptance * angles_rad, problem.susceptance * self._own_rad
        added_mw = (pushed_mw / (1 + stiffness).clip(min=_LEAST_DENOMINATOR)).clip(-rating_mw, rating_mw)
        is_free = problem.is_link | (self.island[problem.from_bus] != self.island[problem.to_bus])
        at_will = np.maximum(gain * limits.low_mw, gain * limits.high_mw)
        more = np.where(is_free, at_will, gain * added_mw).sum(axis=0)
        fewer = np.where(is_free, at_will, gain * pushed_mw / (1 - stiffness).clip(min=_LEAST_DENOMINATOR))
        options, mean_mw = problem.options, rating_mw.mean(axis=0)
        more = options.net_worth(more, self.circuits, np.abs(limit_price).sum(axis=0), mean_mw)
        old = np.where(options.takes_out < 0, np.arange(len(more)), options.takes_out)
        swing_mw = np.minimum(np.abs(problem.susceptance) * problem.max_shift_rad, mean_mw)
        more += np.abs(gain[:, old] + limit_price[:, old]).sum(axis=0) * swing_mw
        return np.array([more, -fewer.sum(axis=0) * (options.has_circuit & (options.takes_out < 0))])
