"""Loading a bundled or user's system with its options applied."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from tep_runner.formats.faults import Faults
from tep_runner.formats.matpower.case import Case
from tep_runner.formats.matpower.mat_file import read_mat_file
from tep_runner.formats.matpower.matlab import read_m_file
from tep_runner.formats.matpower.reader import CandidateRule, MatpowerSource, balanced, system_of
from tep_runner.formats.tables.beside import Beside
from tep_runner.formats.tables.contingencies import (
    CONTINGENCY_COLUMNS,
    read_contingencies,
    with_contingencies,
)
from tep_runner.formats.tables.frames import sheets_of_frames
from tep_runner.formats.tables.headings import renames_of, table_named
from tep_runner.formats.tables.reader import read_tables
from tep_runner.formats.tables.sheets import Sheet, sheets_of_csv_files
from tep_runner.formats.tables.table import Table
from tep_runner.formats.tables.time_stamps import odd_spacing
from tep_runner.formats.tables.vocabulary import CONTINGENCIES
from tep_runner.formats.tables.workbook import sheets_of_workbook
from tep_runner.formats.tools.origin import origin_of
from tep_runner.formats.tools.pandapower.elements import is_pandapower_network
from tep_runner.formats.tools.pandapower.reader import read_pandapower_network
from tep_runner.formats.tools.psse.contingencies import is_con_file, read_con_file
from tep_runner.formats.tools.psse.reader import read_raw_file
from tep_runner.formats.tools.pypsa.files import is_pypsa_network
from tep_runner.formats.tools.pypsa.folder import is_pypsa_folder
from tep_runner.formats.tools.pypsa.reader import read_pypsa_network
from tep_runner.problem.ac_data import AcSource
from tep_runner.problem.draws import drawn
from tep_runner.problem.errors import InputError, heard_warnings
from tep_runner.problem.settings import Amount, Count, PositiveAmount, PositiveCount
from tep_runner.problem.storage import MAX_CYCLE_ROWS
from tep_runner.problem.system import MAX_HOURS, System
from tep_runner.problem.upgrades import UpgradeSettings
from tep_runner.resources import SYSTEMS_DIR

log = logging.getLogger(__name__)

_MATPOWER_READERS = {".m": read_m_file, ".mat": read_mat_file}
_TOOL_READERS = {".raw": read_raw_file, ".json": read_pandapower_network}
_WORKBOOKS = (".xlsx", ".xlsm")


class SystemSettings(UpgradeSettings):
    """The `system.*` keys. See docs/configuration.md."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = "custom"
    path: str | None = None
    tables: str | None = None
    contingencies: str | None = None
    dispatch: str | None = None
    max_new: Count | None = None
    candidates: CandidateRule | None = None
    scale: Annotated[PositiveAmount, Field(le=1e6)] = 1.0
    load_scale: Annotated[PositiveAmount, Field(le=1e6)] = 1.0
    inactive_candidates: bool = False
    columns: dict[str, str] | None = None
    cost_unit: Annotated[PositiveAmount, Field(ge=1e-9, le=1e15)] | None = None
    years: Annotated[Amount, Field(le=1_000)] = 1.0
    draws: Annotated[PositiveCount, Field(le=MAX_HOURS)] | None = None
    load_spread: Amount = 0.0
    generation_spread: Amount = 0.0
    draw_seed: Count = 0
    row_hours: Annotated[PositiveAmount, Field(le=8_784)] = 1.0
    cycle_hours: PositiveAmount = 24.0
    all_snapshots: bool = False

    @field_validator("load_spread", "generation_spread")
    @classmethod
    def _a_share(cls, spread: float) -> float:
        if spread > 1:
            raise ValueError(f"is a share of the given value: for {spread:g}% write {spread / 100:g}")
        return spread

    @model_validator(mode="after")
    def _draws_have_a_spread(self) -> Self:
        if (self.draws is None) == bool(self.load_spread or self.generation_spread):
            raise ValueError("draws goes with a load_spread or a generation_spread; give both or neither")
        return self

    @field_validator("columns", mode="before")
    @classmethod
    def _pairs(cls, columns: Any) -> Any:
        """Also as `heading=ours; ...`, since Hydra's own mappings take only plain ASCII words as keys."""
        if not isinstance(columns, str):
            return columns
        pairs = [pair.rpartition("=") for pair in columns.split(";") if pair.strip()]
        if not all(theirs.strip() for theirs, _, _ in pairs):
            raise ValueError(
                "must be a mapping, as in {Peak:load_mw}, or pairs, as in 'Peak=load_mw; Site=bus'"
            )
        return {theirs.strip(): ours.strip() for theirs, _, ours in pairs}

    def load(self, source: object = None, frames: Mapping[Any, Any] | None = None) -> System:
        """`source` is a network or tables in memory, in place of `name` and `path`; `frames`, of `tables`."""
        with heard_warnings() as warnings:
            system = self._loaded(source, frames)
        return replace(system, warnings=tuple(warnings))

    def _loaded(self, source: object, frames: Mapping[Any, Any] | None) -> System:
        system = self._read_file(self._location()) if source is None else self._read_object(source)
        origin = origin_of(system)
        if self.dispatch is not None:
            system = system.with_dispatch(self.dispatch)
        elif system.dispatch_names and "dispatch_mw" not in system.periods[0].generation_mw:
            system = system.with_dispatch(system.dispatch_names[0])
            if len(system.dispatch_names) > 1:
                log.warning(
                    "%s has several dispatches; using the first, %s", system.name, system.dispatch_column
                )
        if self.tables is not None:
            system = self._with_tables(system, self.tables if frames is None else frames)
        if self.max_new is not None:
            system = system.with_max_new(self.max_new)
        system = self.upgraded(system)
        if self.contingencies is not None:
            system = self._with_contingencies(system, Path(self.contingencies).expanduser())
        if isinstance(case := system.source, MatpowerSource):
            # Too little of another tool's data is read to write it back as a case.
            system = replace(
                system,
                source=origin
                if case.case.bus_names
                else replace(case, scale=self.scale, load_scale=self.load_scale),
            )
        system = replace(system.scaled(self.scale), cost_unit=self.cost_unit, years=self.years)
        system = system if self.load_scale == 1 else system.with_load_scaled(self.load_scale)
        system = self._with_cycles(system) if system.storage else system
        if self.draws is None:
            return system
        return drawn(system, self.draws, self.load_spread, self.generation_spread, self.draw_seed)

    def _with_cycles(self, system: System) -> System:
        rows, profiles = min(self.cycle_hours / self.row_hours, 1e9), system.profiles
        cycle = f"system.cycle_hours={self.cycle_hours:g}"
        if profiles is None:
            return replace(system, row_hours=self.row_hours, cycle_rows=1)
        if round(rows) < 1 or abs(rows - round(rows)) > 1e-3:
            raise InputError(
                f"{cycle} is no whole number of rows that last system.row_hours={self.row_hours:g}"
            )
        if min(rows, len(profiles)) > MAX_CYCLE_ROWS:
            raise InputError(
                f"{cycle} makes cycles of {rows:,.0f} rows, past the limit of {MAX_CYCLE_ROWS:,}"
            )
        if (profiles.duration != self.row_hours).any() and (
            spacing := odd_spacing(list(profiles.hour), self.row_hours)
        ):
            log.warning(
                "%s: %s, but for a store each row lasts system.row_hours=%g",
                system.name,
                spacing,
                self.row_hours,
            )
        if self.all_snapshots and round(rows) < len(profiles):
            log.warning(
                "%s: its stores end each cycle of %s as they began it. PyPSA has one cycle, of %g hours",
                system.name,
                cycle,
                len(profiles) * self.row_hours,
            )
        return replace(system, row_hours=self.row_hours, cycle_rows=min(round(rows), len(profiles)))

    def _with_tables(self, case: System, tables: Mapping[Any, Any] | str) -> System:
        renames, place = renames_of(self.columns), "the data frames"
        if isinstance(tables, Mapping):
            sheets = sheets_of_frames(tables)
        else:
            path = Path(tables).expanduser()
            if not path.exists():
                raise InputError(f"system.tables={path}: no such file or folder")
            place, path = str(path), _lone_network_in(path) or path
            if not path.is_dir() and path.suffix.lower() not in (".csv", *_WORKBOOKS):
                raise InputError(f"system.tables={path}: give a folder of CSV files, or an .xlsx workbook")
            is_workbook = path.is_file() and path.suffix.lower() in _WORKBOOKS
            sheets = sheets_of_workbook(path) if is_workbook else sheets_of_csv_files(path, renames)
        first_row = (
            case.source.own_count if isinstance(case.source, MatpowerSource) else case.corridors.listed_count
        )
        return read_tables(
            case.name, place, sheets, renames, self.row_hours, Beside(case, first_row, balanced)
        )

    def _with_contingencies(self, system: System, path: Path) -> System:
        if not path.is_file():
            raise InputError(f"system.contingencies={path}: no such file")
        if is_con_file(path):
            listed, unmodelled = read_con_file(path, system)
            return with_contingencies(
                replace(system, unmodelled=(*system.unmodelled, *unmodelled)), listed, str(path)
            )
        renames, faults = renames_of(self.columns), Faults()
        sheets = (
            sheets_of_workbook(path)
            if path.suffix.lower() in _WORKBOOKS
            else sheets_of_csv_files(path, renames)
        )
        named = [each for each in sheets if table_named(each.name, renames) == CONTINGENCIES.name] or sheets
        if len(named) != 1:
            raise InputError(f"{path}: has no one sheet that is named contingencies")
        table = Table(named[0].read(), CONTINGENCIES, faults, renames)
        listed = read_contingencies(table, system) if table.has_columns(CONTINGENCY_COLUMNS) else []
        unread = [f"contingencies column {each}" for each in table.report_headings(None)[0]]
        faults.raise_any()
        return with_contingencies(
            replace(system, unmodelled=(*system.unmodelled, *unread)), listed, table.place
        )

    def _location(self) -> Path:
        if self.path is not None:
            return Path(self.path).expanduser()
        if self.name not in bundled_systems():
            raise InputError(f"system={self.name} needs system.path=, the place of your network's data")
        return SYSTEMS_DIR / self.name

    def _read_file(self, path: Path) -> System:
        if not path.exists():
            is_bare_name = str(path) == path.stem
            hint = f"; the bundled systems are {', '.join(bundled_systems())}" if is_bare_name else ""
            raise InputError(f"{path}: no such file or folder{hint}")
        path = _lone_network_in(path) or path
        kind = path.suffix.lower() if not path.is_dir() else ".nc" if is_pypsa_folder(path) else ".csv"
        name, place = path.resolve().name if kind == ".csv" and path.is_dir() else path.stem, str(path)
        if kind == ".nc":
            return self._of_pypsa(path, name, place)
        self._refuse_snapshots(place)
        if kind in _MATPOWER_READERS:
            return self._of_case(_MATPOWER_READERS[kind](path), name, place)
        if kind in _TOOL_READERS:
            return self._of_other_tool(_TOOL_READERS[kind](path, place), name, place)
        if kind == ".csv":
            return self._of_tables(sheets_of_csv_files(path, renames_of(self.columns)), name, place)
        if kind in _WORKBOOKS:
            return self._of_tables(sheets_of_workbook(path), name, place)
        raise InputError(
            f"{path}: give a folder of CSV files, an .xlsx workbook, a MATPOWER .m or .mat case, "
            "a PSS/E .raw file, a PyPSA .nc network or a pandapower .json file"
        )

    def _read_object(self, source: Any) -> System:
        if is_pypsa_network(source):
            return self._of_pypsa(source, source.name or self.name, "the PyPSA network")
        self._refuse_snapshots("this")
        if is_pandapower_network(source):
            place = "the pandapower network"
            return self._of_other_tool(
                read_pandapower_network(source, place), source.name or self.name, place
            )
        if isinstance(source, Mapping):
            return self._of_tables(sheets_of_frames(source), self.name, "the data frames")
        raise InputError(
            'a system is a name, a path, data frames as in {"buses": ..., "corridors": ...}, '
            f"or a PyPSA or pandapower network, not a {type(source).__name__}"
        )

    def _of_pypsa(self, source: Any, name: str, place: str) -> System:
        return self._of_other_tool(
            read_pypsa_network(source, place, self.all_snapshots, self.row_hours), name, place
        )

    def _refuse_snapshots(self, place: str) -> None:
        if self.all_snapshots:
            raise InputError(f"system.all_snapshots is for PyPSA networks, and {place} is none")

    def _of_case(self, case: Case, name: str, place: str) -> System:
        if (
            (self.columns or (self.row_hours != 1 and not self.all_snapshots))
            and self.tables is None
            and self.contingencies is None
        ):
            key = "columns" if self.columns else "row_hours"
            raise InputError(f"system.{key} is for tables, and {place} holds none")
        return system_of(
            case,
            name,
            place,
            self.candidates,
            self.inactive_candidates,
            self.tables is not None,
            bool(self.upgrades),
        )

    def _of_other_tool(self, case: Case, name: str, place: str) -> System:
        """Too little of another tool's data is read for the AC model."""
        fault = f"{place}: mode.network=ac needs tables or a MATPOWER case; only this file's DC data is read"
        return replace(self._of_case(case, name, place), ac_source=AcSource(fault=fault))

    def _of_tables(self, sheets: list[Sheet], name: str, place: str) -> System:
        if self.candidates is not None or self.inactive_candidates:
            key = "candidates" if self.candidates else "inactive_candidates"
            raise InputError(
                f"system.{key} is for MATPOWER cases; tables give candidates in the column max_new"
            )
        return read_tables(name, place, sheets, renames_of(self.columns), self.row_hours)


def _lone_network_in(folder: Path) -> Path | None:
    """A folder without CSV files stands for the one network file in it."""
    files = [each for each in folder.iterdir() if each.name[0] not in ".~"] if folder.is_dir() else []
    kinds = (".csv", ".nc", *_MATPOWER_READERS, *_TOOL_READERS, *_WORKBOOKS)
    found = [each for each in files if each.suffix.lower() in kinds]
    return found[0] if len(found) == 1 and found[0].suffix.lower() != ".csv" else None


def bundled_systems() -> list[str]:
    return sorted(path.parent.name for path in SYSTEMS_DIR.glob("*/buses.csv"))
