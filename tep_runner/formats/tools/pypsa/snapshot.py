"""A network's components as records, with the values that they have at the snapshot of highest load.

With all snapshots, a value that has a profile is that at a factor of 1.
"""

import re
from collections import defaultdict
from itertools import compress
from typing import Any

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import Ledger, Record
from tep_runner.formats.tools.pypsa.hours import Hours
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import MAX_BUSES

# PyPSA works these out, or has already applied them to the lines and transformers.
_DERIVED = ("LineType", "TransformerType", "SubNetwork")
# Attributes that label a thing or hold its AC data, and those that `calculate_dependent_values` applies.
_NO_BEARING = re.compile(
    "carrier|type|color|nice_name|location|unit|x|y|r|g|b|v_nom|v_mag_pu_.*|q_set|control|length|terrain_factor"
    "|model|tap_.*|v_ang_min|profile"
)
_ELECTRIC = re.compile(r"(ac|dc|hvdc|[elmh]v|(low|medium|high)[ _]voltage|elec.*|power|)", re.IGNORECASE)


class Snapshot:
    def __init__(self, network: Any, ledger: Ledger, all_snapshots: bool = False) -> None:
        if network.has_scenarios:
            network = _scenario_of_highest_load(network, ledger)
        if len(network.buses) > MAX_BUSES:
            raise InputError(f"{ledger.place}: past the limit of {MAX_BUSES:,} buses")
        self.network, self._ledger = network, ledger
        _refuse_unknown_buses(network, ledger)
        network.calculate_dependent_values()
        self.electric_buses = electric_buses(network)
        self.peak = _load_mw(network).idxmax()
        self.hours, self.labels, self.snapshots = None, list[str](), [self.peak]
        if all_snapshots:
            snapshots = self.snapshots = _snapshots_of_its_period(network, self.peak, ledger)
            self.hours, self.labels = Hours(network, snapshots, ledger), list(map(_text, snapshots))
        else:
            others = (_text(each) for each in network.snapshots if each != self.peak)
            ledger.note(f"snapshots other than that of the highest load, {_text(self.peak)}", others)
        self.records: defaultdict[str, list[Record]] = defaultdict(list)  # by PyPSA's name of the component
        for component in network.components.values():
            if component.name not in _DERIVED and len(component.static):
                self.records[component.name] = self._entered(component)

    def _entered(self, component: Any) -> list[Record]:
        table, defaults = component.static.copy(), component.defaults
        outputs = set(defaults.index[defaults.status.str.startswith("Output")])
        inputs = [
            each for each, series in component.dynamic.items() if each not in outputs and len(series.columns)
        ]
        for attribute in inputs:
            at_peak = component.dynamic[attribute].loc[self.peak]
            table[attribute] = at_peak.reindex(table.index).fillna(table.get(attribute, 0.0))
        if self.hours is not None:
            self.hours.add_profiles(
                component, table, [each for each in inputs if not _NO_BEARING.fullmatch(each)]
            )
        if "active" in table:
            table["active"] = _is_active(self.network, component, self.peak)
        if component.name in ("Line", "Transformer"):
            table["cost_per_mva"] = component.periodized_cost.to_numpy()
        for attribute, curves in component.piecewise.items():
            by_name = {name: curves[name].dropna().to_dict("list") for name in curves.columns.unique(0)}
            table[f"piecewise {attribute}"] = [by_name.get(name) for name in table.index]
        bearing = [each for each in table if each not in outputs and not _NO_BEARING.fullmatch(each)]
        is_filled = table[bearing].notna()
        for attribute in bearing:
            is_filled[attribute] &= table[attribute].map(_blanks(defaults, attribute).__contains__).eq(False)
        kind = component.list_name.replace("_", " ")
        records = [
            self._ledger.enter(
                kind,
                quoted(str(name)),
                fields | {"name": str(name)},
                list(compress(bearing, filled)),
            )
            for name, fields, filled in zip(
                table.index, table.to_dict("records"), is_filled.to_numpy(), strict=True
            )
        ]
        for record, name in zip(records, table.index, strict=True):
            record.key = component.name, name
        return records


def electric_buses(network: Any) -> set[str]:
    """Those that say so or have a line, and those that a link without losses feeds from such a bus."""
    found = {name for name, carrier in network.buses.carrier.items() if _ELECTRIC.fullmatch(carrier)}
    for table in (network.lines, network.transformers):
        found |= {*table.bus0, *table.bus1}
    links = network.links[network.links.efficiency == 1]
    while fed := set(links.bus1[links.bus0.isin(found)]) - found:
        found |= fed
    return found


def _snapshots_of_its_period(network: Any, peak: Any, ledger: Ledger) -> Any:
    if not network.has_periods:
        return network.snapshots
    others = (str(each) for each in network.periods if each != peak[0])
    ledger.note(f"investment periods other than that of the highest load, {peak[0]}", others)
    return network.snapshots[network.snapshots.get_level_values(0) == peak[0]]


def _text(snapshot: Any) -> str:
    return " ".join(map(str, snapshot)) if isinstance(snapshot, tuple) else str(snapshot)


def _blanks(defaults: Any, attribute: str) -> list[object]:
    return [defaults.default[attribute]] if attribute in defaults.index else ["", 0]


def _is_active(network: Any, component: Any, snapshot: Any) -> Any:
    """With investment periods, it must also be built and not yet retired."""
    return component.get_active_assets(snapshot[0] if network.has_periods else None)


def _load_mw(network: Any) -> Any:
    """By snapshot."""
    loads = network.loads
    counts = -loads.sign * loads.active * loads.bus.isin(electric_buses(network))
    return (network.get_switchable_as_dense("Load", "p_set") * counts).sum(axis=1)


def _scenario_of_highest_load(network: Any, ledger: Ledger) -> Any:
    scenarios = {name: network.get_scenario(name) for name in network.scenarios}
    chosen = max(scenarios, key=lambda name: _load_mw(scenarios[name]).max())
    others = (quoted(str(name)) for name in scenarios if name != chosen)
    ledger.note(f"scenarios other than that of the highest load, {quoted(str(chosen))}", others)
    return scenarios[chosen]


def _refuse_unknown_buses(network: Any, ledger: Ledger) -> None:
    for component in network.components.values():
        for column in component.static.filter(regex="^bus[01]?$") if "active" in component.static else ():
            buses = component.static[column]
            for name, bus in buses[~buses.isin(network.buses.index)].items():
                place = f"{ledger.place}, {component.list_name}, {quoted(str(name))}"
                ledger.faults.add(place, f"its {column}, {quoted(str(bus))}, is not among the buses")
    ledger.faults.raise_any()
