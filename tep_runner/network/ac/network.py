"""The admittances of a problem's circuits, and what each option is worth."""

import numpy as np

from tep_runner.network.ac.check import CheckedPoint
from tep_runner.problem.arrays import Bools, Floats, Ints, Phasors, first_alike
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import BASE_MVA

_NEARLY_FULL, _FULL = 0.9, 0.999


class Network:
    """What all states share, in p.u. of a base that suits the problem's loads."""

    def __init__(self, problem: Problem) -> None:
        assert problem.system.ac is not None
        self.problem = problem
        lines = problem.system.corridors
        (resistance_pu, charging_pu, tap_ratio) = problem.system.ac
        self.base_mva = BASE_MVA * problem.unit_mw
        series = ~lines.is_link / (resistance_pu + 1j * np.where(lines.is_link, 1.0, lines.reactance_pu))
        own, tap = series + 0.5j * charging_pu * ~lines.is_link, tap_ratio * np.exp(1j * problem.shift_rad)
        # By [end, corridor]. They are conjugates of admittances.
        self.own: Phasors = np.array([own / tap_ratio**2, own]).conj() / problem.unit_mw
        self.mutual: Phasors = -np.array([series / tap.conj(), series / tap]).conj() / problem.unit_mw
        self.bus: Ints = np.array([lines.from_bus, lines.to_bus])
        self.angle_range_rad = np.radians([lines.angle_min_deg, lines.angle_max_deg])
        # Cases list each candidate circuit by itself. Corridors that are alike go by the first of them.
        ratings = lines.rating_mw, problem.emergency_rating_mw, np.nan_to_num(lines.reverse_rating_mw, nan=-1)
        data = [
            *self.bus,
            lines.reactance_pu,
            *problem.system.ac,
            lines.shift_deg,
            *self.angle_range_rad,
            *ratings,
            lines.profile,
        ]
        self.first_twin = first_alike(data)
        # Most limits never bind, so each joins the programs once it has been broken.
        self.is_watched: Bools = np.zeros(
            (2, problem.corridor_count), dtype=bool
        )  # [rating or angle, corridor]

    def merged(self, circuits: Ints) -> Ints:
        return np.bincount(self.first_twin, circuits, len(circuits)).astype(np.int64)

    def cheapest_twins(self, cost: Floats, has_room: Bools) -> Ints:
        """Of each kind of corridor, the cheapest that has room."""
        order = np.argsort(cost, kind="stable")
        order = order[has_room[order]]
        return order[np.unique(self.first_twin[order], return_index=True)[1]]

    def watch_broken_limits(self, checked: CheckedPoint) -> bool:
        """False if the point breaks none that is new."""
        loading, angle_rad = checked.loading * checked.is_energised, np.radians(checked.angle_deg)
        is_outside = (angle_rad < self.angle_range_rad[0]) | (angle_rad > self.angle_range_rad[1])
        is_new = (
            np.array([loading > 1, is_outside & checked.is_energised]) & ~self.is_watched[:, self.first_twin]
        )
        if is_new.any():
            self.is_watched[0, self.first_twin[loading > _NEARLY_FULL]] = True
            self.is_watched[1, self.first_twin[is_new[1]]] = True
        return bool(is_new.any())

    def circuit_flows(self, checked: CheckedPoint) -> Phasors:
        """What one circuit takes in at these voltages, by [end, corridor], whether it is built or not."""
        near = checked.point.voltage_pu[self.bus]
        return np.asarray(self.own * np.abs(near) ** 2 + self.mutual * near * near[::-1].conj())

    def worth(self, checked: CheckedPoint, price: Phasors, island: Ints) -> Floats:
        """To first order, how much taking each option once more saves at these prices."""
        problem, power = self.problem, self.circuit_flows(checked)
        rating = (
            checked.conditions.rating_mva.clip(max=np.abs(checked.conditions.load_mw).sum()) / self.base_mva
        )
        power *= rating / np.maximum(np.abs(power).max(axis=0), rating + 1e-12)
        # Between islands, and on a link, the flow is free.
        is_free = problem.is_link | (island[self.bus[0]] != island[self.bus[1]])
        across = np.abs(price.real[self.bus[0]] - price.real[self.bus[1]])
        worth = np.where(is_free, across * rating, -(price[self.bus].conj() * power).real.sum(axis=0))
        # Across a full corridor, the difference in price stands in for that of its rating.
        is_full = checked.is_energised & (checked.loading > _FULL)
        return problem.options.net_worth(worth, checked.conditions.circuits, across * is_full, rating)
