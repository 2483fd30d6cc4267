"""Checking an operating point against the DC power flow's equations, in plain NumPy.

The kernels propose the angles, but nothing that they computed is taken on trust.
"""

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.problem import INTACT, Problem, State


class PowerFlowCheck:
    def __init__(self, problem: Problem) -> None:
        self._problem, corridors = problem, np.arange(problem.corridor_count)
        ends = np.tile(corridors, 2), np.append(problem.from_bus, problem.to_bus)
        shape = problem.corridor_count, problem.bus_count
        self._incidence = csr_array((np.repeat([1.0, -1.0], len(corridors)), ends), shape=shape)

    def circuit_flow_mw(self, angle_rad: Floats) -> Floats:
        """From `angle_rad[bus, state]` to the flow that one circuit would carry, by corridor and state."""
        problem = self._problem
        return problem.susceptance[:, None] * (self._incidence @ angle_rad - problem.shift_rad[:, None])

    def shed_mw(self, built: Ints, states: Ints, angle_rad: Floats) -> Floats:
        """What each state sheds at its angles, or inf if they break a limit.

        `states` are rows of (period, outage) with the same limits, in a stage that has `built` circuits.
        """
        problem, like = self._problem, State(*states[0])
        circuits = np.repeat(built[:, None].astype(float), len(states), axis=1)
        if like.outage != INTACT:
            circuits[states[:, 1], np.arange(len(states))] -= 1
        flow_mw = circuits * self.circuit_flow_mw(angle_rad)
        low_mw, high_mw = (limit_mw[:, None] * circuits for limit_mw in problem.limits(like))
        overload_mw = np.maximum(flow_mw - high_mw, low_mw - flow_mw).max(axis=0)

        load_mw = problem.load_mw[like.period][:, None]
        wanted_mw = self._incidence.T @ flow_mw + load_mw
        shed_mw = wanted_mw - wanted_mw.clip(0.0, problem.generation_mw(like)[:, None])
        allowed_mw = shed_mw.clip(load_mw.clip(max=0), load_mw.clip(min=0))
        holds = (overload_mw <= problem.noise_mw) & (
            np.abs(shed_mw - allowed_mw).max(axis=0) <= problem.noise_mw
        )
        return np.where(holds, np.abs(allowed_mw).sum(axis=0), np.inf)
