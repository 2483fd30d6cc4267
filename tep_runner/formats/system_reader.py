"""A system from its buses, corridors and stages tables."""

import difflib
import logging
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tep_runner.formats.faults import Faults, quoted
from tep_runner.formats.table import Table, read_csv_table
from tep_runner.problem.arrays import Ints
from tep_runner.problem.errors import InputError, first_few
from tep_runner.problem.system import (
    MAX_BUSES,
    MAX_CIRCUITS,
    MAX_CORRIDORS,
    MAX_PERIODS,
    Corridors,
    Period,
    System,
)

log = logging.getLogger(__name__)

CORRIDOR_COLUMNS = ("from_bus", "to_bus", "reactance_pu", "existing", "rating_mw", "cost", "max_new")
# Each with the value that an empty cell stands for.
OPTIONAL_CORRIDOR_COLUMNS = {
    "shift_deg": 0.0,
    "emergency_rating_mw": np.nan,
    "angle_min_deg": -np.inf,
    "angle_max_deg": np.inf,
}
_COLUMNS = {
    "buses": ("bus", "load_mw", "stage", "scenario", "dispatch_mw", "capacity_mw"),
    "corridors": (*CORRIDOR_COLUMNS, *OPTIONAL_CORRIDOR_COLUMNS),
    "stages": ("stage", "discount_factor"),
}
_GENERATION = re.compile(r"(capacity|dispatch(_\w+)?)_mw")

# Opens a table by name, key column and known columns; None when there is no such table.
TableSource = Callable[[str, str, Callable[[str], bool], Faults], Table | None]


def read_folder(folder: Path) -> System:
    files = {path.name.lower(): path for path in sorted(folder.iterdir())}

    def open_table(name: str, key: str, is_known: Callable[[str], bool], faults: Faults) -> Table | None:
        path = files.get(f"{name}.csv")
        return read_csv_table(path, [key], is_known, faults) if path else None

    return read_tables(folder.resolve().name, str(folder), open_table)


def read_tables(name: str, place: str, source: TableSource) -> System:
    faults = Faults()
    buses, corridors, stages = (_open(table, source, faults) for table in _COLUMNS)
    if buses is None or corridors is None:
        missing = "buses" if buses is None else "corridors"
        raise InputError(f"{place}: has no {missing} table (a file {missing}.csv, or a sheet {missing})")
    _check_shape(buses, corridors, stages, faults)

    labels = buses.labels("bus")
    index = {label: at for at, label in enumerate(dict.fromkeys(filter(None, labels)))}
    if len(index) > MAX_BUSES:
        raise InputError(f"{buses.place}: {len(index):,} buses are past the limit of {MAX_BUSES:,}")
    periods = _periods(buses, labels, index, faults)
    system = System(
        name=name,
        buses=tuple(index),
        corridors=_corridors(corridors, index),
        periods=periods,
        discount_factors=_discount_factors(stages, periods, buses.place, faults),
    )
    faults.raise_any()
    _warn_of_likely_slips(system, buses, corridors)
    return system


def _warn_of_likely_slips(system: System, buses: Table, corridors: Table) -> None:
    """These are allowed, but more often a mistake than meant."""
    given = system.corridors
    unrated = [not cell for cell in corridors.labels("rating_mw", required=False)]
    corridors.warn(unrated, "rating_mw", "is empty and so taken as unlimited (write Inf to say so)")
    corridors.warn(given.emergency_rating_mw < given.rating_mw, "emergency_rating_mw", "is below rating_mw")
    unlinked = np.setdiff1d(np.arange(len(system.buses)), [given.from_bus, given.to_bus])
    if names := [quoted(system.buses[bus]) for bus in unlinked]:
        log.warning("%s: no corridor reaches bus %s", buses.place, first_few(names))


def _open(name: str, source: TableSource, faults: Faults) -> Table | None:
    columns = _COLUMNS[name]

    def is_known(column: str) -> bool:
        return column in columns or (name == "buses" and bool(_GENERATION.fullmatch(column)))

    table = source(name, columns[0], is_known, faults)
    if table is not None:
        # A misspelt optional column would otherwise change the problem without a word.
        absent = [column for column in columns if column not in table.columns]
        for column in table.unknown_columns:
            for meant in difflib.get_close_matches(column, absent, n=1, cutoff=0.8):
                log.warning("%s: the column %s is ignored; is it meant to be %s?", table.place, column, meant)
    return table


def _check_shape(buses: Table, corridors: Table, stages: Table | None, faults: Faults) -> None:
    """Stop here on faults that leave no rows to judge."""
    if len(corridors) > MAX_CORRIDORS:
        raise InputError(
            f"{corridors.place}: {len(corridors):,} rows are past the limit of {MAX_CORRIDORS:,}"
        )
    usable = buses.has_columns(["load_mw"]) & corridors.has_columns(CORRIDOR_COLUMNS)
    usable &= stages is None or stages.has_columns(_COLUMNS["stages"])
    if not any(map(_GENERATION.fullmatch, buses.columns)):
        usable &= buses.has_columns(["dispatch_mw or capacity_mw"])
    for table in (buses, corridors):
        if len(table) == 0:
            faults.add(table.place, "has no rows below its header")
            usable = False
    if not usable:
        faults.raise_any()


def _periods(table: Table, labels: list[str], index: dict[str, int], faults: Faults) -> tuple[Period, ...]:
    stages = table.counts("stage", 1, MAX_PERIODS, empty=None if "stage" in table.columns else 1)
    scenarios = table.labels("scenario", required=False)
    if any(scenarios):
        # A row without its scenario is reported, and must not found a nameless one.
        stages[[not label for label in table.labels("scenario")]] = 0
    load_mw = table.numbers("load_mw")
    generation_mw = {}
    for column in filter(_GENERATION.fullmatch, table.columns):
        generation_mw[column] = table.numbers(column, infinite=True)
        table.refuse(generation_mw[column] < 0, column, "is negative; enter consumption under load_mw")

    rows_of: dict[tuple[int, str], dict[str, int]] = {}
    for row, (label, stage, scenario) in enumerate(zip(labels, stages.tolist(), scenarios, strict=True)):
        if label and stage > 0:
            first = rows_of.setdefault((stage, scenario), {}).setdefault(label, row)
            if first != row:
                table.fault(row, "bus", f"{quoted(label)} repeats row {table.row_number(first)}")
    if len(rows_of) > MAX_PERIODS:
        raise InputError(f"{table.place}: {len(rows_of)} stage-scenario pairs; the limit is {MAX_PERIODS}")

    periods = []
    for (stage, scenario), row_of in sorted(rows_of.items(), key=lambda item: item[0][0]):
        absent = [label for label in index if label not in row_of]
        if absent:
            period = f"stage {stage}" + (f", scenario {quoted(scenario)}" if scenario else "")
            faults.add(table.place, f"{period} has no row for bus {', '.join(map(quoted, absent[:10]))}")
        rows = [row_of.get(label, 0) for label in index]
        generation = {column: values[rows] for column, values in generation_mw.items()}
        periods.append(Period(stage - 1, scenario, load_mw[rows], generation))
    return tuple(periods)


def _discount_factors(
    table: Table | None, periods: tuple[Period, ...], buses_place: str, faults: Faults
) -> tuple[float, ...]:
    loaded = {period.stage + 1 for period in periods}
    factors = {1: 1.0} if table is None or len(table) == 0 else _listed_factors(table)
    for stage in range(1, max([*loaded, *factors], default=0) + 1):
        if stage not in loaded:
            faults.add(buses_place, f"stage {stage} is missing from the column stage")
        elif stage not in factors:
            place = buses_place if table is None else table.place
            faults.add(place, f"stage {stage} has no discount_factor in the stages table (stages.csv)")
    return tuple(factors[stage] for stage in sorted(factors))


def _listed_factors(table: Table) -> dict[int, float]:
    values = table.numbers("discount_factor")
    table.refuse(values <= 0, "discount_factor", "is not positive")
    factors: dict[int, float] = {}
    for row, stage in enumerate(table.counts("stage", 1, MAX_PERIODS).tolist()):
        if stage in factors:
            table.fault(row, "stage", f"stage {stage} is repeated")
        elif stage > 0:
            factors[stage] = float(values[row])
    return factors


def _corridors(table: Table, index: dict[str, int]) -> Corridors:
    optional = {
        column: table.numbers(column, empty, infinite=column != "shift_deg")
        for column, empty in OPTIONAL_CORRIDOR_COLUMNS.items()
    }
    corridors = Corridors(
        from_bus=_bus_numbers(table, "from_bus", index),
        to_bus=_bus_numbers(table, "to_bus", index),
        reactance_pu=table.numbers("reactance_pu"),
        existing=table.counts("existing", 0, MAX_CIRCUITS),
        rating_mw=table.numbers("rating_mw", empty=np.inf, infinite=True),
        cost=table.numbers("cost"),
        max_new=table.counts("max_new", 0, MAX_CIRCUITS),
        **optional,
    )
    loops = (corridors.from_bus == corridors.to_bus) & (corridors.to_bus >= 0)
    table.refuse(loops, "to_bus", "is also the from_bus: a corridor cannot join a bus to itself")
    table.refuse(np.abs(corridors.reactance_pu) < 1e-9, "reactance_pu", "is zero: the DC model needs one")
    table.refuse(corridors.cost < 0, "cost", "is negative")
    for column in ("rating_mw", "emergency_rating_mw"):
        table.refuse(getattr(corridors, column) < 0, column, "is negative")
        table.refuse(getattr(corridors, column) == 0, column, "is zero; write Inf for no limit")
    crossed = corridors.angle_min_deg >= corridors.angle_max_deg
    table.refuse(crossed, "angle_min_deg", "is not below angle_max_deg")
    return corridors


def _bus_numbers(table: Table, column: str, index: dict[str, int]) -> Ints:
    labels = table.labels(column)
    table.refuse([label and label not in index for label in labels], column, "is not in the buses table")
    return np.array([index.get(label, -1) for label in labels], dtype=np.int64)
