"""The plain DC power flow of one network, which knows no ratings. No operator acts in it.

Each island balances itself. A surplus of generation is scaled down evenly. A shortfall is taken up by the
generators that have room, in proportion to it. What is then still lacking is taken evenly off its load.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.contingencies import INTACT
from tep_runner.problem.graph import bridges, islands
from tep_runner.problem.problem import Problem

_CELLS_AT_ONCE = 400_000
_SINGULAR = 1e-10  # of an LODF's denominator, which negative reactances can bring to 0


class Setpoints(NamedTuple):
    """By period, all of one stage."""

    periods: Ints
    output_mw: Floats  # by unit of the fleet
    link_mw: Floats  # by corridor: what each circuit of a link carries
    shift_rad: Floats  # by corridor


class Solved(NamedTuple):
    """By period."""

    circuit_mw: Floats  # by corridor: what each of its circuits carries, or would if it had one
    unserved_mw: Floats  # by island
    load_mw: Floats  # by island
    island: Ints  # by bus alone


class PowerFlow:
    def __init__(self, problem: Problem, circuits: Ints) -> None:
        """For a problem that is equipped for the plan. RuntimeError if the network is singular."""
        self._problem, self.circuits, ac = problem, circuits, problem.system.ac
        self._susceptance = problem.susceptance / (1.0 if ac is None else ac.tap_ratio)
        rows = np.arange(problem.corridor_count)
        ends = np.tile(rows, 2), np.append(problem.from_bus, problem.to_bus)
        self._incidence = csr_array((np.repeat([1.0, -1.0], len(rows)), ends), (len(rows), problem.bus_count))
        self._weight = circuits * self._susceptance
        self._island = islands(problem.system, self._weight != 0)
        self._free = np.setdiff1d(np.arange(problem.bus_count), np.unique(self._island, return_index=True)[1])
        reduced = self._reduced = self._incidence[:, self._free]
        matrix = csc_array(reduced.T @ (reduced * self._weight[:, None]))
        self._factor = splu(matrix, "MMD_AT_PLUS_A") if len(self._free) else None
        self._is_in_loop = (self._weight != 0) & ~bridges(problem.system, circuits * ~problem.is_link)

    def has_lodfs(self, contingencies: Ints) -> Bools:
        """Those that take one circuit out of a loop, and so leave the injections as they are."""
        is_single = (contingencies != INTACT) & (contingencies < len(self.circuits))
        return is_single & self._is_in_loop[contingencies * is_single]

    def lodfs(self, outages: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Runs of those, each with what a circuit of every corridor gains for each MW of the lost one."""
        for run in np.array_split(outages, 1 + len(outages) * len(self.circuits) // _CELLS_AT_ONCE):
            moved = self._circuit_mw(self._incidence[run].toarray())
            rest = 1 - moved[np.arange(len(run)), run]
            yield run, moved / np.where(np.abs(rest) > _SINGULAR, rest, np.inf)[:, None]

    def solve(self, setpoints: Setpoints, contingency: int = INTACT) -> Solved:
        problem = self._problem
        left = problem.contingencies.circuits_left(self.circuits, contingency)
        lost = np.flatnonzero((left < self.circuits) & ~problem.is_link)
        island = islands(problem.system, left * self._susceptance != 0) if len(lost) else self._island
        injection_mw, unserved_mw, load_mw = self._balanced(setpoints, contingency, left, island)
        shifted_mw = (self._weight * setpoints.shift_rad) @ self._incidence
        circuit_mw = self._circuit_mw(injection_mw + shifted_mw) - self._susceptance * setpoints.shift_rad
        if len(lost) > 0:
            circuit_mw += self._rerouted(circuit_mw, lost, left, island.max() - self._island.max())
        return Solved(circuit_mw + setpoints.link_mw, unserved_mw, load_mw, island)

    def in_states(self, setpoints: Setpoints, contingencies: Ints) -> Floats:
        """The MW of whole corridors, by contingency and corridor, in the only period of the setpoints."""
        intact_mw, is_quick = self.solve(setpoints).circuit_mw[0], self.has_lodfs(contingencies)
        circuit_mw = np.zeros((len(contingencies), len(self.circuits)))
        circuit_mw[is_quick] = np.vstack(
            [intact_mw + lodf * intact_mw[run, None] for run, lodf in self.lodfs(contingencies[is_quick])]
        )
        for at in np.flatnonzero(~is_quick).tolist():
            circuit_mw[at] = self.solve(setpoints, int(contingencies[at])).circuit_mw[0]
        return circuit_mw * self._problem.contingencies.circuits_left_by_state(self.circuits, contingencies).T

    def shifts_rad(self, flow_mw: Floats) -> Floats:
        """By period and corridor: the shifts at which the corridors carry these flows."""
        problem, shift_rad = self._problem, np.tile(self._problem.shift_rad, (len(flow_mw), 1))
        if len(turned := np.flatnonzero(problem.max_shift_rad * self._weight)) == 0:
            return shift_rad
        # The other lines' flows fix the angles.
        others = PowerFlow(problem, self.circuits * (problem.max_shift_rad == 0))
        injection_mw = ((flow_mw + others._weight * shift_rad) * (others._weight != 0)) @ self._incidence
        across_rad = others._circuit_mw(injection_mw)[:, turned] / self._susceptance[turned]
        shift_rad[:, turned] = across_rad - flow_mw[:, turned] / self._weight[turned]
        return shift_rad

    def _circuit_mw(self, injection_mw: Floats) -> Floats:
        if self._factor is None or len(injection_mw) == 0:
            return np.zeros((len(injection_mw), len(self.circuits)))
        return np.asarray(
            (self._reduced @ self._factor.solve(injection_mw[:, self._free].T)).T * self._susceptance
        )

    def _rerouted(self, circuit_mw: Floats, lost: Ints, left: Ints, new_islands: int) -> Floats:
        """A lost circuit acts as a transfer between its buses, of just what it would then carry.

        Each new island makes those equations singular once more. They still hold, as every island balances.
        """
        moved = self._circuit_mw(self._incidence[lost].toarray())
        u, size, v = np.linalg.svd(np.diag(1 / (self.circuits - left)[lost]) - moved[:, lost])
        kept = (np.arange(len(lost)) < len(lost) - new_islands) & (size > _SINGULAR)
        return np.asarray(circuit_mw[:, lost] @ (v[kept].T / size[kept]) @ u[:, kept].T @ moved)

    def _balanced(
        self, setpoints: Setpoints, contingency: int, left: Ints, island: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """By period: each bus's injection, and each island's unserved and whole load."""
        supply_mw, room_mw, demand_mw = self._at_buses(setpoints, contingency)
        load_mw = demand_mw.clip(min=0)
        demand_mw += (left * setpoints.link_mw) @ self._incidence
        members = csr_array((np.ones(len(island)), (np.arange(len(island)), island)))

        def share(wanted_mw: Floats, of_mw: Floats) -> Floats:
            """By bus: the one share of these MW in each island that comes nearest to what is wanted there."""
            total_mw = of_mw @ members
            return np.asarray(
                (wanted_mw / np.where(total_mw > 0, total_mw, np.inf)).clip(0, 1)[:, island] * of_mw
            )

        injection_mw = share(demand_mw @ members, supply_mw) - demand_mw
        injection_mw += share(-injection_mw @ members, room_mw)
        lacking_mw = -injection_mw @ members
        injection_mw += share(lacking_mw, demand_mw.clip(min=0)) - share(-lacking_mw, -demand_mw.clip(max=0))
        return injection_mw, lacking_mw.clip(min=0), load_mw @ members

    def _at_buses(self, setpoints: Setpoints, contingency: int) -> tuple[Floats, Floats, Floats]:
        """What generates, how much more it could, and what is consumed."""
        problem, fleet = self._problem, self._problem.fleet
        lost, ranges = problem.contingencies[contingency], fleet.ranges(setpoints.periods)
        room_mw = (
            ranges.intact_mw
            if contingency == INTACT
            else ranges.free_mw
            if lost.generators
            else ranges.outage_mw
        )
        is_there = ~np.isin(fleet.bus, lost.buses)
        is_there[[*lost.generators, *fleet.lost_load]] = False
        output_mw = setpoints.output_mw * is_there
        spare_mw = (ranges.least_mw + room_mw - output_mw).clip(min=0) * (is_there & fleet.is_generator)
        load_mw = problem.timetable.load_mw(setpoints.periods)
        load_mw[:, list(lost.buses)] = 0.0
        demand_mw = load_mw - fleet.by_bus(output_mw.clip(max=0))
        return fleet.by_bus(output_mw.clip(min=0)), fleet.by_bus(spare_mw), demand_mw
