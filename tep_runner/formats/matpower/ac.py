"""The AC data of a MATPOWER case."""

from dataclasses import replace

import numpy as np

from tep_runner.formats.faults import Faults
from tep_runner.formats.matpower.rows import CaseRows
from tep_runner.problem.ac_data import AcBuses, AcCorridors, AcSource
from tep_runner.problem.arrays import Bools, Floats
from tep_runner.problem.system import BASE_MVA, System

_READ = {
    "bus": ("qd", "bs", "vmax", "vmin"),
    "gen": ("qmax", "qmin"),
    "branch": ("br_r", "br_b"),
    "ne_branch": ("br_r", "br_b"),
}


def with_ac_data(
    system: System, rows: dict[str, CaseRows], live: Bools, columns: dict[str, Floats], base_mva: float
) -> System:
    """`live` are the buses in service, and `columns` those of mpc.branch by corridor."""
    faults = Faults()
    bus, gen, *_ = (rows[name].with_columns(read, faults) for name, read in _READ.items())
    bus.refuse(live & (bus["vmax"] <= 0), "vmax", "is no voltage limit")
    bus.refuse(live & (bus["vmin"] > bus["vmax"]), "vmin", "is above vmax")
    gen.refuse((gen["status"] > 0) & (gen["qmin"] > gen["qmax"]), "qmin", "is above qmax")
    buses = AcBuses(*(bus[name][live] for name in ("qd", "vmin", "vmax", "gs", "bs")))
    corridors = AcCorridors(
        resistance_pu=columns["br_r"] * BASE_MVA / base_mva,
        charging_pu=columns["br_b"] * base_mva / BASE_MVA,
        tap_ratio=np.where(columns["tap"] == 0, 1.0, columns["tap"]),
    )
    links = ("the reactive power of DC lines",) * bool(system.corridors.is_link.any())
    return replace(
        system,
        periods=(replace(system.periods[0], ac=buses),),
        ac_source=AcSource(
            corridors, faults.text(), is_folded=True, folded_tap=corridors.tap_ratio, unmodelled=links
        ),
    )
