"""Loading a bundled or user's system with its options applied."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from tep_runner.formats.matpower.mat_file import read_mat_file
from tep_runner.formats.matpower.matlab import read_m_file
from tep_runner.formats.matpower.reader import MatpowerSource, system_of
from tep_runner.formats.tables.reader import read_csv_files, renames_of
from tep_runner.formats.tables.workbook import read_workbook
from tep_runner.formats.tools.psse import read_raw_file
from tep_runner.formats.tools.pypsa_network import is_pypsa_folder, read_pypsa_network
from tep_runner.problem.ac_data import AcSource
from tep_runner.problem.draws import drawn
from tep_runner.problem.errors import InputError
from tep_runner.problem.settings import Amount, Count, PositiveAmount, PositiveCount, Settings
from tep_runner.problem.system import MAX_HOURS, System
from tep_runner.resources import SYSTEMS_DIR

log = logging.getLogger(__name__)

_CASE_READERS = {".m": read_m_file, ".mat": read_mat_file, ".raw": read_raw_file, ".nc": read_pypsa_network}
_TABLE_READERS = {".csv": read_csv_files, ".xlsx": read_workbook, ".xlsm": read_workbook}


class SystemSettings(Settings):
    """The `system.*` keys. See docs/configuration.md."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = "custom"
    path: str | None = None
    dispatch: str | None = None
    max_new: Count | None = None
    candidates: Literal["duplicate"] | None = None
    scale: Annotated[PositiveAmount, Field(le=1e6)] = 1.0
    inactive_candidates: bool = False
    columns: dict[str, str] | None = None
    cost_unit: Annotated[PositiveAmount, Field(ge=1e-9, le=1e15)] | None = None
    years: Annotated[Amount, Field(le=1_000)] = 1.0
    draws: Annotated[PositiveCount, Field(le=MAX_HOURS)] | None = None
    load_spread: Amount = 0.0
    generation_spread: Amount = 0.0
    draw_seed: Count = 0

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

    def load(self) -> System:
        system = self._read(self._location())
        if self.dispatch is not None:
            system = system.with_dispatch(self.dispatch)
        elif system.dispatch_names and "dispatch_mw" not in system.periods[0].generation_mw:
            system = system.with_dispatch(system.dispatch_names[0])
            if len(system.dispatch_names) > 1:
                log.warning(
                    "%s has several dispatches; using the first, %s", system.name, system.dispatch_column
                )
        if self.max_new is not None:
            system = system.with_max_new(self.max_new)
        if isinstance(system.source, MatpowerSource):
            system = replace(system, source=replace(system.source, scale=self.scale))
        system = replace(system.scaled(self.scale), cost_unit=self.cost_unit, years=self.years)
        if self.draws is None:
            return system
        return drawn(system, self.draws, self.load_spread, self.generation_spread, self.draw_seed)

    def _location(self) -> Path:
        if self.path is not None:
            return Path(self.path).expanduser()
        if self.name not in bundled_systems():
            raise InputError(f"system={self.name} needs system.path=, the place of your network's data")
        return SYSTEMS_DIR / self.name

    def _read(self, path: Path) -> System:
        if not path.exists():
            is_bare_name = str(path) == path.stem
            hint = f"; the bundled systems are {', '.join(bundled_systems())}" if is_bare_name else ""
            raise InputError(f"{path}: no such file or folder{hint}")
        kind = path.suffix.lower() if not path.is_dir() else ".nc" if is_pypsa_folder(path) else ".csv"
        if kind in _CASE_READERS:
            if self.columns:
                raise InputError(f"system.columns is for tables, and {path} holds none")
            system = system_of(
                _CASE_READERS[kind](path), path, self.candidates == "duplicate", self.inactive_candidates
            )
            if kind in (".m", ".mat"):
                return system
            # Too little of another tool's data is read for the AC model, or to write it back as a case.
            fault = (
                f"{path}: mode.network=ac needs tables or a MATPOWER case; only this file's DC data is read"
            )
            return replace(system, source=None, ac_source=AcSource(fault=fault))
        if kind not in _TABLE_READERS:
            raise InputError(
                f"{path}: give a folder of CSV files, an .xlsx workbook, a MATPOWER .m or .mat case, "
                "a PSS/E .raw file or a PyPSA .nc network"
            )
        if self.candidates is not None or self.inactive_candidates:
            key = "candidates" if self.candidates else "inactive_candidates"
            raise InputError(
                f"system.{key} is for MATPOWER cases; tables give candidates in the column max_new"
            )
        return _TABLE_READERS[kind](path, renames_of(self.columns))


def bundled_systems() -> list[str]:
    return sorted(path.parent.name for path in SYSTEMS_DIR.glob("*/buses.csv"))
