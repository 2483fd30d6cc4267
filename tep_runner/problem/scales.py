"""The units that solvers and searches compute in. Their tolerances are absolute, and users' units are not.

Every scale is a power of ten, so a change of unit leaves the digits of the data as they are.
"""

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Floats
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.plan import Plan

_COST_DIGITS = 12  # drops the rounding of a conversion, so that a seed gives one plan in any unit
_TOKEN = 1e-5  # of the cheapest candidate
_OUTLIER = 100  # times the median cost: a price meant to forbid a corridor must not set the scale


def significant(value: float, digits: int = 13) -> float:
    """The value without the rounding errors of a sum."""
    return float(f"{value:.{digits}g}")


def amount_text(value: float) -> str:
    """A cost or MW as it is shown: three decimals, or four digits where those would hide it."""
    return f"{value:.3f}" if value == 0 or abs(value) >= 0.1 else f"{value:.4g}"


def power_of_ten(value: float, lowest: int, highest: int) -> float:
    """The unit nearest to 1 in which the value's exponent is from `lowest` to `highest`."""
    exponent = int(f"{value:.9e}".partition("e")[2]) if value > 0 else lowest
    return float(f"1e{exponent - min(max(exponent, lowest), highest)}")


class ScaledCosts:
    """Costs in a unit in which the median candidate costs from 10 to 100.

    A free replacement or project has a token cost here. A search then prefers the plan that does less.
    """

    def __init__(self, rows: Corridors, is_candidate: Bools, discount: Floats, rating_mw: Floats) -> None:
        cost = rows.cost
        priced = cost[is_candidate & (cost > 0)]
        median = float(np.median(priced)) if len(priced) else 10.0
        self.unit = power_of_ten(median, 1, 1)  # in the user's money
        scaled = np.array([significant(each / self.unit, _COST_DIGITS) for each in cost])
        self.is_token: Bools = (cost == 0) & ((rows.replaces != NONE) | (rows.project != ""))
        token = significant(_TOKEN * priced.min(initial=median) / self.unit, _COST_DIGITS)
        self.circuit: Floats = np.outer(
            discount, np.where(self.is_token, token, scaled)
        )  # by stage and corridor
        # The same cost, split over the stages in which a circuit is in service.
        self.in_service: Floats = -np.diff(self.circuit, axis=0, append=0.0)
        ceiling = significant(_OUTLIER * median / self.unit, _COST_DIGITS)
        self.typical = float(self.circuit[0].clip(max=ceiling).mean()) or 1.0
        per_mw = (scaled + 1e-3 * self.typical) / rating_mw  # never zero, so it can divide
        # An overload weighs the same after a replacement, or a cheap one would seem to lessen it.
        self.per_mw: Floats = np.where(rows.replaces == NONE, per_mw, per_mw[rows.replaces])

    def of(self, plan: Plan) -> float:
        return float(np.vdot(self.circuit, plan.added))

    def capped_at(self, most: float) -> Floats:
        """A factor for each corridor that brings its cost down to `most`, if it is above."""
        return most / self.circuit.max(axis=0).clip(min=most)
