"""Holds the DC flows to pandapower's `rundcpp`, on its own cases and on any JSON files that are named.

With --exports FOLDER, it solves the networks that check_exports.py has written there.
It needs pandapower, so `make pandapower-check` runs it. --save writes the tests' network, with its flows.
"""

import logging
import sys
import warnings
from collections import defaultdict
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from dc_flows import flow_error_mw
from pandapower import networks

from tep_runner.formats.systems import SystemSettings

_CASES = [
    *("case9", "case14", "case39", "case118", "case300", "case1354pegase", "case1888rte", "case9241pegase"),
    *(
        "GBnetwork",
        "iceland",
        "example_simple",
        "example_multivoltage",
        "mv_oberrhein",
        "create_cigre_network_hv",
    ),
]
_TESTS_NETWORK = Path(__file__).parents[1] / "tests/data/pandapower.json"
_MOST_ERROR_MW = 1e-4


def invented() -> Any:
    """Loops through each kind of branch and tap changer, and one of each thing that draws or gives power."""
    net = pp.create_empty_network(sn_mva=7)
    a, b, c, spare, d, e, f = (
        pp.create_bus(net, kv, name=name)
        for kv, name in zip([220] * 4 + [110, 110, 20], ["A", "B", "C", "C2", "D", "E", "F"], strict=True)
    )
    pp.create_switch(net, c, spare, "b")
    for start, end, parallel in ((a, b, 2), (b, c, 1), (a, spare, 1), (d, e, 1), (a, c, 1)):
        line = pp.create_line_from_parameters(
            net, start, end, 40, 0.06, 0.3, 9, 0.6, parallel=parallel, df=0.9
        )
    pp.create_switch(net, c, line, "l", closed=False)
    taps = {"tap_neutral": 1, "tap_min": -9, "tap_max": 9, "tap_pos": 4}
    for kind, side, percent, degree in (
        ("Ratio", "hv", 1.5, 0),
        ("Symmetrical", "lv", 1, 70),
        ("Ideal", "lv", 0, 0.5),
        ("Ideal", "hv", 2, 0),
    ):
        changer = {
            "tap_changer_type": kind,
            "tap_side": side,
            "tap_step_percent": percent,
            "tap_step_degree": degree,
        }
        pp.create_transformer_from_parameters(
            net, b, d, 100, 225, 115, 0.3, 12, 60, 0.8, 1, **taps, **changer
        )
    table = {
        "tap_changer_type": "Tabular",
        "tap_side": "lv",
        "tap_dependency_table": True,
        "id_characteristic_table": 0,
    }
    pp.create_transformer_from_parameters(net, c, e, 80, 220, 110, 0.3, 12, 0, 0, parallel=2, **taps, **table)
    steps = {
        "step": [3, 4],
        "voltage_ratio": [1.01, 1.04],
        "angle_deg": [1.0, 2.0],
        "vk_percent": [12.0, 14.0],
    }
    net["trafo_characteristic_table"] = pd.DataFrame({"id_characteristic": 0, "vkr_percent": 0.4, **steps})
    for side, at_star in (("hv", False), ("mv", True), ("lv", False)):
        changer = {
            "tap_changer_type": "Ratio",
            "tap_side": side,
            "tap_step_percent": 1.2,
            "tap_step_degree": 20,
        }
        ratings = (220, 112, 21, 120, 90, 40, 11, 9, 14, 0.3, 0.3, 0.4, 50, 0.5, 2, 3)
        pp.create_transformer3w_from_parameters(
            net, c, e, f, *ratings, tap_at_star_point=at_star, **taps, **changer
        )
    pp.create_impedance(net, a, b, 0.01, 0.2, 300)
    pp.create_ext_grid(net, a)
    unit = pp.create_gen(net, c, 260, scaling=0.9, min_p_mw=10, max_p_mw=300)
    pp.create_poly_cost(net, unit, "gen", 20, cp0_eur=100)
    pp.create_pwl_cost(net, 0, "ext_grid", [[0, 50, 10], [50, 500, 30]])
    pp.create_sgen(net, d, 15)
    pp.create_load(net, d, 120, scaling=0.8)
    pp.create_load(net, e, 500, in_service=False)
    pp.create_load(net, f, 30)
    pp.create_motor(net, f, 4, 0.9, efficiency_percent=92, loading_percent=70)
    pp.create_storage(net, e, 6, 20)
    pp.create_shunt(net, e, 5, 0.5, vn_kv=100, step=2, max_step=2)
    pp.create_ward(net, spare, 12, 1, 3, 1)
    pp.create_measurement(net, "v", "bus", 1.0, 0.01, a)
    return net


def stored_flows_mw(net: Any) -> list[float]:
    """In the order of our corridors."""
    opened = net.switch[~net.switch.closed]

    def flows(table: str, code: str, column: str) -> list[float]:
        is_live = net[table].in_service & ~net[table].index.isin(opened.element[opened.et == code])
        return list(net[f"res_{table}"][column][net[table].index[is_live]])

    sides = (flows("trafo3w", "t3", f"p_{side}_mw") for side in ("hv", "mv", "lv"))
    legs = [flow for high, middle, low in zip(*sides, strict=True) for flow in (high, -middle, -low)]
    return [
        *flows("line", "l", "p_from_mw"),
        *flows("trafo", "t", "p_hv_mw"),
        *legs,
        *flows("impedance", "", "p_from_mw"),
    ]


def error_mw(net: Any) -> float:
    pp.rundcpp(net, numba=False)
    system = SystemSettings().load(net)
    with TemporaryDirectory() as folder:
        pp.to_json(net, f"{folder}/net.json")
        from_file = SystemSettings(path=f"{folder}/net.json").load()
    expected = stored_flows_mw(net)
    # Slacks that share an island do so by their angles, which is not modelled.
    slacks = [str(each) for bus in net.ext_grid.bus for each in (bus, net.bus.name[bus])] * (
        len(net.ext_grid) > 1
    )
    return max(flow_error_mw(each, expected, slacks) for each in (system, from_file))


def export_error_mw(path: Path) -> float:
    """Against the flows of its study, summed for each pair of buses."""
    pp.rundcpp(net := pp.from_json(str(path)), numba=False)
    names = {bus: str(name) for bus, name in net.bus.name.items()} if net.bus.name.is_unique else {}
    errors_mw = defaultdict[tuple[str, ...], float](float)

    def add(start: str, end: str, mw: float) -> None:
        errors_mw[tuple(sorted((start, end)))] += mw if start < end else -mw

    for table, start, end in (
        ("line", "from", "to"),
        ("trafo", "hv", "lv"),
        ("dcline", "from", "to"),
        ("impedance", "from", "to"),
    ):
        for at, row in net[table][net[table].in_service].iterrows():
            ends = (names.get(bus, str(bus)) for bus in (row[f"{start}_bus"], row[f"{end}_bus"]))
            add(next(ends), next(ends), net[f"res_{table}"].at[at, f"p_{start}_mw"])
    ours = pd.read_csv(path.with_suffix(".csv"), dtype={"from_bus": str, "to_bus": str})
    for row in ours.itertuples():
        add(row.from_bus, row.to_bus, -row.flow_mw)
    # pandapower has no star buses, and we have only one of the buses that a switch joins.
    shared = {*ours.from_bus, *ours.to_bus} & {names.get(bus, str(bus)) for bus in net.bus.index}
    joined = {
        names.get(bus, str(bus))
        for bus in net.switch.query("et == 'b'")[["bus", "element"]].to_numpy().ravel()
    }
    return float(np.abs([mw for pair, mw in errors_mw.items() if (shared - joined).issuperset(pair)]).max())


def main() -> int:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["--save"]:
        pp.rundcpp(net := invented(), numba=False)
        net.std_types = {name: {} for name in net.std_types}
        pp.to_json(net, str(_TESTS_NETWORK))
        return 0
    if sys.argv[1:2] == ["--exports"]:
        checks = {
            path.name: partial(export_error_mw, path) for path in sorted(Path(sys.argv[2]).glob("*.json"))
        }
    else:
        nets = {"invented": invented()} | {name: getattr(networks, name)() for name in _CASES}
        nets |= {Path(path).name: pp.from_json(path) for path in sys.argv[1:]}
        checks = {name: partial(error_mw, net) for name, net in nets.items()}
    errors_mw = []
    for name, check in checks.items():
        errors_mw.append(check())
        print(f"{name}: flows differ by at most {errors_mw[-1]:.1e} MW", flush=True)
    return int(not all(each <= _MOST_ERROR_MW for each in errors_mw))


if __name__ == "__main__":
    sys.exit(main())
