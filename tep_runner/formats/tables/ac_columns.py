"""The columns that only the AC model reads. Their faults wait until it is asked for."""

from dataclasses import replace

import numpy as np

from tep_runner.formats.faults import Faults
from tep_runner.formats.tables.sheets import CANDIDATES, LINE_TABLES
from tep_runner.formats.tables.table import Table
from tep_runner.formats.tables.vocabulary import AC_TABLES
from tep_runner.problem.ac_data import USUAL, AcBuses, AcCorridors
from tep_runner.problem.arrays import Floats
from tep_runner.problem.generators import Generators

_MOST_PU = 2.0  # a voltage or a tap above it was typed in kV or in percent


class AcColumns:
    def __init__(self, tables: dict[str, Table]) -> None:
        self.faults = Faults()
        self._line_counts = {name: len(tables[name]) for name in LINE_TABLES if name in tables}
        self.tables = {
            name: tables[name].widened(schema, self.faults)
            for name, schema in (AC_TABLES | {CANDIDATES: AC_TABLES["corridors"]}).items()
            if name in tables
        }

    def buses(self, keeps_blanks: bool = False) -> AcBuses | None:
        """By row of the table. An empty cell has its usual value, or else nan."""
        if (table := self.tables["buses"]) is None:
            return None
        buses = AcBuses(
            *(table.numbers(name, np.nan if keeps_blanks else USUAL[name]) for name in AcBuses._fields)
        )
        _check_per_unit(table, "v_min_pu", buses.v_min_pu)
        _check_per_unit(table, "v_max_pu", buses.v_max_pu)
        table.refuse(buses.v_max_pu == 0, "v_max_pu", "is no voltage limit")
        for row in np.flatnonzero((buses.v_min_pu > buses.v_max_pu) & (buses.v_min_pu <= _MOST_PU)).tolist():
            table.fault(
                row, "v_min_pu", f"{buses.v_min_pu[row]:g} is above the v_max_pu of {buses.v_max_pu[row]:g}"
            )
        return buses

    def corridors(self) -> AcCorridors | None:
        if not any(self.tables[name] is not None for name in self._line_counts):
            return None
        parts = [
            AcCorridors.usual(count) if (table := self.tables[name]) is None else _ac_corridors(table)
            for name, count in self._line_counts.items()
        ]
        return AcCorridors(*map(np.concatenate, zip(*parts, strict=True)))

    def with_reactive_limits(self, units: Generators) -> Generators:
        if (table := self.tables["generators"]) is None:
            return units
        least_mvar = table.numbers("min_mvar", -np.inf, infinite=True)
        most_mvar = table.numbers("max_mvar", np.inf, infinite=True)
        table.refuse(least_mvar > most_mvar, "min_mvar", "is above max_mvar")
        return replace(units, min_mvar=least_mvar, max_mvar=most_mvar)


def _ac_corridors(table: Table) -> AcCorridors:
    lines = AcCorridors(*(table.numbers(name, USUAL[name]) for name in AcCorridors._fields))
    table.refuse_without_unit("resistance_pu", beside="reactance_pu")
    table.refuse_without_unit("charging_pu", beside="reactance_pu")
    _check_per_unit(table, "tap_ratio", lines.tap_ratio)
    return lines._replace(tap_ratio=np.where(lines.tap_ratio == 0, 1.0, lines.tap_ratio))  # as in MATPOWER


def _check_per_unit(table: Table, column: str, values: Floats) -> None:
    table.refuse((values < 0) | (values > _MOST_PU), column, "is not in p.u., where 1 is nominal")
