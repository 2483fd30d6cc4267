"""The corridors' names, and the column `replaces`, which refers to them across tables."""

import logging
from dataclasses import replace

import numpy as np

from tep_runner.formats.faults import quoted
from tep_runner.formats.tables.table import Table
from tep_runner.problem.arrays import NONE, Bools
from tep_runner.problem.corridors import labels_of
from tep_runner.problem.errors import did_you_mean
from tep_runner.problem.system import System

log = logging.getLogger(__name__)


def with_replacements(system: System, tables: list[Table], first: int) -> System:
    """The `tables` gave the system's corridors from row `first` on."""
    rows, cells = system.corridors, [(table, row) for table in tables for row in range(len(table))]
    labels = [label for table in tables for label in table.labels("replaces", required=False)]
    is_replacement = rows.replaces != NONE
    is_replacement[first : first + len(cells)] = [bool(label) for label in labels]
    system = _with_unique_names(system, cells, first, is_strict=any(labels) or first > 0)
    replaces = rows.replaces.copy()
    for option, ((table, row), label) in enumerate(zip(cells, labels, strict=True), first):
        try:
            replaces[option] = _replaced(system, option, label, is_replacement) if label else NONE
        except ValueError as error:
            table.fault(row, "replaces", f"{quoted(label)} {error}")
    # A search takes its scales from all rows, so those without a circuit get the one that they take out.
    like = np.where(
        ~rows.has_circuit & (replaces != NONE) & ~rows.is_link[replaces], replaces, np.arange(len(rows))
    )
    rows = replace(
        system.corridors,
        replaces=replaces,
        reactance_pu=rows.reactance_pu[like],
        rating_mw=rows.rating_mw[like],
    )
    return replace(system, corridors=rows)


def _with_unique_names(system: System, cells: list[tuple[Table, int]], first: int, is_strict: bool) -> System:
    """Tables that never refer to a name may repeat one, as they could before names were read."""
    rows, own = system.corridors, range(first, first + len(cells))
    first_with = {name: at for at, name in enumerate(rows.name) if at not in own}
    for at, (table, row) in zip(own, cells, strict=True):
        if (name := rows.name[at]) and first_with.setdefault(name, at) != at:
            cause = f"{quoted(name)} is also the name in {rows.place[first_with[name]] or 'the case'}"
            if not is_strict:
                log.warning("%s: names are not read, since %s", rows.place[at], cause)
                return replace(system, corridors=replace(rows, name=labels_of([""] * len(rows))))
            table.fault(row, "name", cause)
    return system


def _replaced(system: System, option: int, label: str, is_replacement: Bools) -> int:
    """Raises ValueError with the rest of a sentence about the label."""
    rows, found = system.corridors, system.corridors_meant(label)
    if not found:
        raise ValueError(
            f"is no corridor's name, and no row number from 1 to {rows.listed_count}"
            + did_you_mean(label, filter(None, rows.name))
        )
    ends = {rows.from_bus[option], rows.to_bus[option]}
    beside = [each for each in found if {rows.from_bus[each], rows.to_bus[each]} == ends]
    if not beside and min(ends) >= 0:
        raise ValueError(
            f"joins {system.corridor_name(found[0])}, and this row {system.corridor_name(option)}; "
            "a replacement must join the same buses"
        )
    old, *others = [each for each in beside if rows.existing[each] > 0] or beside or found
    faults = {
        ambiguity(old, max(others, default=0)): others,
        "is this row itself": old == option,
        "is a replacement itself, which cannot be replaced": is_replacement[old],
        "has no existing circuit to replace": rows.existing[old] == 0 and rows.max_new[option] > 0,
        "is replaced by a row with existing circuits; put those in a row of their own": rows.existing[option]
        > 0,
    }
    for cause in (cause for cause, is_so in faults.items() if is_so):
        raise ValueError(cause)
    return old


def ambiguity(one: int, other: int) -> str:
    """The rest of a sentence about a label that fits both of these corridors."""
    return f"fits corridors {one + 1} and {other + 1}; write 'row {one + 1}' or 'row {other + 1}'"
