"""Checking an operating point against the DC power flow's equations, in plain NumPy.

The kernels propose the angles and the links' flows, but nothing that they computed is taken on trust.
"""

import numpy as np
from scipy.sparse import csr_array

from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import State
from tep_runner.problem.injections import Injections
from tep_runner.problem.problem import Problem

_NOISE_RAD = 1e-8


class PowerFlowCheck:
    def __init__(self, problem: Problem) -> None:
        self._problem, corridors = problem, np.arange(problem.corridor_count)
        ends = np.tile(corridors, 2), np.append(problem.from_bus, problem.to_bus)
        shape = problem.corridor_count, problem.bus_count
        self.incidence = csr_array((np.repeat([1.0, -1.0], len(corridors)), ends), shape=shape)
        self._transposed = self.incidence.T.tocsr()

    def flows_and_shedding(
        self, period: int, built: Ints, contingencies: Ints, points: Floats, injections: Injections
    ) -> tuple[Floats, Floats]:
        """The MW by corridor and state, and what each state sheds at its point: inf if that breaks a limit.

        The states are either the intact one or none is, in a stage that has `built` circuits. `points` are
        from `Kernels.operating_points`.
        """
        problem, limits = self._problem, self._problem.limits(State(period, contingencies[0]))
        circuits = problem.contingencies.circuits_left_by_state(built, contingencies)
        across_rad = self.incidence @ points[: problem.bus_count]
        flow_mw = circuits * problem.susceptance[:, None] * (across_rad - problem.shift_rad[:, None])
        # A phase shifter adds what is proposed, as far as it can turn.
        steered, least_rad, most_rad = problem.controlled, *problem.shifter_range_rad[:, :, None]
        swing_mw = circuits[steered] * np.abs(problem.susceptance * problem.max_shift_rad)[steered, None]
        swing_mw[problem.is_link[steered]] = np.inf
        flow_mw[steered] += points[problem.bus_count :].clip(-swing_mw, swing_mw)
        limited = problem.limited_shifters
        beyond_rad = np.maximum(
            least_rad[limited] - across_rad[limited], across_rad[limited] - most_rad[limited]
        )
        is_in_range = ((beyond_rad <= _NOISE_RAD) | (circuits[limited] == 0)).all(axis=0)
        low_mw, high_mw = (limit_mw[:, None] * circuits for limit_mw in limits)
        overload_mw = np.maximum(flow_mw - high_mw, low_mw - flow_mw).max(axis=0)

        load_mw, generation_mw = (np.atleast_2d(mw).T for mw in injections)
        wanted_mw = self._transposed @ flow_mw + load_mw
        shed_mw = wanted_mw - wanted_mw.clip(0.0, generation_mw)
        allowed_mw = shed_mw.clip(load_mw.clip(max=0), load_mw.clip(min=0))
        holds = (overload_mw <= problem.noise_mw) & (
            np.abs(shed_mw - allowed_mw).max(axis=0) <= problem.noise_mw
        )
        return flow_mw, np.where(holds & is_in_range, np.abs(allowed_mw).sum(axis=0), np.inf)
