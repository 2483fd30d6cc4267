"""A case's fixed dispatch, once the reference buses have taken up what their islands lack."""

from dataclasses import dataclass, replace

import numpy as np

from tep_runner.formats.matpower.case import ISOLATED, PV, REFERENCE, Case
from tep_runner.formats.matpower.generators import breakdown_of
from tep_runner.formats.matpower.rows import CaseRows
from tep_runner.problem.arrays import Bools, Floats, Ints
from tep_runner.problem.graph import islands
from tep_runner.problem.scales import amount_text
from tep_runner.problem.system import System

_LEAST_SHORTFALL = 1e-9  # of the load; less is the rounding of a sum


@dataclass(frozen=True)
class Balancer:
    """It outlives the reading, since tables beside the case may join its islands."""

    place: str
    case: Case
    rows: dict[str, CaseRows]
    running: Bools  # by row of mpc.gen
    at_bus: Ints  # of those that are running
    unbalanced: System

    def balanced(self, system: System, network: System) -> tuple[System, list[str]]:
        """The case's `system`, balanced in each island of the `network`, and who takes up how much.

        The network has the case's buses first. Any corridor that may have a circuit joins islands.
        """
        (period,), lines = self.unbalanced.periods, network.corridors
        island = islands(network, (lines.existing + lines.max_new > 0) & lines.has_circuit)
        dispatch_mw, taken = self._dispatch_mw(island[: len(system.buses)])
        load_mw = float(np.abs(period.load_mw).sum())
        system = replace(
            system,
            periods=(replace(period, generation_mw={**period.generation_mw, "dispatch_mw": dispatch_mw}),),
            breakdown=breakdown_of(
                self.case, self.rows["gen"], self.running, self.at_bus, dispatch_mw, load_mw
            ),
        )
        return system if self.case.profiles is None else system.itemised(), taken

    def _dispatch_mw(self, island: Ints) -> tuple[Floats, list[str]]:
        """As in `rundcpf`, an island's shortfall goes to its reference bus or else to its first PV bus."""
        (period,), bus_type = self.unbalanced.periods, self.rows["bus"]["type"]
        bus_type = bus_type[bus_type != ISOLATED]
        dispatch_mw, capacity_mw = (
            period.generation_mw["dispatch_mw"].copy(),
            period.generation_mw["capacity_mw"],
        )
        lacking_mw, generating = (
            np.bincount(island, period.load_mw - dispatch_mw),
            np.unique(self.at_bus).tolist(),
        )
        takers = [bus for kind in (REFERENCE, PV) for bus in generating if bus_type[bus] == kind]
        taken = []
        for bus in [*takers, *np.flatnonzero(bus_type == REFERENCE).tolist()]:
            shortfall_mw = lacking_mw[island[bus]]
            takes_surplus = self.case.reference_takes_surplus and bus_type[bus] == REFERENCE
            due_mw = abs(shortfall_mw) if takes_surplus else shortfall_mw
            if due_mw > _LEAST_SHORTFALL * np.abs(period.load_mw).sum():
                dispatch_mw[bus], lacking_mw[island[bus]] = dispatch_mw[bus] + shortfall_mw, 0.0
                beyond = ", beyond its Pmax" if dispatch_mw[bus] > capacity_mw[bus] else ""
                taken.append(f"{amount_text(shortfall_mw)} MW at bus {self.unbalanced.buses[bus]}{beyond}")
        return dispatch_mw, taken
