"""Checking an operating point against the DC power flow's equations, in plain NumPy.

The kernels propose the angles and the links' flows, but nothing that they computed is taken on trust.
"""

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem


class PowerFlowCheck:
    def __init__(self, problem: Problem) -> None:
        self._problem, corridors = problem, np.arange(problem.corridor_count)
        ends = np.tile(corridors, 2), np.append(problem.from_bus, problem.to_bus)
        shape = problem.corridor_count, problem.bus_count
        self._incidence = csr_array((np.repeat([1.0, -1.0], len(corridors)), ends), shape=shape)
        self._transposed = self._incidence.T.tocsr()

    def flow_mw(self, circuits: Floats | Ints, points: Floats) -> Floats:
        """By corridor and state, as are `circuits`. `points` are from `Kernels.operating_points`."""
        problem = self._problem
        angle_rad, link_mw = points[: problem.bus_count], points[problem.bus_count :]
        flow_mw = (
            circuits
            * problem.susceptance[:, None]
            * (self._incidence @ angle_rad - problem.shift_rad[:, None])
        )
        flow_mw[problem.is_link] = link_mw
        return flow_mw

    def shed_mw(self, built: Ints, outages: Ints, points: Floats, injections: Injections) -> Floats:
        """What each state sheds at its point, or inf if that breaks a limit.

        The states are either the intact one or outages, in a stage that has `built` circuits.
        """
        problem = self._problem
        circuits = problem.contingencies.circuits_left_by_state(built, outages)
        flow_mw = self.flow_mw(circuits, points)
        low_mw, high_mw = (limit_mw[:, None] * circuits for limit_mw in problem.limits(State(0, outages[0])))
        overload_mw = np.maximum(flow_mw - high_mw, low_mw - flow_mw).max(axis=0)

        load_mw, generation_mw = (np.atleast_2d(mw).T for mw in injections)
        wanted_mw = self._transposed @ flow_mw + load_mw
        shed_mw = wanted_mw - wanted_mw.clip(0.0, generation_mw)
        allowed_mw = shed_mw.clip(load_mw.clip(max=0), load_mw.clip(min=0))
        holds = (overload_mw <= problem.noise_mw) & (
            np.abs(shed_mw - allowed_mw).max(axis=0) <= problem.noise_mw
        )
        return np.where(holds, np.abs(allowed_mw).sum(axis=0), np.inf)
