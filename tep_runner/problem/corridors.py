"""The rows that a plan chooses among: corridors, what may replace their circuits, and projects."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from tep_runner.problem.arrays import NONE, Bools, Floats, Ints, Labels, first_alike
from tep_runner.problem.generators import NO_PROFILE

OPEN, PROJECT = "open", "project"  # the kinds of row that have no circuit
# The optional columns that describe a circuit, and so mean nothing in those rows.
CIRCUIT_COLUMNS = (
    "shift_deg",
    "emergency_rating_mw",
    "angle_min_deg",
    "angle_max_deg",
    "reverse_rating_mw",
    "max_shift_deg",
)
MAX_SHIFT_DEG = 90.0
NEVER = 10_000  # in place of a stage


USUAL_COLUMNS: dict[str, Any] = {
    "shift_deg": 0.0,
    "emergency_rating_mw": np.nan,
    "angle_min_deg": -np.inf,
    "angle_max_deg": np.inf,
    "min_new": 0,
    "earliest_stage": 1,
    "reverse_rating_mw": np.nan,
    "max_shift_deg": 0.0,
    "last_stage": NEVER,
    "replaces": NONE,
    "profile": NO_PROFILE,
    "kind": "",
    "name": "",
    "project": "",
    "group": "",
    "requires": "",
    "latest_stage": NEVER,
    "place": "",
}
_USUAL: Any = None  # a column that is left out holds its value of USUAL_COLUMNS in every row


@dataclass(frozen=True, eq=False)
class Corridors:
    """One entry for each row of the corridors table, and after those one for each project.

    Reactance, ratings and cost are per circuit. A project is built once, and has no circuit of its own.
    A row without circuits still has buses, which tell a search what it is near.
    """

    from_bus: Ints
    to_bus: Ints
    reactance_pu: Floats  # inf: a controllable link
    existing: Ints
    rating_mw: Floats  # inf: unlimited
    cost: Floats
    max_new: Ints
    shift_deg: Floats = _USUAL
    emergency_rating_mw: Floats = _USUAL  # nan: not given
    angle_min_deg: Floats = _USUAL
    angle_max_deg: Floats = _USUAL
    min_new: Ints = _USUAL  # by the last stage
    earliest_stage: Ints = _USUAL  # stages count from 1 here
    reverse_rating_mw: Floats = _USUAL  # of a link, towards its first bus; nan: its rating
    max_shift_deg: Floats = _USUAL  # of a phase shifter, either way from `shift_deg`
    last_stage: Ints = _USUAL  # of the existing circuits
    replaces: Ints = _USUAL  # the row that loses an existing circuit for each one built here
    profile: Ints = _USUAL  # the column of the profiles that multiplies its ratings
    kind: Labels = _USUAL  # OPEN, PROJECT, or empty for a line or link
    name: Labels = _USUAL
    project: Labels = _USUAL  # that the row is part of, or is
    # Of projects:
    group: Labels = _USUAL
    requires: Labels = _USUAL
    latest_stage: Ints = _USUAL
    place: Labels = _USUAL  # its file and row, for messages

    def __post_init__(self) -> None:
        for column in fields(self):
            if getattr(self, column.name) is None:
                usual = USUAL_COLUMNS[column.name]
                values = np.full(len(self), usual, dtype=object if isinstance(usual, str) else None)
                object.__setattr__(self, column.name, values)

    @classmethod
    def joined(cls, parts: list["Corridors"]) -> "Corridors":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.from_bus)

    def rows(self, chosen: Ints | Bools | slice) -> "Corridors":
        return Corridors(*(getattr(self, column.name)[chosen] for column in fields(self)))

    @property
    def is_link(self) -> Bools:
        return np.isinf(self.reactance_pu)

    @property
    def has_circuit(self) -> Bools:
        return np.asarray(self.kind == "")

    @property
    def is_project(self) -> Bools:
        return np.asarray(self.kind == PROJECT)

    @cached_property
    def listed_count(self) -> int:
        """The rows that have a number: all but the projects."""
        return len(self) - int(self.is_project.sum())

    @cached_property
    def first_equivalent(self) -> Ints:
        """By row: the first with the same buses, reactance, rating and cost, as in a double-circuit line.

        Upgrades, links, phase shifters and the rows of projects each stand for themselves.
        """
        is_plain = self.has_circuit & (self.replaces == NONE) & (self.project == "") & ~self.is_link
        is_plain &= (self.shift_deg == 0) & (self.max_shift_deg == 0)
        ends = np.sort([self.from_bus, self.to_bus], axis=0)
        own_row = np.where(is_plain, NONE, np.arange(len(self)))
        return first_alike([*ends, self.reactance_pu, self.rating_mw, self.cost, own_row])

    def called(self, name: str) -> list[int]:
        return list(self._rows_by_name.get(name, ())) if name else []

    @cached_property
    def _rows_by_name(self) -> dict[str, list[int]]:
        rows: dict[str, list[int]] = {}
        for row in np.flatnonzero(~self.is_project).tolist():
            rows.setdefault(self.name[row], []).append(row)
        return rows


def labels_of(texts: Iterable[str]) -> Labels:
    return np.array(list(texts), dtype=object)
