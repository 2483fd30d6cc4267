"""The scenarios table: how many hours of a year each one stands for."""

from dataclasses import replace

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.errors import InputError
from tep_runner.problem.profiles import HOURS_PER_YEAR
from tep_runner.problem.system import MAX_PERIODS, Period


def with_hours(
    table: Table, calendar: Calendar, periods: tuple[Period, ...], faults: Faults
) -> tuple[Period, ...]:
    """Where the buses name no scenarios, their rows hold in each of this table's."""
    column = "hours" if "hours" in table.columns else "probability"
    if column == "hours":
        table.set_aside("probability")
    names = table.labels("scenario")
    stages = calendar.stages(table, "stage", empty=0)
    hours = table.numbers(column)
    table.refuse(hours < 0, column, "is negative")
    if column == "probability":
        table.refuse(hours > 1, column, "is above 1; write 0.1 or 10% for ten percent")
        hours = hours * HOURS_PER_YEAR
    rows: dict[tuple[int, str], int] = {}  # by stage, from 1 or else 0 for all, and scenario
    for row, key in enumerate(zip(stages.tolist(), names, strict=True)):
        if rows.setdefault(key, row) != row:
            table.fault(row, "scenario", f"{quoted(key[1])} repeats row {table.row_number(rows[key])}")
    if not any(period.scenario for period in periods):
        periods = tuple(
            replace(period, scenario=name)
            for period in periods
            for name in [*dict.fromkeys(name for stage, name in rows if stage in (0, period.stage + 1))]
            or [""]
        )
    if len(periods) > MAX_PERIODS:
        raise InputError(f"{table.place}: {len(periods)} stage-scenario pairs; the limit is {MAX_PERIODS}")
    known = {(stage, period.scenario) for period in periods for stage in (0, period.stage + 1)}
    for key, row in rows.items():
        if key[1] and key not in known:
            where = f" in stage {key[0]}" if key[0] else ""
            table.fault(row, "scenario", f"{quoted(key[1])} is no scenario of the buses table{where}")
    timed = []
    for period in periods:
        own = rows.get((period.stage + 1, period.scenario), rows.get((0, period.scenario)))
        if own is None:
            scenario = f"scenario {quoted(period.scenario)} of " * bool(period.scenario)
            faults.add(table.place, f"has no row for {scenario}stage {period.stage + 1}")
        timed.append(replace(period, hours=None if own is None else float(hours[own])))
    return tuple(timed)
