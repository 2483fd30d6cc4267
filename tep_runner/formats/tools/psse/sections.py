"""A .raw file as its sections, each a list of entries. Nothing here knows what the numbers mean."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from tep_runner.formats.faults import quoted
from tep_runner.formats.ledger import Ledger, Record
from tep_runner.formats.tools.psse.layout import VERSIONS, field_names, kind_labelled, section_kinds
from tep_runner.formats.tools.psse.lines import Field, Line, Lines
from tep_runner.problem.errors import InputError
from tep_runner.problem.system import MAX_BUSES, MAX_CORRIDORS

_FIELDS_OF_A_BUS_IN_30 = 11
_MOST_ENTRIES = {"buses": MAX_BUSES, "branches": MAX_CORRIDORS, "transformers": MAX_CORRIDORS}
_ENDING, _BEGINNING = (re.compile(rf"{word}\s+([^,]{{1,60}}?)\s+DATA", re.I) for word in ("END OF", "BEGIN"))
_IDENTIFYING = ("I", "J", "K")


class Entry(NamedTuple):
    """What PSS/E calls a record. A transformer or a DC line takes several lines."""

    record: Record  # of its first line
    lines: list[Line]


class RawFile:
    def __init__(self, text: str, ledger: Ledger) -> None:
        self._ledger, self._lines = ledger, Lines(ledger.place, text)
        self.sections: defaultdict[str, list[Entry]] = defaultdict(list)
        self.base_mva, self.version = self._read_header()
        self._read_sections()

    def part(self, entry: Entry, kind: str, line: Line) -> Record:
        """A further line of an entry, which is used if the entry is."""
        record = self._enter(entry.record.kind, entry.record.name, kind, line)
        record.use()
        return record

    def _read_header(self) -> tuple[float, int]:
        header = self._lines.take("its header")
        change_code, base_mva, revision = [*header.fields, None, None][:3]
        place = f"{self._ledger.place}, row {header.row}"
        if change_code not in (0, 1, None) or isinstance(base_mva, str) or not 0 < (base_mva or 100) < 1e9:
            raise InputError(f"{place}: is no PSS/E header, which begins as in `0, 100.0, 33`")
        if change_code:
            self._ledger.note("the case that this file is to be added to, by IC = 1", [f"row {header.row}"])
        for _ in range(2):
            self._lines.take("its two lines of title", may_be_blank=True)
        self._read_system_wide_data()
        first_bus = self._lines.peek()
        if not isinstance(revision, float) or not revision:
            if first_bus and isinstance([*first_bus.fields, ""][1], float):
                raise InputError(f"{place}: this looks older than PSS/E 30; save it in version 30 to 35")
            revision = 30 if first_bus and len(first_bus.fields) == _FIELDS_OF_A_BUS_IN_30 else 33
        if int(min(revision, 999)) not in VERSIONS:
            raise InputError(f"{place}: PSS/E version {revision:g} is not read; save it in version 30 to 35")
        return float(base_mva or 100), int(revision)

    def _read_system_wide_data(self) -> None:
        """Options of PSS/E's solvers, each beginning with a word. They are there from version 34."""
        while (line := self._lines.peek()) and line.first_word[0].isalpha() and not line.ends_file:
            self._ledger.enter("system-wide options", quoted(self._lines.take("").first_word))
        if line and line.first_word == "0":
            self._lines.take("")

    def _read_sections(self) -> None:
        due, comment = section_kinds(self.version), ""
        while (line := self._lines.peek()) and not line.ends_file:
            kind = self._next_kind(due, comment, is_empty=line.ends_section)
            if kind in due:
                due = due[due.index(kind) + 1 :]
            comment = self._read_section(kind)
        if line is None and "transformers" in due:
            self._lines.take(f"the network, before its {due[0]}")
        for after in list(self._lines.ahead())[1:]:
            self._ledger.enter("lines after the closing Q", f"row {after.row}")

    def _next_kind(self, due: list[str], comment_before: str, is_empty: bool) -> str:
        """Sections go by their order. A comment overrules it, as programs drop and add sections."""
        ends = self._lines.ahead(only_section_ends=True)
        own_end = next(ends, None)
        found = _BEGINNING.search(comment_before) or (own_end and _ENDING.search(own_end.comment))
        label = found[1] if found else ""
        labelled = kind_labelled(label)
        if labelled and (labelled in due or labelled not in self.sections):
            if not is_empty and due[:1] != [labelled]:
                what = f"the order of version {self.version}'s sections, which the file's comments overrule"
                self._ledger.note(what, [labelled])
            return labelled
        later = (kind_labelled(each[1]) for end in ends if (each := _ENDING.search(end.comment)))
        if due and (labelled or not label or due[0] not in later):
            return due[0]
        return f"records of an unknown section {quoted(label) if label else 'at the end'}"

    def _read_section(self, kind: str) -> str:
        """Returns the comment on its last line."""
        entries, further_lines = self.sections[kind], _FURTHER_LINES.get(kind)
        while line := self._lines.peek():
            if line.ends_file:
                return ""
            self._lines.take("")
            if line.ends_section:
                return line.comment
            record = self._enter(kind, self._name(kind, line), kind, line)
            further = further_lines(self._lines, line, f"the {kind}' {record.name}") if further_lines else []
            entries.append(Entry(record, [line, *further]))
            if len(entries) > (most := _MOST_ENTRIES.get(kind, len(entries))):
                raise InputError(f"{self._ledger.place}: past the limit of {most:,} {kind}")
        return self._lines.take(f"its {kind}").comment

    def _name(self, kind: str, line: Line) -> str:
        """As in `4-7 '1' in row 52`."""
        fields = dict(zip(field_names(kind, self.version), line.fields, strict=False))
        buses = "-".join(text_of(fields[each]).lstrip("-") for each in _IDENTIFYING if fields.get(each))
        own = next((text_of(fields[each]) for each in ("ID", "CKT", "NAME") if fields.get(each)), "")
        return " ".join(
            filter(None, [buses[:40], own and quoted(own), "in" * bool(buses or own), f"row {line.row}"])
        )

    def _enter(self, kind: str, name: str, layout: str, line: Line) -> Record:
        fields = dict(zip(field_names(layout, self.version), line.fields, strict=False))
        filled = [each for each, value in fields.items() if value and each not in ("-", "ID", "CKT", "NAME")]
        return self._ledger.enter(kind, name, fields, filled)


def text_of(field: Field) -> str:
    """An identifier may be written as a number."""
    return f"{field:.15g}" if isinstance(field, float) else field or ""


def _count(line: Line, at: int) -> int:
    field = line.fields[at] if at < len(line.fields) else None
    return int(min(field, 10**6)) if isinstance(field, float) and field > 0 else 0


def _taken(lines: Lines, count: int, within: str) -> list[Line]:
    return [lines.take(within) for _ in range(count)]


def _of_transformer(lines: Lines, first: Line, within: str) -> list[Line]:
    has_third_winding = any(first.fields[2:3])
    return [lines.take(within, may_be_blank=True) for _ in range(3 + has_third_winding)]


def _of_dc_line(lines: Lines, first: Line, within: str) -> list[Line]:
    return _taken(lines, 2, within)


def _of_multi_terminal_line(lines: Lines, first: Line, within: str) -> list[Line]:
    return _taken(lines, sum(_count(first, at) for at in (1, 2, 3)), within)


def _of_correction_table(lines: Lines, first: Line, within: str) -> list[Line]:
    """From version 34, lines of six points go on until a point of zeros."""
    taken = [first]
    while len(taken[-1].fields) in (18, 19) and any(taken[-1].fields[-3:]):
        if (line := lines.peek()) is None or len(line.fields) % 3:
            break
        taken.append(lines.take(within))
    return taken[1:]


def _of_gne_device(lines: Lines, first: Line, within: str) -> list[Line]:
    """Its values follow, up to the next line that begins with a name, a model and a count of buses."""
    taken = []
    while (line := lines.peek()) and not line.ends_section:
        if list(map(type, line.fields[:3])) == [str, str, float]:
            break
        taken.append(lines.take(within))
    return taken


def _of_induction_machine(lines: Lines, first: Line, within: str) -> list[Line]:
    """Its equivalent circuit may follow on lines of its own, which begin with no bus number."""
    taken = []
    while (line := lines.peek()) and "." in line.first_word:
        taken.append(lines.take(within))
    return taken


def _of_substation(lines: Lines, first: Line, within: str) -> list[Line]:
    """Its nodes, switching devices and terminals, each with the line that ends them."""
    taken, ends = [], 0
    while ends < 3:
        taken.append(lines.take(within))
        ends += taken[-1].ends_section
    return taken


_FURTHER_LINES: dict[str, Callable[[Lines, Line, str], list[Line]]] = {
    "transformers": _of_transformer,
    "two-terminal DC lines": _of_dc_line,
    "VSC DC lines": _of_dc_line,
    "multi-terminal DC lines": _of_multi_terminal_line,
    "impedance correction tables": _of_correction_table,
    "GNE devices": _of_gne_device,
    "induction machines": _of_induction_machine,
    "substations": _of_substation,
}
