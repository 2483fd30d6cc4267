"""The expanded network as pandapower's .json file, in its most strained period."""

import json
from math import copysign, hypot, sqrt

import numpy as np

from tep_runner.formats.exports.expansion import USUAL_KV, Branch, Expansion, Unit
from tep_runner.formats.exports.pandapower_tables import Tables
from tep_runner.formats.ledger import Key
from tep_runner.problem.graph import islands
from tep_runner.problem.system import BASE_MVA

_RUNNING = {"in_service": True, "scaling": 1.0}
_ONE_CIRCUIT = {"in_service": True, "parallel": 1, "df": 1.0, "std_type": None}
_STEADY_LOAD = dict.fromkeys(("const_z_percent", "const_i_percent"), 0.0)
_STEADY_LOAD_SINCE_3 = {f"const_{kind}_{power}_percent": 0.0 for kind in "zi" for power in "pq"}


def pandapower_file(expansion: Expansion) -> bytes:
    return _Writer(expansion.only(np.array([expansion.shown]))).text().encode()


class _Writer:
    def __init__(self, expansion: Expansion) -> None:
        self._expansion, self._system = expansion, expansion.problem.system
        self._tables = Tables(expansion.origin.network, self._system.name)
        self._buses: dict[int, int] = {}  # pandapower's index, by ours

    def text(self) -> str:
        expansion, tables = self._expansion, self._tables
        rebuilt = self._changed_three_windings()
        for key in rebuilt:
            tables[key[0]][key[1]]["in_service"] = False
        self._add_buses(rebuilt)
        for branch in expansion.branches(rebuilt):
            self._add_branch(branch)
        generators = list(expansion.generators())
        for unit in generators:
            self._add_generator(unit)
        for unit in expansion.stores():
            sizes = {
                "p_mw": -float(unit.output_mw[0]),
                "sn_mva": float(unit.capacity_mw[0]),
                "max_e_mwh": unit.energy_mwh,
            }
            tables.add(
                "storage",
                name=unit.name,
                bus=self._buses[unit.bus],
                q_mvar=0.0,
                min_e_mwh=0.0,
                **sizes,
                **_RUNNING,
            )
        steady = _STEADY_LOAD_SINCE_3 if "const_z_p_percent" in tables.columns("load") else _STEADY_LOAD
        for bus, load_mw in enumerate(expansion.added_load_mw()[0].tolist()):
            if load_mw:
                name = f"{'more load' if expansion.origin.tool else 'load'} at {self._system.buses[bus]}"
                tables.add(
                    "load",
                    name=name,
                    bus=self._buses[bus],
                    p_mw=load_mw,
                    q_mvar=0.0,
                    type="wye",
                    **steady,
                    **_RUNNING,
                )
        self._add_slacks(generators)
        return tables.text()

    def _changed_three_windings(self) -> frozenset[Key]:
        """Their star buses exist only here. Where the plan touches one, its legs become transformers."""
        changed = (each for each in self._expansion.branches() if each.lost or each.new_names)
        keys = (
            self._expansion.origin.buses.get(self._system.buses[bus])
            for each in changed
            for bus in (each.start, each.end)
        )
        return frozenset(key for key in keys if key and key[0] == "trafo3w")

    def _add_buses(self, rebuilt: frozenset[Key]) -> None:
        tables, places = self._tables, self._system.coordinates
        usual_kv = max((row["vn_kv"] for row in tables["bus"].values()), default=USUAL_KV)
        has_geo_column = "geo" in tables.columns("bus")
        for bus, name in enumerate(self._system.buses):
            key = self._expansion.origin.buses.get(name)
            if key is not None and key[0] == "bus":
                self._buses[bus] = key[1]
            elif key is None or key in rebuilt:
                at = self._buses[bus] = tables.add(
                    "bus", name=name, vn_kv=usual_kv, type="b", zone=None, in_service=True
                )
                if places is not None and not np.isnan(places[bus]).any():
                    y, x = places[bus].tolist()
                    if has_geo_column:
                        tables["bus"][at]["geo"] = json.dumps({"type": "Point", "coordinates": [x, y]})
                    else:
                        tables.add("bus_geodata", at, x=x, y=y, coords=None)

    def _add_branch(self, branch: Branch) -> None:
        old = None if branch.key is None else self._tables[branch.key[0]][branch.key[1]]
        if branch.key is not None and old is not None:
            for name in branch.new_names if branch.key[0] in ("line", "trafo", "impedance") else ():
                self._tables.add(
                    branch.key[0],
                    **old
                    | {"name": name, "in_service": True}
                    | ({"parallel": 1} if "parallel" in old else {}),
                )
            if branch.lost:
                old |= (
                    {"parallel": branch.kept}
                    if branch.kept
                    else {"closed" if branch.key[0] == "switch" else "in_service": False}
                )
            if branch.key[0] == "dcline":
                old["p_mw"] = float(branch.link_mw[0]) * (
                    1 if old["from_bus"] == self._buses[branch.start] else -1
                )
            if branch.key[0] in ("line", "trafo", "impedance"):
                return
        for name in branch.new_names:
            self._add_by_its_figures(branch, name)

    def _add_by_its_figures(self, branch: Branch, name: str) -> None:
        tables, start, end = self._tables, self._buses[branch.start], self._buses[branch.end]
        (start_kv, end_kv), rating_mw = (
            (float(tables["bus"][bus]["vn_kv"]) for bus in (start, end)),
            branch.rating_mw * float(branch.rating_factor[0]),
        )
        if np.isinf(branch.reactance_pu):
            flow_mw = float(branch.link_mw[0])
            if flow_mw < 0:  # a DC line carries power one way
                start, end, rating_mw = end, start, rating_mw * branch.reverse_rating_mw / branch.rating_mw
            given = {
                "p_mw": abs(flow_mw),
                "max_p_mw": rating_mw,
                "loss_percent": 0.0,
                "loss_mw": 0.0,
                "vm_from_pu": 1.0,
                "vm_to_pu": 1.0,
            }
            given |= {f"{bound}_q_{side}_mvar": np.nan for bound in ("min", "max") for side in ("from", "to")}
            tables.add(
                "dcline",
                name=name,
                from_bus=start,
                to_bus=end,
                in_service=True,
                **{key: None if np.isnan(each) else each for key, each in given.items()},
            )
        elif start_kv == end_kv and not branch.shift_deg[0]:
            ohms = start_kv**2 / BASE_MVA
            given = {
                "length_km": 1.0,
                "x_ohm_per_km": branch.reactance_pu * ohms,
                "r_ohm_per_km": branch.resistance_pu * ohms,
            }
            given |= {
                "c_nf_per_km": 0.0,
                "g_us_per_km": 0.0,
                "max_i_ka": rating_mw / sqrt(3) / start_kv,
                "max_loading_percent": 100.0,
            }
            tables.add("line", name=name, from_bus=start, to_bus=end, type="ol", **given, **_ONE_CIRCUIT)
        else:
            percent, x, r = 100 * rating_mw / BASE_MVA, branch.reactance_pu, branch.resistance_pu
            given = {
                "sn_mva": rating_mw,
                "vn_hv_kv": start_kv,
                "vn_lv_kv": end_kv,
                "shift_degree": float(branch.shift_deg[0]),
            }
            given |= {
                "vk_percent": copysign(hypot(x, r), x) * percent,
                "vkr_percent": r * percent,
                "pfe_kw": 0.0,
                "i0_percent": 0.0,
            }
            taps = dict.fromkeys(
                f"tap_{each}"
                for each in ("side", "neutral", "min", "max", "pos", "step_percent", "step_degree")
            )
            is_before_3 = "tap_changer_type" not in tables.columns("trafo")
            tables.add(
                "trafo",
                name=name,
                hv_bus=start,
                lv_bus=end,
                **given,
                **taps,
                **{"tap_phase_shifter": False} if is_before_3 else {},
                **_ONE_CIRCUIT,
            )

    def _add_generator(self, unit: Unit) -> None:
        tables, output_mw = self._tables, float(unit.output_mw[0])
        if unit.key is None:
            sizes = {
                "p_mw": output_mw,
                "min_p_mw": min(output_mw, 0.0),
                "max_p_mw": float(unit.capacity_mw[0]),
                "vm_pu": self._voltage_pu(unit.bus),
            }
            blank = dict.fromkeys(("sn_mva", "min_q_mvar", "max_q_mvar", "type"))
            at = tables.add(
                "gen",
                name=unit.name,
                bus=self._buses[unit.bus],
                slack=False,
                slack_weight=0.0,
                controllable=True,
                **sizes,
                **blank,
                **_RUNNING,
            )
            terms = dict.fromkeys(
                ("cp0_eur", "cp2_eur_per_mw2", "cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"), 0.0
            )
            tables.add("poly_cost", element=at, et="gen", cp1_eur_per_mw=unit.cost_per_mwh, **terms)
        elif unit.key[0] != "ext_grid":  # which takes up the rest by itself
            row = tables[unit.key[0]][unit.key[1]]
            row["scaling"] = row.get("scaling") or 1.0
            row["p_mw"] = output_mw / row["scaling"]

    def _voltage_pu(self, bus: int) -> float:
        """pandapower refuses two set points at one bus."""
        units = (row for table in ("gen", "ext_grid") for row in self._tables[table].values())
        there = (row for row in units if row["bus"] == self._buses[bus] and row["in_service"])
        return float(next(there, {}).get("vm_pu") or 1.0)

    def _add_slacks(self, generators: list[Unit]) -> None:
        """A power flow needs one in each island. It gives nothing, as the dispatch balances."""
        tables, problem = self._tables, self._expansion.problem
        island = islands(self._system, (self._expansion.circuits > 0) & ~problem.is_link).tolist()
        done = {
            island[unit.bus]
            for unit in generators
            if unit.key and (unit.key[0] == "ext_grid" or tables[unit.key[0]][unit.key[1]].get("slack"))
        }
        largest_first = [unit.bus for unit in sorted(generators, key=lambda unit: -unit.capacity_mw[0])]
        for bus in [*largest_first, *self._buses]:
            if island[bus] not in done:
                done.add(island[bus])
                given = {
                    "vm_pu": self._voltage_pu(bus),
                    "va_degree": 0.0,
                    "slack_weight": 1.0,
                    "min_p_mw": 0.0,
                    "max_p_mw": 0.0,
                }
                tables.add("ext_grid", name="slack", bus=self._buses[bus], in_service=True, **given)
