"""A lower bound on what a period's SCOPF costs, from proposed duals, in plain NumPy.

By weak duality any duals give a bound, so wrong ones can only give a weak one. For a state with bus prices p
and prices m on the corridors' limits, let v = A p - m. If A'(w v) = 0, where w are the corridors'
susceptances, then the angles drop out, and p . (g - d) is at most what the limits allow of m . f + v . f.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tep_runner.models.generation import SHEDDING_PRICE
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.contingencies import INTACT, State
from tep_runner.problem.problem import Problem

_ROUNDING = 1e-11  # of the terms of A'(w v)


class Duals(NamedTuple):
    """A row for the intact state, and one for each cut. In money for each MWh."""

    contingencies: Ints
    bus_price: Floats  # of an injection
    limit_price: Floats  # by corridor


class CostCheck:
    def __init__(self, problem: Problem, incidence: csr_array) -> None:
        """`incidence` is by corridor and bus."""
        self._problem, self._incidence, self._transposed = problem, incidence, incidence.T.tocsr()

    def bound_per_h(self, period: int, built: Ints, duals: Duals) -> float:
        """With `built` circuits. The duals' states must be among the period's."""
        problem, fleet, price = self._problem, self._problem.fleet, duals.bus_price
        if (
            np.abs(price).max() > SHEDDING_PRICE * fleet.dearest_per_mwh
        ):  # shedding within the tolerance may pay
            return -np.inf
        load_mw = np.tile(problem.injections.load_mw[period], (len(price), 1))
        for at in np.flatnonzero(problem.contingencies.changes_injections(duals.contingencies)).tolist():
            load_mw[at] = problem.injections.of(State(period, duals.contingencies[at])).load_mw
        generation = self._least_generation_cost(period, price[:, fleet.bus])
        return float(
            fleet.least_cost_per_h[period]
            + generation
            - np.vdot(price, load_mw)
            - self._network_worth(period, built, duals)
        )

    def _network_worth(self, period: int, built: Ints, duals: Duals) -> float:
        """The most that p . (g - d) can come to, over all the states; inf if the angles do not drop out."""
        problem = self._problem
        circuits = problem.contingencies.circuits_left_by_state(built, duals.contingencies)
        across = self._incidence @ duals.bus_price.T
        limit_price = np.where(problem.is_link[:, None], across, duals.limit_price.T)
        weight = circuits * problem.susceptance[:, None]
        loop_mw = weight * (across - limit_price)
        if (
            np.abs(self._transposed @ loop_mw).max()
            > _ROUNDING * np.abs(weight).max() * np.abs(duals.bus_price).max()
        ):
            return np.inf
        is_intact = duals.contingencies == INTACT
        low_mw, high_mw = (
            np.where(is_intact, normal[:, None], emergency[:, None])
            for normal, emergency in zip(
                *(problem.limits(State(period, each)) for each in (INTACT, 0)), strict=True
            )
        )
        of_shifts = problem.max_shift_rad @ np.abs(loop_mw) - problem.shift_rad @ loop_mw
        return float(
            np.vdot(circuits, np.maximum(limit_price * low_mw, limit_price * high_mw)) + of_shifts.sum()
        )

    def _least_generation_cost(self, period: int, price: Floats) -> float:
        """Each unit chooses its intact output at these prices, by state, and the cheapest after each outage.

        After an outage it is then at the low end of its range if the price is positive, and else at the high.
        """
        fleet = self._problem.fleet
        least_mw, intact_mw, outage_mw, _, reach_mw = (mw[0] for mw in fleet.ranges(np.array([period])))
        unit, start_mw, end_mw, cost_per_mwh = fleet.offers
        on_low, on_high = price[1:].clip(min=0).sum(axis=0), price[1:].clip(max=0).sum(axis=0)
        corners_mw = np.sort(
            [0 * reach_mw, reach_mw, outage_mw - reach_mw, np.maximum(outage_mw, intact_mw)], axis=0
        )
        corners_mw = corners_mw.clip(0.0, intact_mw)[:, unit]
        pieces_mw = np.diff((corners_mw + least_mw[unit]).clip(start_mw, end_mw), axis=0)
        middle_mw = (corners_mw[1:] + corners_mw[:-1]) / 2
        slope = cost_per_mwh + price[0, unit] + on_low[unit] * (middle_mw > reach_mw[unit])
        slope += on_high[unit] * (middle_mw < (outage_mw - reach_mw)[unit])
        return float(np.vdot(slope.clip(max=0), pieces_mw) + on_high @ np.minimum(reach_mw, outage_mw))
