"""One matrix of a case, with named columns whose faults are reported by row."""

import logging
from copy import copy

import numpy as np

from tep_runner.formats.faults import Faults
from tep_runner.formats.matpower.case import ALL_COLUMNS, Matrix
from tep_runner.formats.tables.headings import name_key
from tep_runner.problem.arrays import Bools, Floats

log = logging.getLogger(__name__)

_BRANCH_READ = ("f_bus", "t_bus", "br_x", "rate_a", "rate_b", "tap", "shift", "br_status", "angmin", "angmax")
_READ = {
    "bus": ("bus_i", "type", "pd", "gs"),
    "gen": ("bus", "pg", "status", "pmax"),
    "branch": _BRANCH_READ,
    "ne_branch": (*_BRANCH_READ, "construction_cost"),
    "dcline": ("f_bus", "t_bus", "br_status", "pmin", "pmax"),
    "switch": ("f_bus", "t_bus", "state", "thermal_rating", "status"),
}
_OPTIONAL = ("angmin", "angmax", "rate_b")
_MAY_BE_INFINITE = ("rate_a", "rate_b", "angmin", "angmax", "pmax", "pmin", "thermal_rating", "qmin", "qmax")
# MATPOWER's own spellings, where they differ from PowerModels' by more than case and underscores.
_BRANCH_SPELLINGS = {
    "r": "br_r",
    "x": "br_x",
    "b": "br_b",
    "ratio": "tap",
    "angle": "shift",
    "status": "br_status",
}
_SPELLINGS = {
    "bus": {"bustype": "type", "busarea": "area"},
    "gen": {"genbus": "bus", "genstatus": "status"},
    "branch": _BRANCH_SPELLINGS,
    "ne_branch": _BRANCH_SPELLINGS | {"cost": "construction_cost"},
    "dcline": {"status": "br_status"},
    "switch": {},
}


class CaseRows:
    def __init__(self, name: str, matrix: Matrix | None, place: str, faults: Faults) -> None:
        self.name, self._place, self._faults = name, place, faults
        if matrix is None or matrix.values.size == 0:
            matrix = Matrix(np.zeros((0, len(ALL_COLUMNS[name]))), span=matrix.span if matrix else None)
        self._places, self._values, self._doubts = matrix.places, matrix.values, matrix.doubts
        self._row_names, self._extra, self.labels = matrix.names, matrix.extra, matrix.labels
        spelt = {name_key(column): column for column in ALL_COLUMNS[name]} | _SPELLINGS[name]
        names = [spelt.get(name_key(each), each) for each in matrix.column_names]
        self._names = (names or ALL_COLUMNS[name])[: self._values.shape[1]]
        self.is_standard = self._names[: len(ALL_COLUMNS[name])] == ALL_COLUMNS[name][: len(self._names)]
        self._has_names = bool(names)
        self._check(_READ[name])
        if name == "ne_branch" and not names and self._values.shape[1] > len(ALL_COLUMNS[name]):
            log.warning(
                "%s: mpc.ne_branch has no %%column_names%%, so its 14th column is taken for the cost", place
            )

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, column: str) -> Floats:
        return self._values[:, self._names.index(column)] if column in self._names else np.zeros(len(self))

    def extra(self, column: str, usual: Floats | float) -> Floats:
        """A column that only the readers of other tools give."""
        return self._extra.get(column, usual + np.zeros(len(self)))

    def in_standard_order(self) -> Floats:
        return (
            self._values
            if self.is_standard
            else np.column_stack([self[column] for column in ALL_COLUMNS[self.name]])
        )

    def where(self, row: int) -> str:
        if self._row_names:
            return self._row_names[row]
        numbered = f"mpc.{self.name} row {row + 1}"
        return f"{self._places[row]} ({numbered})" if self._places else numbered

    def cost_place(self, row: int) -> str:
        return f"the cost of {self._row_names[row]}" if self._row_names else f"mpc.gencost row {row + 1}"

    def names(self, chosen: Bools) -> list[str]:
        """As a warning lists them: a bus by its number, and other rows as in `2-3 in row 7`."""
        rows = np.flatnonzero(chosen).tolist()
        if self._row_names:
            return [self._row_names[row] for row in rows]
        buses = [self[column] for column in ("bus_i", "bus", "f_bus", "t_bus") if column in self._names]
        in_row = "" if self.name == "bus" else " in row {}"
        return ["-".join(f"{each[row]:.0f}" for each in buses) + in_row.format(row + 1) for row in rows]

    def refuse(self, wrong: Bools, column: str, cause: str) -> None:
        for row in np.flatnonzero(wrong).tolist():
            self._faults.add(
                f"{self._place}, {self.where(row)}, column {column}", f"{self[column][row]:g} {cause}"
            )

    def with_columns(self, columns: tuple[str, ...], faults: Faults) -> "CaseRows":
        """The same rows for another use, which reads these columns too and has faults of its own."""
        rows = copy(self)
        rows._faults = faults
        rows._check(columns)
        return rows

    def _check(self, read: tuple[str, ...]) -> None:
        if missing := [column for column in read if column not in self._names and column not in _OPTIONAL]:
            found = (
                f"the columns {', '.join(self._names)}" if self._has_names else f"{len(self._names)} columns"
            )
            self._faults.add(
                self._place, f"mpc.{self.name} has no column {', '.join(missing)} (it has {found})"
            )
        for column in read:
            if column in self._names and (doubt := self._doubts.get(self._names.index(column))):
                self._faults.add(*doubt)
            else:
                values = self[column]
                unusable = np.isnan(values) if column in _MAY_BE_INFINITE else ~(np.abs(values) < 1e15)
                self.refuse(unusable, column, "is no usable number")
