"""A PSS/E .raw file, through PowSyBl.

Not by PowSyBl's MATPOWER export, which renumbers the buses and divides the ratings by the root of 3.
"""

from pathlib import Path
from typing import Any

import numpy as np

from tep_runner.formats.matpower.case import Case, Matrix
from tep_runner.formats.text import read_text
from tep_runner.formats.tools.converters import converter, matrix_of, stacked
from tep_runner.problem.system import BASE_MVA

_SIDES = ("ONE", "TWO", "THREE")


def read_raw_file(path: Path) -> Case:
    with converter(path, "pypowsybl", "psse", "a PSS/E case of version 32, 33 or 35") as powsybl:
        options = {"psse.import.ignore-node-breaker-topology": "true"}
        network = powsybl.network.load_from_string("case.raw", read_text(path), options)
        network.per_unit, network.nominal_apparent_power = True, BASE_MVA
        return _case(network)


def _case(network: Any) -> Case:
    number = {name: int(name.removeprefix("B")) for name in network.get_bus_breaker_view_buses().index}
    stars = network.get_3_windings_transformers(all_attributes=True)
    number |= {name: max(number.values()) + at for at, name in enumerate(stars.index, 1)}
    units = network.get_generators(all_attributes=True)
    matrices = {
        "baseMVA": Matrix(np.array([[BASE_MVA]])),
        "bus": _buses(network, number, units),
        "gen": matrix_of(
            "gen",
            list(units.index),
            bus=units.bus_breaker_bus_id.map(number),
            pg=units.target_p * BASE_MVA,
            pmax=units.max_p * BASE_MVA,
            pmin=units.min_p * BASE_MVA,
            status=units.connected,
        ),
        "branch": _branches(network, number, stars),
    }
    unmodelled = ["ratings other than RATEA, which holds after outages too"]
    if count := len(network.get_hvdc_lines()):
        unmodelled.append(f"{count} DC lines")
    names = [name if name in stars.index else str(each) for name, each in number.items()]
    return Case(matrices, bus_names=names, unmodelled=unmodelled)


def _buses(network: Any, number: dict[str, int], units: Any) -> Matrix:
    def total_mw(table: Any, column: str) -> Any:
        by_bus = table[table.connected].groupby("bus_breaker_bus_id")[column].sum()
        return by_bus.reindex(list(number), fill_value=0.0) * BASE_MVA

    swing = units.bus_breaker_bus_id[units.bus_id.isin(network.get_extensions("slackTerminal").bus_id)]
    return matrix_of(
        "bus",
        list(number),
        bus_i=list(number.values()),
        type=np.where(np.isin(list(number), swing), 3, 2),
        pd=total_mw(network.get_loads(all_attributes=True), "p0"),
        gs=total_mw(network.get_shunt_compensators(all_attributes=True), "g"),
    )


def _branches(network: Any, number: dict[str, int], stars: Any) -> Matrix:
    limits = network.get_operational_limits().reset_index()
    rating_mw = (
        limits[limits.acceptable_duration == -1].groupby(["side", "element_id"]).value.min() * BASE_MVA
    )

    def rows(table: Any, start: Any, end: Any, side: int, **columns: Any) -> Matrix:
        rated = rating_mw.reindex([(_SIDES[side], name) for name in table.index]).fillna(0.0).to_numpy()
        ends = {"f_bus": start.map(number), "t_bus": end.map(number)}
        return matrix_of("branch", list(table.index), rate_a=rated, rate_b=rated, **ends, **columns)

    def two_ended(table: Any, **columns: Any) -> Matrix:
        ends = table.bus_breaker_bus1_id, table.bus_breaker_bus2_id
        return rows(table, *ends, 0, br_status=table.connected1 & table.connected2, **columns)

    lines = network.get_lines(all_attributes=True)
    pairs = network.get_2_windings_transformers(all_attributes=True)
    parts = [
        two_ended(lines, br_x=lines.x),
        two_ended(pairs, br_x=pairs.x_at_current_tap, tap=1 / pairs.rho, shift=-np.degrees(pairs.alpha)),
    ]
    for side, leg in enumerate("123"):
        parts.append(
            rows(
                stars,
                stars[f"bus_breaker_bus{leg}_id"],
                stars.index,
                side,
                br_status=stars[f"connected{leg}"],
                br_x=stars[f"x{leg}_at_current_tap"],
                tap=1 / stars[f"rho{leg}"],
                shift=-np.degrees(stars[f"alpha{leg}"]),
            )
        )
    switches = network.get_switches(all_attributes=True)
    ends = switches.bus_breaker_bus1_id, switches.bus_breaker_bus2_id
    return stacked([*parts, rows(switches, *ends, 0, br_status=~switches.open.astype(bool))])
