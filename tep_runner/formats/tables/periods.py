"""The buses table's loads and generation, as a period for each stage and scenario."""

import re

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.beside import Beside, BusRows
from tep_runner.formats.tables.stages import Calendar
from tep_runner.formats.tables.table import Table
from tep_runner.problem.ac_data import AcBuses
from tep_runner.problem.arrays import NONE, Bools, Floats, Ints
from tep_runner.problem.errors import InputError
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import MAX_PERIODS, Period

_GENERATION = re.compile(r"(capacity|dispatch(_\w+)?)_mw")


def read_periods(
    table: Table,
    index: dict[str, int],
    calendar: Calendar,
    profile: Ints,
    ac: AcBuses | None,
    faults: Faults,
    beside: Beside | None,
) -> tuple[Period, ...]:
    """The buses of a case need no rows. A load that is left to the case is nan."""
    labels, of_case = table.labels("bus"), set(beside.case.buses if beside else ())
    is_of_case = np.array([label in of_case for label in labels], dtype=bool)
    stage_column = "year" if "year" in table.columns else "stage"
    rows_of = _rows_by_period(table, calendar, stage_column)
    if beside:
        rows_of = beside.in_every_period(rows_of, stage_column in table.columns, set(calendar.factors))
    if len(rows_of) > MAX_PERIODS:
        raise InputError(f"{table.place}: {len(rows_of)} stage-scenario pairs; the limit is {MAX_PERIODS}")
    load_mw = np.where(is_of_case & ~table.is_filled("load_mw"), np.nan, table.numbers("load_mw", empty=0))
    generation_mw = _generation_mw(table, is_of_case)
    if beside and generation_mw and (units := beside.case.itemised().generators):
        has_units = np.isin(labels, [beside.case.buses[bus] for bus in units.bus])
        for column, mw in generation_mw.items():
            is_zeroed = has_units & table.is_filled(column) & (mw == 0)
            table.warn(is_zeroed, column, "is 0, but the case's generation there stays as it is")
    generates = np.any([np.zeros(len(table)), *generation_mw.values()], axis=0)
    cause = "multiplies only load; give generation its profile in a generators table"
    table.warn(generates & (load_mw == 0) & (profile != NO_PROFILE), "profile", cause)
    periods = []
    for (stage, scenario), row_of in sorted(rows_of.items(), key=lambda item: item[0][0]):
        if absent := [label for label in index if label not in row_of and label not in of_case]:
            period = f"stage {stage}" + (f", scenario {quoted(scenario)}" if scenario else "")
            faults.add(table.place, f"{period} has no row for bus {', '.join(map(quoted, absent[:10]))}")
        rows = [row_of.get(label, NONE) for label in index]  # which finds what is appended below
        generation = {column: np.append(values, 0.0)[rows] for column, values in generation_mw.items()}
        in_ac = ac and AcBuses(*(np.append(values, np.nan)[rows] for values in ac))
        profiles = np.append(profile, NO_PROFILE)[rows]
        periods.append(
            Period(
                stage - 1, scenario, np.append(load_mw, np.nan)[rows], generation, profile=profiles, ac=in_ac
            )
        )
    return tuple(periods)


def _rows_by_period(table: Table, calendar: Calendar, stage_column: str) -> BusRows:
    stages = calendar.stages(table, stage_column, empty=None if stage_column in table.columns else 1)
    scenarios = table.labels("scenario", required=False)
    if any(scenarios):
        # A row without its scenario is reported, and must not found a nameless one.
        stages[[not label for label in table.labels("scenario")]] = 0
    rows_of: BusRows = {}
    for row, (label, stage, scenario) in enumerate(
        zip(table.labels("bus"), stages.tolist(), scenarios, strict=True)
    ):
        if label and stage > 0:
            first = rows_of.setdefault((stage, scenario), {}).setdefault(label, row)
            if first != row:
                table.fault(row, "bus", f"{quoted(label)} repeats row {table.row_number(first)}")
    return rows_of


def _generation_mw(table: Table, is_of_case: Bools) -> dict[str, Floats]:
    generation_mw = {}
    for column in filter(_GENERATION.fullmatch, table.columns):
        mw = generation_mw[column] = table.numbers(column, empty=0, infinite=True)
        is_fault = (mw < 0) & (np.isinf(mw) | (column == "capacity_mw"))
        table.refuse(is_fault, column, "is negative; enter consumption under load_mw")
        table.warn((mw < 0) & ~is_fault, column, "is negative, and so consumption unless rescheduled")
        cause = "could add to the case's generation there or replace it; add units in a generators table"
        table.refuse(is_of_case & (np.abs(mw) > 0), column, cause)
    return generation_mw
