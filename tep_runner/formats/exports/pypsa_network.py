"""The expanded network as PyPSA's .nc file. Its `p_set` hold the study's dispatch."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from tep_runner.formats.exports.expansion import USUAL_KV, Branch, Expansion, Unit, unused_name
from tep_runner.formats.ledger import Ledger
from tep_runner.formats.tools.pypsa.files import opened
from tep_runner.formats.tools.pypsa.snapshot import Snapshot
from tep_runner.problem.arrays import Floats
from tep_runner.problem.system import BASE_MVA

# What a further circuit takes from the one that is there.
_COPIED = (
    "bus0 bus1 type x r g b s_nom s_max_pu length num_parallel carrier terrain_factor v_ang_min v_ang_max"
)
_COPIED += " model tap_ratio tap_side tap_position phase_shift"


def pypsa_file(expansion: Expansion) -> bytes:
    origin, ledger = expansion.origin, Ledger("export")
    with opened(origin.network, ledger) as network, TemporaryDirectory() as folder:
        if origin.system is None:
            snapshots = _set_snapshots(network, expansion)
        else:
            read = Snapshot(network, ledger, has_hours := origin.system.profiles is not None)
            rows = expansion.problem.timetable.rows if has_hours else 1
            expansion = expansion.only(expansion.shown // rows * rows + np.arange(rows))
            network, snapshots = read.network, read.snapshots
        _Writer(network, snapshots, expansion).write()
        network.export_to_netcdf(path := Path(folder) / "network.nc")
        return path.read_bytes()


def _set_snapshots(network: Any, expansion: Expansion) -> Any:
    timetable = expansion.problem.timetable
    labels = [", ".join(timetable.describe(period)) or "now" for period in expansion.periods.tolist()]
    network.name = expansion.problem.system.name
    network.set_snapshots(labels if len(set(labels)) == len(labels) else range(len(labels)))
    for column in ("objective", "generators"):
        network.snapshot_weightings[column] = timetable.hours[expansion.periods]
    network.snapshot_weightings["stores"] = expansion.problem.system.row_hours
    return network.snapshots


class _Writer:
    """It gathers new elements and series first, since PyPSA takes long over each single one."""

    def __init__(self, network: Any, snapshots: Any, expansion: Expansion) -> None:
        self._network, self._snapshots, self._expansion = network, snapshots, expansion
        self._new = defaultdict[str, dict[str, dict[str, Any]]](dict)  # by component and name
        self._series = defaultdict[tuple[str, str], dict[str, Floats]](dict)  # by component and attribute
        self._used = {each.name: set(each.static.index) for each in network.components.values()}
        self._buses: list[str] = []

    def write(self) -> None:
        expansion, network = self._expansion, self._network
        self._add_buses()
        for table in (network.lines, network.transformers):  # a power flow would count these mere candidates
            table.loc[table.s_nom_extendable & (table.s_nom == 0), "active"] = False
        for branch in expansion.branches():
            self._add_branch(branch)
        for unit in expansion.generators():
            self._add_generator(unit)
        for unit in expansion.stores():
            self._add_store(unit)
        for bus, load_mw in zip(self._buses, expansion.added_load_mw().T, strict=True):
            if load_mw.any():
                name = f"{'more load' if expansion.origin.tool else 'load'} at {bus}"
                self._series["Load", "p_set"][self._add("Load", name, bus=bus)] = load_mw
        self._flush()

    def _add(self, component: str, name: str, **attributes: Any) -> str:
        self._new[component][name := unused_name(name, self._used.setdefault(component, set()))] = attributes
        return name

    def _flush(self) -> None:
        network = self._network
        for component, rows in self._new.items():
            table = pd.DataFrame.from_dict(rows, orient="index")
            table = table.fillna(
                network.components[component].defaults.default.reindex(table.columns).dropna().to_dict()
            )
            network.add(component, list(rows), **{column: table[column].infer_objects() for column in table})
        for (component, attribute), series in self._series.items():
            dense = network.get_switchable_as_dense(component, attribute)[list(series)].copy()
            dense.loc[self._snapshots] = np.column_stack(list(series.values()))
            dynamic = network.components[component].dynamic
            dynamic[attribute] = pd.concat(
                [dynamic[attribute].drop(columns=list(series), errors="ignore"), dense], axis=1
            )
        self._new.clear()
        self._series.clear()

    def _add_buses(self) -> None:
        system, origin, known = (
            self._expansion.problem.system,
            self._expansion.origin,
            self._network.buses.v_nom,
        )
        places = (
            np.zeros((len(system.buses), 2))
            if system.coordinates is None
            else np.nan_to_num(system.coordinates)
        )
        usual_kv = float(known.max()) if len(known) else USUAL_KV
        self._buses = [
            name if name in origin.buses else self._add("Bus", name, v_nom=usual_kv, x=x, y=y)
            for name, (y, x) in zip(system.buses, places.tolist(), strict=True)
        ]
        self._flush()
        self._kv = self._network.buses.v_nom.to_dict()

    def _add_branch(self, branch: Branch) -> None:
        if branch.key is not None:
            component, name = branch.key
            table = self._network.components[component].static
            if branch.lost:
                table.loc[name, "active"] = False
            if np.isinf(branch.reactance_pu):
                sign = 1 if table.bus0[name] == self._buses[branch.start] else -1
                taken = -table.rate0[name] if "rate0" in table else 1.0
                self._series[component, "p_set"][name] = sign * branch.kept * branch.link_mw / taken
        for new_name in branch.new_names:
            self._add_circuit(branch, new_name)

    def _add_circuit(self, branch: Branch, name: str) -> None:
        ends = {"bus0": self._buses[branch.start], "bus1": self._buses[branch.end]}
        series = {}
        if np.isinf(branch.reactance_pu):
            component, back = "Link", -branch.reverse_rating_mw / branch.rating_mw
            given = {**ends, "p_nom": branch.rating_mw, "p_min_pu": back}
            series["p_set"] = branch.link_mw
            if (branch.rating_factor != 1).any():
                series |= {"p_max_pu": branch.rating_factor, "p_min_pu": back * branch.rating_factor}
        elif branch.key is not None:
            component, table = branch.key[0], self._network.components[branch.key[0]].static
            given = {each: table.at[branch.key[1], each] for each in _COPIED.split() if each in table}
        else:
            component, given = self._by_its_figures(branch, ends)
            series |= {"phase_shift": branch.shift_deg} if np.ptp(branch.shift_deg) > 0 else {}
            series |= {"s_max_pu": branch.rating_factor} if (branch.rating_factor != 1).any() else {}
        name = self._add(component, name, **given)
        for attribute, values in series.items():
            self._series[component, attribute][name] = values

    def _by_its_figures(self, branch: Branch, ends: dict[str, str]) -> tuple[str, dict[str, Any]]:
        """A line's impedance is in ohms, and a transformer's in per unit of its rating."""
        start_kv, end_kv = (self._kv[bus] for bus in ends.values())
        is_line = start_kv == end_kv and not branch.shift_deg.any()
        base = (start_kv**2 if is_line else branch.rating_mw) / BASE_MVA
        is_dc_grid = self._network.buses.carrier[ends["bus0"]] == "DC"  # whose flows follow the resistances
        given: dict[str, Any] = {**ends, "s_nom": branch.rating_mw, "x": branch.reactance_pu * base}
        given["r"] = base * (branch.reactance_pu if is_dc_grid else branch.resistance_pu)
        return (
            ("Line", given)
            if is_line
            else ("Transformer", given | {"phase_shift": branch.shift_deg[self._expansion.shown]})
        )

    def _add_generator(self, unit: Unit) -> None:
        if unit.key is not None:
            self._series["Generator", "p_set"][unit.key[1]] = (
                unit.output_mw / self._network.generators.sign[unit.key[1]]
            )
            return
        size_mw = float(np.abs([unit.capacity_mw, unit.output_mw]).max()) or 1.0
        given = {
            "p_nom": size_mw,
            "p_min_pu": min(unit.output_mw.min(), 0) / size_mw,
            "marginal_cost": unit.cost_per_mwh,
        }
        name = self._add("Generator", unit.name, bus=self._buses[unit.bus], **given)
        self._series["Generator", "p_set"][name] = unit.output_mw
        if (unit.capacity_mw != size_mw).any():
            self._series["Generator", "p_max_pu"][name] = unit.capacity_mw / size_mw

    def _add_store(self, unit: Unit) -> None:
        power_mw = float(unit.capacity_mw.max())
        given = {
            "p_nom": power_mw,
            "max_hours": unit.energy_mwh / power_mw,
            "efficiency_store": unit.efficiency,
        }
        given |= {"marginal_cost": unit.cost_per_mwh, "cyclic_state_of_charge": True}
        name = (
            unit.key[1]
            if unit.key
            else self._add("StorageUnit", unit.name, bus=self._buses[unit.bus], **given)
        )
        self._series["StorageUnit", "p_set"][name] = unit.output_mw
