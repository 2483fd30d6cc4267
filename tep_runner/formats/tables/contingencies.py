"""The contingencies table."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.replacements import ambiguity
from tep_runner.formats.tables.table import Table
from tep_runner.formats.tables.units import plain
from tep_runner.problem.arrays import NONE
from tep_runner.problem.errors import InputError, did_you_mean
from tep_runner.problem.system import ALL, MAX_CONTINGENCIES, ListedContingency, System

CONTINGENCY_COLUMNS = ("contingency", "corridor or generator or bus")
_ALL_WORDS = ("all", "todos", "todas")
_MOST_HINTS = 10  # each is a search of all names


def read_contingencies(table: Table, system: System) -> list[ListedContingency]:
    """Rows of one name fail together. A row may name a corridor, a generator and a bus at once."""
    names, found = table.labels("contingency"), dict[str, ListedContingency]()
    _check_size(len(set(names)), table.place)
    corridors, counts, units, buses = (
        table.labels(each, required=False) for each in ("corridor", "circuits", "generator", "bus")
    )
    bus_of = {label: at for at, label in enumerate(system.buses)}
    buses_of_unit = _generator_buses(system) if any(units) else {}
    hints = count(_MOST_HINTS, -1)

    def hint(label: str, known: Iterable[str]) -> str:
        return did_you_mean(label, filter(None, known)) if next(hints) > 0 else ""

    for row, (name, place) in enumerate(zip(names, table.places(), strict=True)):
        each = found.setdefault(name, ListedContingency(name, place=place))
        if corridors[row]:
            lost = _corridor(table, row, system, corridors[row], hint), _count(table, row, counts[row])
            each = each._replace(circuits=(*each.circuits, lost))
        elif counts[row]:
            table.fault(row, "circuits", f"{quoted(counts[row])} needs a corridor in its row")
        if units[row] and units[row] not in buses_of_unit:
            table.fault(
                row, "generator", f"{quoted(units[row])} is no generator{hint(units[row], buses_of_unit)}"
            )
        if buses[row] and buses[row] not in bus_of:
            table.fault(row, "bus", f"{quoted(buses[row])} is no bus{hint(buses[row], bus_of)}")
        found[name] = each._replace(
            generators=each.generators + (units[row],) * bool(units[row]),
            buses=each.buses + ((bus_of[buses[row]],) if buses[row] in bus_of else ()),
        )
    _warn_of_slips(table, names, [buses_of_unit.get(each, set()) for each in units], buses)
    return list(found.values())


def _warn_of_slips(table: Table, names: list[str], unit_buses: list[set[str]], buses: list[str]) -> None:
    """Each makes another event than was likely meant."""
    spelling_of: dict[str, str] = {}
    keys = (re.sub(r"\s+|\W+$", "", plain(name)) for name in names)
    table.warn(
        [spelling_of.setdefault(key, name) != name for key, name in zip(keys, names, strict=True)],
        "contingency",
        "is spelt nearly as an earlier name, but only rows of the very same name fail together",
    )
    table.warn(
        [bus in own for bus, own in zip(buses, unit_buses, strict=True)],
        "bus",
        "fails whole, and its load is lost with it; for the generator alone, leave it blank",
    )
    table.warn(
        [len(own) > 1 for own in unit_buses], "generator", "is a name at several buses, and all those fail"
    )


def _corridor(
    table: Table, row: int, system: System, label: str, hint: Callable[[str, Iterable[str]], str]
) -> int:
    meant = system.corridors_meant(label)
    pair = [
        k
        for at, mark in enumerate(label)
        if mark == "-" and not meant
        for k in system.corridors_between(label[:at], label[at + 1 :])
    ]
    meant = meant or [k for k in pair if system.corridors.replaces[k] == NONE]
    if len(meant) > 1:
        table.fault(row, "corridor", f"{quoted(label)} {ambiguity(*meant[:2])}")
    elif not meant:
        cause = f"is no corridor's name, and no row number from 1 to {system.corridors.listed_count}"
        table.fault(row, "corridor", f"{quoted(label)} {cause}{hint(label, system.corridors.name)}")
    return meant[0] if meant else NONE


def _count(table: Table, row: int, label: str) -> int:
    if label.lower() in _ALL_WORDS:
        return ALL
    if label and not (label.isascii() and label.isdigit() and len(label) < 4 and int(label) > 0):
        table.fault(row, "circuits", f"{quoted(label)} is neither a number of circuits from 1, nor all")
        return 1
    return int(label or 1)


def _generator_buses(system: System) -> dict[str, set[str]]:
    """By name. What the buses table gives a bus is one generator, `at bus X`."""
    units, buses = system.itemised().generators, dict[str, set[str]]()
    for name, bus in zip(units.name, units.bus.tolist(), strict=True) if units else ():
        buses.setdefault(name, set()).add(system.buses[bus])
    return buses


def _check_size(contingency_count: int, place: str) -> None:
    if contingency_count > MAX_CONTINGENCIES:
        raise InputError(
            f"{place}: {contingency_count:,} contingencies are past the limit of {MAX_CONTINGENCIES:,}"
        )


def with_contingencies(system: System, listed: list[ListedContingency], place: str) -> System:
    """After any that it has. A case's generators are then told apart, if one can be lost."""
    known = {each.name: each for each in system.contingencies}
    for each in (each for each in listed if each.name in known):
        raise InputError(
            f"{each.place}: the contingency {quoted(each.name)} is also in {known[each.name].place}"
        )
    _check_size(len(known) + len(listed), place)
    if system.breakdown and any(each.generators or each.buses for each in listed):
        system = system.itemised()
    return replace(system, contingencies=(*system.contingencies, *listed))
