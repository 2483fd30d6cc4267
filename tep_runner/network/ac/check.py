"""An operating point, re-checked in plain complex arithmetic. It shares no code with the solver's model."""

from functools import cached_property

import numpy as np

from tep_runner.network.ac.conditions import Conditions, OperatingPoint
from tep_runner.problem.arrays import Bools, Floats, Phasors
from tep_runner.problem.graph import islands
from tep_runner.problem.problem import Problem
from tep_runner.problem.system import BASE_MVA

_ROUNDING = 1e-6  # by which a limit may be passed: a share of a rating, p.u. of voltage, or radians


class CheckedPoint:
    """The flows and outputs that the voltages imply. Whatever a bus cannot balance counts as unserved."""

    def __init__(self, problem: Problem, conditions: Conditions, point: OperatingPoint) -> None:
        self.problem, self.conditions, self.point = problem, conditions, point
        self.magnitude_pu = np.abs(point.voltage_pu)
        self.is_live = self.magnitude_pu > 0
        self.from_mva, self.to_mva = self._flows_mva()  # into each corridor, over all its circuits
        buses = conditions.buses
        self.served_mva = (conditions.load_mw + 1j * buses.load_mvar) * (1 - point.shed_share)
        self.generation_mva = (
            self.served_mva + (buses.shunt_mw - 1j * buses.shunt_mvar) * self.magnitude_pu**2
        )
        np.add.at(self.generation_mva, problem.from_bus, self.from_mva)
        np.add.at(self.generation_mva, problem.to_bus, self.to_mva)

    @cached_property
    def unserved(self) -> float:
        """MW and MVAr together; inf if a voltage, a flow or an angle is past its limit."""
        if not self._keeps_limits():
            return np.inf
        return float(self.shed_mw.sum() + np.abs(self.lacking_mvar).sum() + self._beyond_losses_mw())

    @cached_property
    def shed_mw(self) -> Floats:
        """By bus: load that is shed, and output that must run and is cut back."""
        given, output_mw = self.conditions, self.generation_mva.real
        possible_mw = output_mw.clip(given.least_mw, given.least_mw + given.room_mw + given.loss_room_mw)
        return np.abs(given.load_mw) * self.point.shed_share + np.abs(output_mw - possible_mw)

    @cached_property
    def lacking_mvar(self) -> Floats:
        """By bus; negative where there is too much. A load that is mostly reactive cannot go for its MW."""
        given, output_mvar = self.conditions, self.generation_mva.imag
        possible_mvar = (
            output_mvar.clip(given.min_mvar, given.max_mvar + given.shunt_limit_mvar) * self.is_live
        )
        excess_mvar = (np.abs(given.buses.load_mvar) - np.abs(given.load_mw)).clip(min=0)
        lacking_mvar = output_mvar - possible_mvar
        return lacking_mvar + np.where(lacking_mvar < 0, -1, 1) * excess_mvar * self.point.shed_share

    @property
    def loading(self) -> Floats:
        """By corridor, as a share, at its more loaded end."""
        most_mva = np.maximum(np.abs(self.from_mva), np.abs(self.to_mva))
        return most_mva / (self.conditions.circuits.clip(min=1) * self.conditions.rating_mva)

    @property
    def loss_mw(self) -> Floats:
        return (self.from_mva + self.to_mva).real

    @property
    def angle_deg(self) -> Floats:
        """Across each corridor."""
        voltage = self.point.voltage_pu
        return np.degrees(np.angle(voltage[self.problem.from_bus] * voltage[self.problem.to_bus].conj()))

    @property
    def is_energised(self) -> Bools:
        """The AC corridors that carry anything."""
        return (self.conditions.circuits > 0) & ~self.problem.is_link & self.is_live[self.problem.from_bus]

    def _flows_mva(self) -> tuple[Phasors, Phasors]:
        problem, voltage, lines = self.problem, self.point.voltage_pu, self.problem.system.corridors
        assert problem.system.ac is not None
        resistance_pu, charging_pu, tap_ratio = problem.system.ac
        near = voltage[lines.from_bus] / (tap_ratio * np.exp(1j * np.radians(lines.shift_deg)))
        far = voltage[lines.to_bus]
        through = (near - far) / (resistance_pu + 1j * np.where(lines.is_link, 1.0, lines.reactance_pu))
        base_mva, link_mw = BASE_MVA * self.conditions.circuits * ~lines.is_link, self.point.link_mw
        return (
            base_mva * near * (0.5j * charging_pu * near + through).conj() + link_mw,
            base_mva * far * (0.5j * charging_pu * far - through).conj() - link_mw,
        )

    def _keeps_limits(self) -> bool:
        problem, given, lines = self.problem, self.conditions, self.problem.system.corridors
        low_mw, high_mw = (mw * given.circuits * problem.is_link for mw in problem.limits(given.state))
        link_mw, angle_deg, margin_deg = self.point.link_mw, self.angle_deg, np.degrees(_ROUNDING)
        is_in_range = (self.magnitude_pu >= given.buses.v_min_pu - _ROUNDING) & (
            self.magnitude_pu <= given.buses.v_max_pu + _ROUNDING
        )
        keeps_angle = (angle_deg >= lines.angle_min_deg - margin_deg) & (
            angle_deg <= lines.angle_max_deg + margin_deg
        )
        return bool(
            np.isfinite(self.generation_mva).all()
            and (is_in_range | ~self.is_live).all()
            and ((self.point.shed_share >= 0) & (self.point.shed_share <= 1)).all()
            and ((self.loading <= 1 + _ROUNDING) | problem.is_link).all()
            and (keeps_angle | ~self.is_energised).all()
            and ((link_mw >= low_mw - problem.noise_mw) & (link_mw <= high_mw + problem.noise_mw)).all()
        )

    def _beyond_losses_mw(self) -> float:
        """With fixed dispatch, generators may together exceed it by no more than is lost."""
        given, output_mw = self.conditions, self.generation_mva.real
        if not given.loss_room_mw.any():
            return 0.0
        above_mw = (output_mw - given.least_mw - given.room_mw).clip(0.0, given.loss_room_mw)
        grid = islands(self.problem.system, given.circuits > 0)
        loss_mw = np.bincount(grid, output_mw - self.served_mva.real).clip(min=0)
        return float((np.bincount(grid, above_mw) - loss_mw).clip(min=0).sum())
