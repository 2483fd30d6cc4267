"""The contingencies table."""

from dataclasses import replace

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.replacements import ambiguity
from tep_runner.formats.tables.table import Table
from tep_runner.problem.arrays import NONE
from tep_runner.problem.errors import InputError, did_you_mean
from tep_runner.problem.system import ALL, MAX_CONTINGENCIES, ListedContingency, System

CONTINGENCY_COLUMNS = ("contingency", "corridor or generator or bus")
_ALL_WORDS = ("all", "todos", "todas")


def read_contingencies(table: Table, system: System) -> list[ListedContingency]:
    """Rows of one name fail together. A row may name a corridor, a generator and a bus at once."""
    names, found = table.labels("contingency"), dict[str, ListedContingency]()
    corridors, counts, units, buses = (
        table.labels(each, required=False) for each in ("corridor", "circuits", "generator", "bus")
    )
    bus_of, generators = (
        {label: at for at, label in enumerate(system.buses)},
        generator_names(system) if any(units) else (),
    )
    for row, (name, place) in enumerate(zip(names, table.places(), strict=True)):
        each = found.setdefault(name, ListedContingency(name, place=place))
        if corridors[row]:
            each = each._replace(
                circuits=(
                    *each.circuits,
                    (_corridor(table, row, system, corridors[row]), _count(table, row, counts[row])),
                )
            )
        elif counts[row]:
            table.fault(row, "circuits", f"{quoted(counts[row])} needs a corridor in its row")
        if units[row] and units[row] not in generators:
            table.fault(
                row,
                "generator",
                f"{quoted(units[row])} is no generator{did_you_mean(units[row], generators)}",
            )
        if buses[row] and buses[row] not in bus_of:
            table.fault(row, "bus", f"{quoted(buses[row])} is no bus{did_you_mean(buses[row], bus_of)}")
        found[name] = each._replace(
            generators=each.generators + (units[row],) * bool(units[row]),
            buses=each.buses + ((bus_of[buses[row]],) if buses[row] in bus_of else ()),
        )
    return list(found.values())


def _corridor(table: Table, row: int, system: System, label: str) -> int:
    meant = system.corridors_meant(label)
    pair = [
        k
        for at, mark in enumerate(label)
        if mark == "-" and not meant
        for k in system.corridors_between(label[:at], label[at + 1 :])
    ]
    meant = meant or [k for k in pair if system.corridors.replaces[k] == NONE]
    if len(meant) > 1:
        table.fault(
            row,
            "corridor",
            f"{quoted(label)} {ambiguity(*meant[:2])}",
        )
    elif not meant:
        cause = f"is no corridor's name, and no row number from 1 to {system.corridors.listed_count}"
        table.fault(
            row,
            "corridor",
            f"{quoted(label)} {cause}{did_you_mean(label, filter(None, system.corridors.name))}",
        )
    return meant[0] if meant else NONE


def _count(table: Table, row: int, label: str) -> int:
    if label.lower() in _ALL_WORDS:
        return ALL
    if label and not (label.isascii() and label.isdigit() and len(label) < 4 and int(label) > 0):
        table.fault(row, "circuits", f"{quoted(label)} is neither a number of circuits from 1, nor all")
        return 1
    return int(label or 1)


def generator_names(system: System) -> set[str]:
    """What the buses table gives a bus is one generator, `at bus X`."""
    units = system.itemised().generators
    return set(units.name if units else ())


def with_contingencies(system: System, listed: list[ListedContingency], place: str) -> System:
    """After any that it has. A case's generators are then told apart, if one can be lost."""
    known = {each.name: each for each in system.contingencies}
    for each in (each for each in listed if each.name in known):
        raise InputError(
            f"{each.place}: the contingency {quoted(each.name)} is also in {known[each.name].place}"
        )
    if (count := len(known) + len(listed)) > MAX_CONTINGENCIES:
        raise InputError(f"{place}: {count:,} contingencies are past the limit of {MAX_CONTINGENCIES:,}")
    if system.breakdown and any(each.generators or each.buses for each in listed):
        system = system.itemised()
    return replace(system, contingencies=(*system.contingencies, *listed))
