"""A pandapower network as a case. docs/networks.md says what is read, and what is only named."""

import json
from dataclasses import replace
from math import sqrt
from typing import Any

import networkx as nx

from tep_runner.formats.ledger import OUT_OF_SERVICE, Ledger, Record
from tep_runner.formats.matpower.case import Case
from tep_runner.formats.tools.builder import Branch, CaseBuilder
from tep_runner.formats.tools.pandapower.elements import read_elements
from tep_runner.formats.tools.pandapower.injections import (
    GENERATORS,
    LOAD_MW,
    generator_costs,
    output_and_range_mw,
)
from tep_runner.formats.tools.pandapower.transformers import (
    SIDES,
    Bus,
    loading_share,
    three_windings,
    two_windings,
)
from tep_runner.problem.system import BASE_MVA, MAX_CIRCUITS

_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_REACTIVE_SHARE = 1 / sqrt(5)  # of a switch's impedance, at pandapower's usual R/X of 2


def read_pandapower_network(source: Any, place: str) -> Case:
    """`source` is a path or a `pandapowerNet`."""
    return replace(_Reader(source, Ledger(place)).case(), original=("pandapower", source))


class _Reader:
    def __init__(self, source: Any, ledger: Ledger) -> None:
        self._ledger, self._builder = ledger, CaseBuilder(ledger)
        self._elements = read_elements(source, ledger)
        self._buses: dict[float, Bus] = {}
        self._open_ends: dict[tuple[str, float], set[float]] = {}  # by table and index: buses switched off

    def case(self) -> Case:
        self._add_buses()
        self._ledger.faults.raise_any()  # or each row at a faulty bus would be one more
        self._add_switches()
        self._add_loads()
        self._add_generators()
        self._add_lines()
        self._add_transformers()
        self._add_impedances()
        self._add_dc_lines()
        return replace(self._builder.case(), reference_takes_surplus=True)

    def _add_buses(self) -> None:
        """Buses that a closed switch without impedance joins are one, under the first one's name."""
        records = self._elements["bus"]
        live = {index for index, record in records.items() if _in_service(record)}
        graph = nx.empty_graph(records)
        for switch in self._elements["switch"].values():
            if switch.value("et") == "b" and switch.value("closed", True) and not switch.number("z_ohm", 0):
                ends = switch.number("bus"), switch.number("element")
                if live.issuperset(ends):
                    graph.add_edge(*ends)
                    switch.use()
        names = {index: str(record.value("name", "")).strip() for index, record in records.items()}
        if len(set(names.values()) - {""}) < len(names):
            names = {index: str(index) for index in records}
        for index, record in records.items():
            if index in self._buses:
                record.use()
                record.note("buses that closed switches join to an earlier one")
                continue
            bus = Bus(self._builder.add_bus(record, names[index], index in live), record.positive("vn_kv"))
            self._builder.set_place(names[index], *self._place_of(index, record))
            self._buses |= dict.fromkeys(nx.node_connected_component(graph, index), bus)
        for record in records.values():
            record.value("vn_kv")

    def _place_of(self, index: float, record: Record) -> tuple[Any, Any]:
        """Its latitude and longitude, or None. Before pandapower 3 they have a table of their own."""
        if drawn := self._elements["bus_geodata"].get(index):
            return drawn.value("y"), drawn.value("x")
        try:
            longitude, latitude = json.loads(record.value("geo"))["coordinates"][:2]
        except (KeyError, TypeError, ValueError):
            return None, None
        return latitude, longitude

    def _ends(self, record: Record, *columns: str) -> list[Bus] | None:
        """None if one is unknown, which is a fault."""
        indices = [record.number(column) for column in columns]
        for column, index in zip(columns, indices, strict=True):
            if index not in self._buses:
                record.refuse(f"its {column}, {index:g}, is not in the table bus")
                return None
        return [self._buses[index] for index in indices]

    def _add_switches(self) -> None:
        for record in self._elements["switch"].values():
            kind, is_closed = str(record.value("et")), bool(record.value("closed", True))
            bus, element = record.number("bus"), record.number("element")
            if kind in _SWITCHED:
                record.use()
                self._open_ends.setdefault((_SWITCHED[kind], element), set()).update(
                    [] if is_closed else [bus]
                )
            elif kind == "b" and not record.is_used and (ends := self._ends(record, "bus", "element")):
                reactance_pu = _per_unit(record.number("z_ohm", 0) * _REACTIVE_SHARE, ends[0])
                branch = Branch(
                    ends[0].at, ends[1].at, reactance_pu, _mva(record.number("in_ka", 0), ends[0])
                )
                self._builder.add_switch(record, branch, is_closed)

    def _add_loads(self) -> None:
        for table, load_mw in LOAD_MW.items():
            for record in self._elements[table].values():
                if not _in_service(record):
                    record.leave_out(OUT_OF_SERVICE)
                elif ends := self._ends(record, "bus"):
                    self._builder.add_load(record, ends[0].at, load_mw(record, ends[0].base_kv))

    def _add_generators(self) -> None:
        costs, slacks = generator_costs(self._elements), []
        for table in GENERATORS:
            for index, record in self._elements[table].items():
                if ends := self._ends(record, "bus"):
                    output_mw, range_mw = output_and_range_mw(table, record)
                    cost, in_service = costs.get((table, index)), _in_service(record)
                    self._builder.add_generator(record, ends[0].at, output_mw, range_mw, in_service, cost)
                    if in_service and (table == "ext_grid" or record.value("slack")):
                        self._builder.set_reference(ends[0].at)
                        slacks.append(record)
        for record in slacks:
            record.value("va_degree")  # one slack's angle changes no flow
            if len(slacks) > 1:
                record.note("the sharing between slacks, of which the first in an island balances it")

    def _add_branch(self, table: str, index: float, record: Record, branch: Branch) -> None:
        circuits = record.number("parallel", 1)
        if circuits not in range(1, MAX_CIRCUITS + 1):
            return record.refuse(f"parallel is no whole number from 1 to {MAX_CIRCUITS}")
        in_service = _in_service(record) and not self._open_ends.get((table, index))
        self._builder.add_branch(record, branch, in_service, int(circuits))

    def _add_lines(self) -> None:
        for index, record in self._elements["line"].items():
            if ends := self._ends(record, "from_bus", "to_bus"):
                reactance_pu = _per_unit(record.number("x_ohm_per_km") * record.number("length_km"), ends[0])
                rating_mw = _mva(record.number("max_i_ka", 0), ends[0]) * loading_share(record)
                self._add_branch(
                    "line", index, record, Branch(ends[0].at, ends[1].at, reactance_pu, rating_mw)
                )

    def _add_transformers(self) -> None:
        steps = list(self._elements["trafo_characteristic_table"].values())
        for index, record in self._elements["trafo"].items():
            if ends := self._ends(record, "hv_bus", "lv_bus"):
                self._add_branch("trafo", index, record, two_windings(record, ends, steps))
        for index, record in self._elements["trafo3w"].items():
            columns = [f"{side}_bus" for side in SIDES]
            if not _in_service(record):
                record.leave_out(OUT_OF_SERVICE)
            elif ends := self._ends(record, *columns):
                star = self._builder.add_bus(record, f"star of trafo3w {index}")
                for column, leg in zip(columns, three_windings(record, ends, star, steps), strict=True):
                    is_open = record.number(column) in self._open_ends.get(("trafo3w", index), ())
                    self._builder.add_branch(record, leg, not is_open)

    def _add_impedances(self) -> None:
        for index, record in self._elements["impedance"].items():
            if ends := self._ends(record, "from_bus", "to_bus"):
                mva, reactance_pu = record.positive("sn_mva"), record.number("xft_pu")
                if record.number("xtf_pu", reactance_pu) != reactance_pu:
                    record.note("the xtf_pu of impedances that differ by direction")
                branch = Branch(ends[0].at, ends[1].at, reactance_pu * BASE_MVA / mva, mva)
                self._add_branch("impedance", index, record, branch)

    def _add_dc_lines(self) -> None:
        for record in self._elements["dcline"].values():
            if ends := self._ends(record, "from_bus", "to_bus"):
                scheduled_mw = record.number("p_mw", 0)
                most_mw = record.number("max_p_mw", abs(scheduled_mw))
                range_mw = (-most_mw, 0.0) if scheduled_mw < 0 else (0.0, most_mw)
                self._builder.add_link(record, ends[0].at, ends[1].at, range_mw, _in_service(record))


def _in_service(record: Record) -> bool:
    return bool(record.value("in_service", True))


def _per_unit(ohms: float, bus: Bus) -> float:
    return ohms * BASE_MVA / (bus.base_kv * bus.base_kv)


def _mva(current_ka: float, bus: Bus) -> float:
    return sqrt(3) * bus.base_kv * current_ka
