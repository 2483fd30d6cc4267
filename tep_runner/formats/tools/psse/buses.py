"""The buses of a .raw file, split where a substation's open breakers part them."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from tep_runner.formats.ledger import Record
from tep_runner.formats.tools.builder import Branch, CaseBuilder
from tep_runner.formats.tools.psse.lines import Line
from tep_runner.formats.tools.psse.sections import Entry, RawFile, text_of

LOAD_BUS, _SWING_BUS, _DISCONNECTED = 1, 3, 4
# The codes of a substation's terminals that lead to other buses.
_BRANCH_CODES = ("B", "2", "3")
_CONNECTING_CODES = (*_BRANCH_CODES, "D", "V", "N", "A")


class Bus(NamedTuple):
    at: int  # in the builder
    base_kv: float
    code: float  # IDE


class _Terminal(NamedTuple):
    """The end of a piece of equipment, as both its own record and a substation's identify it."""

    bus: float
    code: str
    other_buses: frozenset[float]
    identifier: str


class Buses:
    def __init__(self, raw: RawFile, builder: CaseBuilder) -> None:
        self._raw, self._builder = raw, builder
        self._by_number: dict[float, Bus] = {}
        self._moved: dict[_Terminal, int] = {}  # to a part of their bus that stands apart
        self._seen: set[tuple[str, frozenset[float], str]] = set()
        for entry in raw.sections["buses"]:
            self._add(entry.record)
        for entry in raw.sections["substations"]:
            self._add_substation(entry)

    def ends(self, record: Record, fields: str, code: str, is_needed: bool) -> list[Bus] | None:
        """The buses that these fields name. An unknown one gives None, and a fault if it `is_needed`.

        `code` is the letter that a substation has for this kind of equipment.
        """
        numbers = [abs(record.number(field)) for field in fields.split()]  # a minus marks the metered end
        identifier = _identifier(record)
        if (key := (code, frozenset(numbers), identifier)) in self._seen:
            record.note(f"{record.kind} that repeat an identifier, and are taken as further ones")
        self._seen.add(key)
        if found := self.known(record, numbers, code):
            return found
        for number in numbers:
            if is_needed and number >= 0 and number not in self._by_number:
                record.refuse(f"bus {number:.15g} is not in the bus data")
        return None

    def known(self, record: Record, numbers: list[float], code: str) -> list[Bus] | None:
        """The same for equipment that is left out, and named, if it is at an unknown bus."""
        if not self._by_number.keys() >= set(numbers):
            record.leave_out("at buses that the file lacks")
            return None
        found, identifier = [], _identifier(record)
        for number in numbers:
            others = frozenset(numbers) - {number} if code in _BRANCH_CODES else frozenset()
            bus = self._by_number[number]
            found.append(
                bus._replace(at=self._moved.get(_Terminal(number, code, others, identifier), bus.at))
            )
        return found

    def _add(self, record: Record) -> None:
        number, code = record.number("I"), record.number("IDE", LOAD_BUS)
        code = abs(code)  # PSS/E marks a generator bus at its reactive limit with a minus
        if number in self._by_number:
            return record.refuse("repeats an earlier bus's number")
        if number < 1 or number % 1 > 0:
            record.refuse("I is no whole number from 1")
        if code > 7 or code < 1 or code % 1 > 0:  # 5 to 7 are 1 to 3 at the boundary of an equivalent
            record.refuse(f"IDE {code:g} is no type of bus; is the version in the header right?")
        at = self._builder.add_bus(record, text_of(number), in_service=code != _DISCONNECTED)
        self._builder.add_load(record, at, record.number("GL", 0))
        if code % 4 == _SWING_BUS:
            self._builder.set_reference(at)
        self._by_number[number] = Bus(at, record.number("BASKV", 0), code)

    def _add_substation(self, entry: Entry) -> None:
        """Nodes that closed devices join are one bus. Devices have no rating here, and do not fail."""
        cuts = [0, *(at for at, line in enumerate(entry.lines) if line.ends_section)]
        node_lines, device_lines, terminal_lines = (entry.lines[a + 1 : b] for a, b in pairwise(cuts))
        nodes = [self._raw.part(entry, "substation nodes", line) for line in node_lines]
        bus_of = {node.number("NI"): node.number("I") for node in nodes}
        live = {node.number("NI") for node in nodes if node.number("STATUS", 1)}
        graph, couplers = nx.empty_graph(bus_of), []
        for line in device_lines:
            device = self._raw.part(entry, "substation switching devices", line)
            one, other = device.number("NI"), device.number("NJ")
            if device.number("STATUS", 1) and {one, other} <= live:
                if bus_of[one] == bus_of[other]:
                    graph.add_edge(one, other)
                else:
                    couplers.append((one, other))
        if not self._by_number.keys() >= set(bus_of.values()):
            return entry.record.leave_out("at buses that the file lacks")
        terminals = defaultdict[object, list[_Terminal]](list)
        for line in terminal_lines:
            if len(line.fields) > 3:
                terminals[line.fields[1]].append(_terminal(line))
        coupled = {node for pair in couplers for node in pair}
        at_node = self._split(entry.record, bus_of, list(nx.connected_components(graph)), terminals, coupled)
        for one, other in couplers:
            self._builder.add_switch(entry.record, Branch(at_node[one], at_node[other], 0, 0), is_closed=True)
        entry.record.use()
        entry.record.note("the ratings and outages of the breakers within substations")

    def _split(
        self,
        record: Record,
        bus_of: dict[float, float],
        parts: list[set[float]],
        terminals: defaultdict[object, list[_Terminal]],
        coupled: set[float],
    ) -> dict[float, int]:
        """The builder's bus for each node. A bus's part with most connections keeps its number."""
        own = [[terminal for node in part for terminal in terminals[node]] for part in parts]
        reach = [
            sum(each.code in _CONNECTING_CODES for each in held) + len(part & coupled)
            for part, held in zip(parts, own, strict=True)
        ]
        at_node, taken = dict[float, int](), set()
        for index in sorted(range(len(parts)), key=lambda index: (-reach[index], -len(own[index]))):
            part, held = parts[index], own[index]
            bus = self._by_number[number := bus_of[min(part)]]
            at = bus.at
            if number in taken and (held or reach[index]):
                is_live = bus.code != _DISCONNECTED and reach[index] > 0
                at = self._builder.add_bus(record, f"{text_of(number)} node {text_of(min(part))}", is_live)
                if bus.code % 4 == _SWING_BUS and any(each.code == "M" for each in held):
                    self._builder.set_reference(at)
                self._moved |= dict.fromkeys(held, at)
            taken.add(number)
            at_node |= dict.fromkeys(part, at)
        return at_node


def _identifier(record: Record) -> str:
    return text_of(record.value("CKT") or record.value("ID") or record.value("NAME")) or "1"


def _terminal(line: Line) -> _Terminal:
    """From the fields: bus, node, code, the other buses of a branch, identifier."""
    bus, _, code, *others, identifier = line.fields
    numbers = frozenset(abs(each) for each in others if isinstance(each, float) and each)
    return _Terminal(bus if isinstance(bus, float) else 0.0, text_of(code), numbers, text_of(identifier))
