"""PSS/E's contingency descriptions (.con), for a case whose buses have its numbers."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from tep_runner.formats.faults import quoted
from tep_runner.formats.matpower.reader import MatpowerSource
from tep_runner.formats.text import read_text
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import ListedContingency, System

log = logging.getLogger(__name__)

_TOKEN = re.compile(
    r"""'([^']*)'|"([^"]*)"|((?:/|!|#\s).*)|((?:(?!/\*)[^\s,'"])+)"""
)  # the third is a comment
_MOST_SHOWN = 50
_VERB, _BUS = r"(?:OPEN|DISCONNECT|TRIP)", r"(?:BUS )?(\S+)"
_CIRCUIT = r"(?: (?:CIRCUIT|CKT|CIRCUITS|CK|ID) (\S+))?"
_BRANCH = re.compile(rf"{_VERB} (?:BRANCH|LINE) (?:FROM )?{_BUS} TO {_BUS}(?: TO {_BUS})?{_CIRCUIT}")
_WINDING = re.compile(rf"{_VERB} THREEWINDING (?:AT|FROM) {_BUS} TO {_BUS} TO {_BUS}{_CIRCUIT}")
_WHOLE_BUS = re.compile(rf"{_VERB} BUS (\S+)")
_MACHINE = re.compile(rf"(?:REMOVE|{_VERB}) (?:MACHINE|UNIT) (\S+) (?:FROM|AT) {_BUS}")


class _Lacking(Exception):
    """The case has no such element in service."""


class _Elements:
    """The case's, by bus numbers and ids in capitals."""

    def __init__(self, system: System) -> None:
        rows, numbers = system.corridors, [label.partition(" node ")[0].upper() for label in system.buses]
        self._buses: dict[str, list[int]] = {}  # a substation's switches may split one
        for bus, number in enumerate(numbers):
            self._buses.setdefault(number, []).append(bus)
        self._branches: dict[tuple[frozenset[str], str], int] = {}
        self._windings: dict[tuple[frozenset[str], str], dict[str, int]] = {}
        for row in range(rows.listed_count):
            start, end = numbers[rows.from_bus[row]], numbers[rows.to_bus[row]]
            circuit = rows.name[row].removeprefix(f"{system.corridor_name(row)}-").upper()
            self._branches.setdefault((frozenset((start, end)), circuit), row)
            if star := re.fullmatch(r"T-(\d+)-(\d+)-(\d+)-(.*)", end):
                self._windings.setdefault((frozenset(star.groups()[:3]), star[4]), {})[start] = row
        self._machines = _machines(system, numbers)

    def added(self, to: ListedContingency, command: str) -> ListedContingency | None:
        """None for a command that is not modelled."""
        try:
            if (found := _BRANCH.fullmatch(command)) and not found[3]:
                rows = [self._branches[_key(found[1], found[2], circuit=found[4])]]
            elif found:
                rows = list(self._windings[_key(*found.groups()[:3], circuit=found[4])].values())
            elif found := _WINDING.fullmatch(command):
                rows = [self._windings[_key(*found.groups()[:3], circuit=found[4])][_number(found[1])]]
            elif found := _WHOLE_BUS.fullmatch(command):
                return to._replace(buses=(*to.buses, *self._buses[_number(found[1])]))
            elif found := _MACHINE.fullmatch(command):
                return to._replace(generators=(*to.generators, self._machines[_number(found[2]), found[1]]))
            else:
                return None
        except KeyError:
            raise _Lacking from None
        return to._replace(circuits=tuple(dict.fromkeys([*to.circuits, *((row, 1) for row in rows)])))


def _machines(system: System, numbers: list[str]) -> dict[tuple[str, str], str]:
    """Their names. Without PSS/E's ids, they count from 1 at each bus. With those, any other has its name."""
    units, machines, seen = system.itemised().generators, dict[tuple[str, str], str](), Counter[int]()
    ids = system.source.rows["gen"].labels if isinstance(system.source, MatpowerSource) else []
    id_of = {f"G{row + 1}": each for row, each in enumerate(ids)}
    for name, bus in dict.fromkeys(zip(units.name, units.bus.tolist(), strict=True)) if units else ():
        seen[bus] += 1
        machines.setdefault((numbers[bus], id_of.get(name, name if ids else str(seen[bus])).upper()), name)
    return machines


def _number(bus: str) -> str:
    return bus.lstrip("-0") if re.fullmatch(r"-?\d+", bus) else bus


def _key(*buses: str, circuit: str | None) -> tuple[frozenset[str], str]:
    return frozenset(map(_number, buses)), circuit or "1"


def is_con_file(path: Path) -> bool:
    """By its suffix or, if it is saved as text, by its first and last words."""
    if path.suffix.lower() != ".txt":
        return path.suffix.lower() == ".con"
    text = read_text(path)
    return all(re.search(rf"(?im)^ *{words}", text) for words in (r"CONTINGENCY +\S", r"END\b"))


def read_con_file(path: Path, system: System) -> tuple[list[ListedContingency], list[str]]:
    """Also each thing that is not modelled. A contingency with an unknown command is left out whole."""
    elements, listed, unmodelled, uses = _Elements(system), [], list[str](), Counter[str]()
    for row, words, body in _blocks(path):
        if body is None:
            unmodelled.append(f"{quoted(' '.join(words))} in row {row}, a command outside a contingency")
            continue
        name = " ".join(" ".join(words[1:]).split()) or f"row {row}"
        uses[name] += 1
        while uses[name] > 1:
            uses[name := f"{name} ({uses[name]})"] += 1
        each, is_modelled = ListedContingency(name, place=f"{path}, row {row}"), True
        for number, command in body:
            where = f"{quoted(command)} in row {number}"
            try:
                if (more := elements.added(each, command)) is None:
                    unmodelled.append(f"contingency {name!r}, which is left out for its command {where}")
                each, is_modelled = more or each, is_modelled and more is not None
            except _Lacking:
                unmodelled.append(
                    f"{where}, of contingency {name!r}: the case has no such element in service"
                )
        listed += [each] * is_modelled
    if not uses and not unmodelled:
        raise InputError(f"{path}: has no CONTINGENCY")
    if unmodelled:
        hidden = len(unmodelled) - _MOST_SHOWN
        more_text = [f"... and {hidden:,} more, which the study's assumptions list"] * (hidden > 0)
        log.warning("%s: not modelled:%s", path, "\n  ".join(["", *unmodelled[:_MOST_SHOWN], *more_text]))
    return listed, unmodelled


def _blocks(path: Path) -> Iterator[tuple[int, list[str], list[tuple[int, str]] | None]]:
    """Each contingency's row, first line and commands, in capitals. Any other line comes with None."""
    head: tuple[int, list[str]] | None = None
    body: list[tuple[int, str]] = []
    for row, line in enumerate(read_text(path).split("\n"), 1):
        words = [
            (each[1] or each[2] or each[4] or "").strip() for each in _TOKEN.finditer(line) if not each[3]
        ]
        keyword = words[0].upper() if words else "COM"
        if keyword == "CONTINGENCY" and head:
            raise InputError(f"{path}, row {row}: the contingency from row {head[0]} has no END")
        if keyword == "CONTINGENCY":
            head, body = (row, words), []
        elif keyword == "END" and head:
            yield *head, body
            head = None
        elif keyword not in ("COM", "END") and not keyword.startswith(("#", "@!")):
            if head is None:
                yield row, words, None
            body.append((row, " ".join(words).upper()))
    if head:
        raise InputError(f"{path}: the contingency from row {head[0]} has no END; is the file cut off?")
