"""A DC problem fitted to an AC operating point. It judges plans near that point a thousand times faster.

It has the point's losses as load, the same MW on each circuit at the same angles, and ratings less what
the MVAr take up. It knows nothing of voltage limits, so its plans are only proposals.
"""

from dataclasses import replace

import numpy as np

from tep_runner.network.ac.check import CheckedPoint
from tep_runner.network.ac.network import Network
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import BASE_MVA, Period

_LEAST_RATING_SHARE = 0.5
_MOST_REACTANCE_FACTOR = 2.0  # for the resistance, which is all of a tie's impedance


def fitted_dc(network: Network, point: CheckedPoint, caution: float, least_new: Ints) -> Problem:
    """`caution` multiplies the losses, and what the MVAr take of the ratings."""
    problem = network.problem
    periods = _with_losses(problem, point, caution) if problem.mode.rescheduling else problem.system.periods
    corridors = replace(
        _corridors(network, point, caution), min_new=np.maximum(problem.options.least_built[-1], least_new)
    )
    system = replace(problem.system, ac=None, periods=periods, corridors=corridors)
    return Problem(system, problem.mode.in_dc())


def _with_losses(problem: Problem, point: CheckedPoint, caution: float) -> tuple[Period, ...]:
    """They grow with the square of the load."""
    ends, load_mw = np.append(problem.from_bus, problem.to_bus), np.abs(point.conditions.load_mw).sum() or 1.0
    loss_mw = caution * np.bincount(ends, np.tile(point.loss_mw / 2, 2), problem.bus_count)
    shunt_mw = point.conditions.buses.shunt_mw * point.magnitude_pu**2
    return tuple(
        replace(
            each,
            load_mw=each.load_mw + shunt_mw + loss_mw * min(np.abs(each.load_mw).sum() / load_mw, 1) ** 2,
        )
        for each in problem.system.periods
    )


def _corridors(network: Network, point: CheckedPoint, caution: float) -> Corridors:
    problem, lines, ac = network.problem, network.problem.system.corridors, network.problem.system.ac
    assert ac is not None
    is_known = network.merged(1 * point.is_energised)[network.first_twin] > 0
    mva = network.circuit_flows(point) * network.base_mva * is_known
    factor = (1 + (ac.resistance_pu / lines.reactance_pu) ** 2).clip(
        max=_MOST_REACTANCE_FACTOR
    ) * ac.tap_ratio
    reactance_pu = (
        lines.reactance_pu * factor / np.where(is_known, point.magnitude_pu[network.bus].prod(axis=0), 1.0)
    )
    middle_mw, half_loss_mw = (mva[0] - mva[1]).real / 2, mva.real.sum(axis=0) / 2
    drop_deg = np.degrees(middle_mw * np.where(is_known, reactance_pu, 0.0) / BASE_MVA)

    def for_mw(rating_mva: Floats) -> Floats:
        share = (
            np.sqrt((1 - (mva.imag / rating_mva) ** 2).clip(min=0))
            - np.sign(mva.real) * half_loss_mw / rating_mva
        )
        return np.asarray(rating_mva * (1 - caution * (1 - share.min(axis=0).clip(_LEAST_RATING_SHARE, 1.0))))

    return replace(
        lines,
        reactance_pu=reactance_pu,
        shift_deg=np.where(is_known, point.angle_deg - drop_deg, lines.shift_deg),
        rating_mw=for_mw(lines.rating_mw),
        emergency_rating_mw=for_mw(problem.emergency_rating_mw),
    )
