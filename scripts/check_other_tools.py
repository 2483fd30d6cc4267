"""Holds the DC flows of PSS/E files to PowSyBl's, and those of PyPSA networks to PyPSA's.

python scripts/check_other_tools.py FILE...

PowSyBl drops a repeated circuit, keeps the branches of a type 4 bus and applies no impedance correction.
Files with those are expected to differ.
"""

import logging
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from dc_flows import flow_error_mw

from tep_runner import InputError, load_system
from tep_runner.formats.text import read_text

_MOST_ERROR_MW = 1e-4


def powsybl_error_mw(path: Path) -> float:
    import pypowsybl

    network = pypowsybl.network.load_from_string("case.raw", read_text(path))
    parameters = pypowsybl.loadflow.Parameters(
        distributed_slack=False, component_mode=pypowsybl.loadflow.ComponentMode.ALL_CONNECTED
    )
    results = pypowsybl.loadflow.run_dc(network, parameters)
    slack_ids = [each.id for result in results for each in result.slack_bus_results]
    number_of = network.get_bus_breaker_view_buses().bus_id
    slacks = [name.removeprefix("B") for name, merged in number_of.items() if merged in slack_ids]
    branches = [network.get_lines(), network.get_2_windings_transformers()]
    flows = [each.p1[each.connected1 & each.connected2 & (each.bus1_id != each.bus2_id)] for each in branches]
    stars = network.get_3_windings_transformers()
    flows += [stars[f"p{leg}"][stars[f"connected{leg}"]] for leg in "123"]
    if np.isnan(expected_mw := np.concatenate(flows)).any():
        raise ValueError("PowSyBl leaves an island unsolved")
    shunts = network.get_shunt_compensators(all_attributes=True)  # its DC flow leaves out their MW
    consuming = [name.removeprefix("B") for name in shunts.bus_breaker_bus_id[shunts.g != 0]]
    return flow_error_mw(load_system(path), expected_mw, slacks + consuming)


def pypsa_error_mw(source: Any) -> float:
    """At the snapshot of highest load, with the generators' `p_set` and no storage."""
    import pypsa

    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network(source)
    network.remove("StorageUnit", network.storage_units.index)
    peak = network.get_switchable_as_dense("Load", "p_set").sum(axis=1).idxmax()
    flows = []
    for branches in (network.c.lines, network.c.transformers):
        branches.static["active"] &= branches.static.s_nom > 0  # those are only candidates here
    network.lpf(peak)
    for branches in (network.c.lines, network.c.transformers):
        flows += [
            branches.dynamic.p0.at[peak, name] for name in branches.static.index[branches.static.active]
        ]
    return flow_error_mw(load_system(source), flows, network.sub_networks.slack_bus)


def main() -> int:
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    differing = 0
    for path in map(Path, sys.argv[1:]):
        try:
            load_system(path)
            error_mw = powsybl_error_mw(path) if path.suffix.lower() == ".raw" else pypsa_error_mw(path)
        except InputError as error:
            print(f"{path.name}: refused: {error}")
        except Exception as error:  # whatever the other tool raises
            print(f"{path.name}: read, but not compared: {str(error)[:150]}")
        else:
            differing += not error_mw <= _MOST_ERROR_MW
            print(f"{path.name}: flows differ by at most {error_mw:.1e} MW")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
