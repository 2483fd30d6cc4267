"""The rule of every reader: a record of a file is modelled, or named in a warning, or refused by name.

A reader enters each record in a `Ledger` before it knows what the record is. Whatever it has not used by
the end is named, and so is each field of a used record that holds something and was never asked for. A
section, component or attribute that no reader has heard of is therefore named too.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from tep_runner.formats.faults import Faults, quoted
from tep_runner.problem.errors import first_few

OUT_OF_SERVICE = "out of service"
Key = tuple[str, Any]  # by which another tool finds an element: its table, and its index there


class Ledger:
    def __init__(self, place: str) -> None:
        self.place, self.faults = place, Faults()
        self._records: list[Record] = []
        self._notes: defaultdict[str, list[str]] = defaultdict(list)

    def enter(
        self, kind: str, name: str, fields: Mapping[str, Any] | None = None, filled: Collection[str] = ()
    ) -> "Record":
        """`kind` is a plural. `filled` are the fields that it would be wrong to pass over in silence."""
        self._records.append(Record(self, kind, name, fields or {}, filled))
        return self._records[-1]

    def note(self, what: str, names: Iterable[str]) -> None:
        """Name something that is left out, or is modelled other than as the file has it."""
        for name in names:
            self._notes[what].append(name)

    def unmodelled(self) -> list[str]:
        """One line for each kind of thing that was read and not used, with a count and the first names."""
        unused, unread = defaultdict[str, list[str]](list), defaultdict[str, dict[str, None]](dict)
        for record in self._records:
            if record.is_used:
                unread[record.kind].update(record.unread)
            else:
                unused[f"{record.kind} {record.why_unused}".strip()].append(record.name)
        named = [*unused.items(), *self._notes.items()]
        return [
            *(f"{what} ({len(names):,}): {first_few(names)}" for what, names in named),
            *(f"the {', '.join(list(fields)[:60])} of {kind}" for kind, fields in unread.items() if fields),
        ]


class Record:
    """One bus, line, generator or other thing of a file. It remembers which of its fields were asked for."""

    def __init__(
        self, ledger: Ledger, kind: str, name: str, fields: Mapping[str, Any], filled: Collection[str]
    ) -> None:
        self._ledger, self._fields = ledger, fields
        self.kind, self.name = kind, name
        self.key: Key = kind, name
        self.unread = dict.fromkeys(filled)
        self.is_used, self.why_unused = False, ""

    def value(self, field: str, default: Any = None) -> Any:
        self.unread.pop(field, None)
        value = self._fields.get(field)
        return default if value is None or (isinstance(value, float) and math.isnan(value)) else value

    def peek(self, field: str) -> str:
        """As a text, and without counting it as read."""
        value = self._fields.get(field)
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.15g}"
        return "" if value is None else " ".join(str(value).split())

    def number(self, field: str, default: float | None = None) -> float:
        """Without a `default`, a blank is a fault. A field at fault gives nan."""
        value = self.value(field, default)
        if isinstance(value, int | float):
            return float(value)
        self.refuse(f"{field} is missing" if value is None else f"{field} {quoted(str(value))} is no number")
        return math.nan

    def positive(self, field: str, default: float | None = None) -> float:
        if (value := self.number(field, default)) <= 0:
            self.refuse(f"{field} is {value:g}, and must be above 0")
            return math.nan
        return value

    def use(self) -> None:
        self.is_used = True

    def leave_out(self, why: str) -> None:
        self.is_used, self.why_unused = False, why

    def note(self, what: str) -> None:
        self._ledger.note(what, [self.name])

    def refuse(self, cause: str) -> None:
        self._ledger.faults.add(f"{self._ledger.place}, {self.kind}, {self.name}", cause)
