"""A system from its tables."""

import logging

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.tables.ac_columns import AcColumns
from tep_runner.formats.tables.beside import Beside
from tep_runner.formats.tables.contingencies import (
    CONTINGENCY_COLUMNS,
    read_contingencies,
    with_contingencies,
)
from tep_runner.formats.tables.corridors import (
    CANDIDATE_COLUMNS,
    CORRIDOR_COLUMNS,
    EXISTING_COLUMNS,
    read_corridors,
    warn_of_likely_slips,
)
from tep_runner.formats.tables.generators import read_generators
from tep_runner.formats.tables.headings import (
    NAMED_DISPATCH,
    Renames,
    did_you_mean_table,
    name_key,
    table_named,
)
from tep_runner.formats.tables.periods import read_periods
from tep_runner.formats.tables.profile_units import with_shared_mw
from tep_runner.formats.tables.profiles import ProfileTable
from tep_runner.formats.tables.projects import with_projects
from tep_runner.formats.tables.replacements import with_replacements
from tep_runner.formats.tables.scenarios import with_hours
from tep_runner.formats.tables.sheets import (
    CANDIDATES,
    LINE_TABLES,
    REQUIRED_TABLES,
    Block,
    Sheet,
    find_tables,
    names_existing,
)
from tep_runner.formats.tables.stages import discount_factors, read_calendar
from tep_runner.formats.tables.storage import STORAGE_COLUMNS, read_storage
from tep_runner.formats.tables.table import Table
from tep_runner.formats.tables.vocabulary import SYSTEM_TABLES
from tep_runner.problem.ac_data import AcSource
from tep_runner.problem.arrays import Floats, Ints
from tep_runner.problem.corridors import Corridors
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.generators import NO_PROFILE
from tep_runner.problem.system import MAX_BUSES, MAX_CORRIDORS, System

log = logging.getLogger(__name__)

_NEEDED = {
    "buses": ("bus", "load_mw"),
    "corridors": CORRIDOR_COLUMNS,
    CANDIDATES: CANDIDATE_COLUMNS,
    "stages": ("stage or year", "discount_factor or discount_rate"),
    "generators": ("bus", "capacity_mw"),
    "storage": STORAGE_COLUMNS,
    "cost_curves": ("generator", "output_mw", "cost_per_h"),
    "scenarios": ("scenario", "hours or probability"),
    "projects": ("project",),
    "contingencies": CONTINGENCY_COLUMNS,
}


def read_tables(
    name: str,
    place: str,
    sheets: list[Sheet],
    renames: Renames,
    row_hours: float,
    beside: Beside | None = None,
) -> System:
    """By themselves, or `beside` a case, which then needs none of them."""
    faults = Faults()
    tables, profile_block, unread = _open(place, sheets, renames, faults, beside is not None)
    buses, generators = tables["buses"], tables.get("generators")
    corridors = {kind: tables[kind] for kind in LINE_TABLES if kind in tables}
    of_case = beside.case.buses if beside else ()
    _drop_totals(tables, list(corridors.values()), set(of_case))
    labels = buses.labels("bus")
    index = {label: at for at, label in enumerate(dict.fromkeys(filter(None, [*of_case, *labels])))}
    _check_size(buses, list(corridors.values()), len(index), faults, beside)
    # Different years beside buses that appear once each are more likely when they were built.
    is_once_each = len(set(labels) - {""}) == len(labels) and not beside
    if "stage" in buses.columns or (is_once_each and len(set(buses.labels("year", False))) > 1):
        buses.set_aside("year")
    calendar = read_calendar(
        tables.get("stages"), buses.numbers("year" if "year" in buses.columns else "stage", empty=1)
    )
    if beside and "stages" not in tables and (beside.case.stage_of_year or not calendar.years):
        calendar = beside.calendar()
    elif "stages" in tables and beside and 0 < len(calendar.years) < len(calendar.factors):
        faults.add(
            tables["stages"].place,
            f"needs a column year, to tell which stage the buses' {min(calendar.years)} is",
        )
    case_profiles = beside.case.profiles.name if beside and beside.case.profiles else ()
    hours, profile_of = _profile_columns(profile_block, tables, row_hours, faults, renames, case_profiles)
    if row_hours != 1 and not (hours or (beside and beside.case.profiles)):
        log.warning("system.row_hours is not used, as no profiles are")
    _warn_of_idle_renames(place, sheets, tables, hours, renames)
    bus_kv = _bus_voltages(buses, list(corridors.values()), labels, index)
    lines = {
        kind: read_corridors(
            table,
            profile_of[kind],
            index,
            calendar,
            bus_kv,
            kind == CANDIDATES
            or bool(beside and CANDIDATES not in tables and not names_existing(table.place)),
        )
        for kind, table in corridors.items()
    }
    ac = AcColumns(tables)
    periods = read_periods(
        buses, index, calendar, profile_of["buses"], ac.buses(keeps_blanks=beside is not None), faults, beside
    )
    if "scenarios" in tables:
        periods = with_hours(tables["scenarios"], calendar, periods, faults)
    loaded, stages_place = {period.stage + 1 for period in periods}, tables.get("stages", buses).place
    curves = tables.get("cost_curves")
    units = (
        read_generators(generators, index, calendar, periods, profile_of["generators"], curves)
        if generators
        else None
    )
    if curves and not generators:
        faults.add(curves.place, "needs a generators table")
    coordinates = _coordinates(buses, labels, index)
    factors = discount_factors(calendar, loaded, stages_place, buses.place, faults)
    stores = read_storage(tables["storage"], index, calendar, len(factors)) if "storage" in tables else None
    for_ac: list[str] = []
    for kind, table in tables.items():
        for listed, headings in zip(
            (unread, for_ac), table.report_headings(ac.tables.get(kind)), strict=True
        ):
            listed += [f"{kind} column {each}" for each in headings]
    for kind, column in (("stages", "budget"), ("projects", "cost")):
        for costs in corridors.values() if kind in tables else ():
            tables[kind].refuse_other_money(column, costs)
    if beside:
        beside.refuse_repeats(tables)
    profiles = hours.read() if hours else None
    faults.raise_any()
    system = System(
        name,
        tuple(index),
        Corridors.joined(list(lines.values())),
        periods,
        factors,
        generators=units and ac.with_reactive_limits(units),
        unmodelled=(*unread, *for_ac),
        profiles=profiles,
        coordinates=coordinates,
        stage_years=calendar.operating_years,
        ac_source=AcSource(ac.corridors(), ac.faults.text(), headings=tuple(for_ac)),
        budgets=calendar.budgets,
        stage_of_year=calendar.years,
        storage=stores,
    )
    system = beside.joined(system, place, faults) if beside else system
    system = with_replacements(system, list(corridors.values()), beside.first_row if beside else 0)
    system = with_projects(system, tables.get("projects"), calendar, place)
    if listed_table := tables.get("contingencies"):
        system = with_contingencies(system, read_contingencies(listed_table, system), listed_table.place)
    faults.raise_any()
    for kind, table in corridors.items():
        warn_of_likely_slips(table, lines[kind], len(factors))
    _warn(system, tables)
    return _with_profiles_in_mw(system, hours, len(case_profiles)) if hours else system


def _open(
    place: str, sheets: list[Sheet], renames: Renames, faults: Faults, is_beside: bool
) -> tuple[dict[str, Table], Block | None, list[str]]:
    """The tables, the profiles apart, and the sheets not read. Stops on faults that leave no rows."""
    blocks, unread = find_tables(place, sheets, renames)
    if is_beside and not blocks:
        raise InputError(
            f"{place}: has no table that can go with a case (found: {', '.join(unread) or 'nothing'})"
        )
    absent = [table for table in SYSTEM_TABLES if table not in blocks]
    unread = [
        quoted(sheet)
        + (
            " (it has no column hours)"
            if table_named(sheet, {}) == "scenarios"
            else did_you_mean_table(sheet, absent)
        )
        for sheet in unread
    ]
    unread += [f"{kind}, which is empty" for kind, block in blocks.items() if not block.rows]
    tables, usable = {}, True
    for kind, needed in _NEEDED.items():
        if kind == "buses" and "generators" not in blocks:
            needed += ("dispatch_mw or capacity_mw",)
        if kind == "corridors" and (CANDIDATES in blocks or is_beside):
            needed = EXISTING_COLUMNS
        needed = ("bus",) if kind == "buses" and is_beside else needed
        if is_beside and kind in REQUIRED_TABLES and not (kind in blocks and blocks[kind].rows):
            blocks[kind] = Block(place, [(1, _NEEDED[kind])])
        try:
            if kind in blocks and (blocks[kind].rows or kind in REQUIRED_TABLES):
                schema = SYSTEM_TABLES["corridors" if kind == CANDIDATES else kind]
                table = tables[kind] = Table(blocks[kind], schema, faults, renames)
                table.set_aside_unfit(needed)
                has_named_dispatch = any(map(NAMED_DISPATCH.fullmatch, table.columns))
                is_one_stage = (
                    kind == "stages" and len(table) == 1 and table.columns.keys() & {"years", "budget"}
                )
                usable &= table.has_columns(
                    needed[: 2 if has_named_dispatch else 1 if is_one_stage else None]
                )
            elif kind in REQUIRED_TABLES:
                found = ", ".join([*blocks, *unread]) or "nothing"
                raise InputError(
                    f"{place}: has no {kind} table, as a file {kind}.csv or a sheet {kind} (found: {found})"
                )
        except InputError as error:
            faults.add(str(error), f"it needs the columns {', '.join(needed)}")
            usable = False
    if not usable:
        faults.raise_any()
    if unread:
        log.warning("%s: not read: %s", place, ", ".join(unread))
    if CANDIDATES in tables:
        log.info("%s: read as candidates, numbered after the other corridors", tables[CANDIDATES].place)
    return tables, blocks.get("profiles"), [f"table {each}" for each in unread]


def _warn_of_idle_renames(
    place: str, sheets: list[Sheet], tables: dict[str, Table], hours: ProfileTable | None, renames: Renames
) -> None:
    names = [name_key(sheet.name) for sheet in sheets]
    names += [name_key(each.text) for table in tables.values() for each in table.headings]
    names += [name_key(heading) for heading in (hours.headings if hours else ())]
    if idle := [key for key in renames if not any(name.startswith(key) for name in names)]:
        log.warning("%s: no heading or sheet fits system.columns' %s", place, first_few(idle))


def _drop_totals(tables: dict[str, Table], corridors: list[Table], of_case: set[str]) -> None:
    """A row is real, whatever it is called, if another table has its label."""
    buses, generators, linked = tables["buses"], tables.get("generators"), set(of_case)
    for table in corridors:
        table.drop_totals("to_bus", _labels_in(buses, "bus") | of_case)
        linked |= _labels_in(table, "from_bus") | _labels_in(table, "to_bus")
    for table in filter(None, (buses, generators, tables.get("storage"))):
        table.drop_totals("bus", linked)
    if "cost_curves" in tables and generators:
        tables["cost_curves"].drop_totals("generator", _labels_in(generators, "generator"))
    if projects := tables.get("projects"):
        others = (each for kind, each in tables.items() if kind != "projects")
        named = _labels_in(projects, "requires").union(*(_labels_in(each, "project") for each in others))
        projects.drop_totals("project", named)
    if "scenarios" in tables:
        tables["scenarios"].drop_totals("scenario", _labels_in(buses, "scenario"))


def _labels_in(table: Table, column: str) -> set[str]:
    return set(table.labels(column, required=False)) - {""}


def _check_size(
    buses: Table, corridors: list[Table], bus_count: int, faults: Faults, beside: Beside | None
) -> None:
    if bus_count > MAX_BUSES:
        raise InputError(f"{buses.place}: {bus_count:,} buses are past the limit of {MAX_BUSES:,}")
    if (
        count := sum(map(len, corridors)) + (beside.case.corridors.listed_count if beside else 0)
    ) > MAX_CORRIDORS:
        raise InputError(f"{corridors[0].place}: {count:,} rows are past the limit of {MAX_CORRIDORS:,}")
    for table, rows in ((buses, len(buses) + (beside is not None)), (corridors[0], count)):
        if rows == 0:
            faults.add(table.place, "has no rows below its header")
    if bus_count == 0 or count == 0:
        faults.raise_any()


def _with_profiles_in_mw(system: System, hours: ProfileTable, first: int) -> System:
    shared = with_shared_mw(system, [first + each for each in hours.columns_in_mw], hours.place)
    if shared.profiles and system.profiles and len(shared.profiles.name) > len(system.profiles.name):
        log.warning(
            "%s: a profile in MW gives the same MW in each stage and scenario, though the rows that name it "
            "differ; give each its own column, or use factors",
            hours.place,
        )
    return shared


def _profile_columns(
    block: Block | None,
    tables: dict[str, Table],
    row_hours: float,
    faults: Faults,
    renames: Renames,
    of_case: tuple[str, ...],
) -> tuple[ProfileTable | None, dict[str, Ints]]:
    """The table, if any row names a profile; and by table, the column of each of its rows."""
    tables = {kind: tables[kind] for kind in ("buses", "generators", *LINE_TABLES) if kind in tables}
    named = [table.labels("profile", required=False) for table in tables.values()]
    wanted = list(dict.fromkeys(label for labels in named for label in labels if label))
    if block is not None and set(wanted) - set(of_case):
        hours = ProfileTable(block, wanted, row_hours, faults, renames)
        return hours, {
            kind: hours.columns_for(table, kind != "buses", of_case) for kind, table in tables.items()
        }
    if block is not None:
        log.warning(
            "%s: not read, as no bus, generator or corridor has a column profile that names one", block.place
        )
    column_of = {name: at for at, name in enumerate(of_case)}
    for table, labels in zip(tables.values(), named, strict=True):
        if of_case:
            cause = (
                f"is none of the case's profiles ({first_few(list(of_case))}), and there is no profiles table"
            )
            table.refuse([label and label not in column_of for label in labels], "profile", cause)
        else:
            table.warn(labels, "profile", "is not used: there is no profiles table")
    return None, {
        kind: np.array([column_of.get(label, NO_PROFILE) for label in labels], dtype=np.int64)
        for kind, labels in zip(tables, named, strict=True)
    }


def _coordinates(buses: Table, labels: list[str], index: dict[str, int]) -> Floats | None:
    """They only place the buses in a picture, so faulty ones are set aside."""
    columns = ("latitude", "longitude")
    if not all(column in buses.columns and buses.has_only_numbers(column) for column in columns):
        for column in columns:
            buses.set_aside(column)
        return None
    points = np.column_stack([buses.numbers(column, empty=np.nan) for column in columns])
    by_label = {
        label: point for label, point in zip(labels, points, strict=True) if not np.isnan(point).any()
    }
    return np.array([by_label.get(label, (np.nan, np.nan)) for label in index]) if by_label else None


def _bus_voltages(
    buses: Table, corridors: list[Table], labels: list[str], index: dict[str, int]
) -> Floats | None:
    """Only if corridors need them, and have none of their own."""
    are_needed = any(table.needs_voltage() and "voltage_kv" not in table.columns for table in corridors)
    if "voltage_kv" not in buses.columns or not are_needed:
        buses.set_aside("voltage_kv")
        return None
    by_label = dict(zip(labels, buses.numbers("voltage_kv", empty=np.nan), strict=True))
    return np.array([by_label.get(label, np.nan) for label in index])


def _warn(system: System, tables: dict[str, Table]) -> None:
    given, buses = system.corridors, tables["buses"]
    unlinked = np.setdiff1d(np.arange(len(system.buses)), [given.from_bus, given.to_bus])
    if names := [quoted(system.buses[bus]) for bus in unlinked]:
        log.warning("%s: no corridor reaches bus %s", buses.place, first_few(names))
    if "generators" not in tables:
        return
    place = tables["generators"].place
    if own := [name for name, mw in system.periods[0].generation_mw.items() if mw.any()]:
        log.warning("%s: these add to the buses' own %s", place, " and ".join(own))
