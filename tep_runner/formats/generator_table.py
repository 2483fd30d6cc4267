"""The generators table."""

from collections.abc import Mapping

import numpy as np

from tep_runner.formats.corridor_table import bus_numbers
from tep_runner.formats.faults import quoted
from tep_runner.formats.stage_table import Calendar
from tep_runner.formats.table import Table
from tep_runner.problem.system import Generators, Period


def read_generators(
    table: Table, index: Mapping[str, int], calendar: Calendar, periods: tuple[Period, ...]
) -> Generators:
    names = table.labels("generator", required=False)
    generators = Generators(
        name=tuple(name or f"row {table.row_number(row)}" for row, name in enumerate(names)),
        bus=bus_numbers(table, "bus", index),
        capacity_mw=table.numbers("capacity_mw", empty=0, infinite=True),
        dispatch_mw=table.numbers("dispatch_mw", empty=0) if "dispatch_mw" in table.columns else None,
        min_mw=table.numbers("min_mw", empty=0),
        cost_per_mwh=table.numbers("cost_per_mwh", empty=0),
        stage=calendar.stages(table, "stage", empty=0),
        scenario=tuple(table.labels("scenario", required=False)),
    )
    for column in ("capacity_mw", "dispatch_mw"):
        if (values := getattr(generators, column)) is not None:
            table.refuse(values < 0, column, "is negative; enter consumption under the buses' load_mw")
    if generators.dispatch_mw is not None:
        table.warn(generators.dispatch_mw > generators.capacity_mw, "dispatch_mw", "is above capacity_mw")
    _check_periods(table, generators, periods)
    return generators


def _check_periods(table: Table, generators: Generators, periods: tuple[Period, ...]) -> None:
    """A unit may have a row for each period, but not two for one: they would add up."""
    holds = np.array([generators.in_period(period) for period in periods]).reshape(len(periods), len(table)).T
    for row in np.flatnonzero(~holds.any(axis=1)).tolist() if periods else ():
        known = generators.scenario[row] in {"", *(period.scenario for period in periods)}
        table.fault(
            row, "stage" if known else "scenario", "names a stage or scenario that the buses table lacks"
        )
    rows_of: dict[tuple[str, int], list[int]] = {}
    for row, unit in enumerate(zip(generators.name, generators.bus.tolist(), strict=True)):
        earlier = rows_of.setdefault(unit, [])
        if clashes := [other for other in earlier if (holds[other] & holds[row]).any()]:
            table.fault(row, "generator", f"{quoted(unit[0])} repeats row {table.row_number(clashes[0])}")
        elif holds[row].any():
            earlier.append(row)
