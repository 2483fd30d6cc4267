"""Loading a bundled or user's system with its options applied."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from tep_runner.formats.matpower import MatpowerSource, read_matpower
from tep_runner.formats.system_reader import read_folder
from tep_runner.formats.workbook import read_workbook
from tep_runner.problem.errors import InputError
from tep_runner.problem.settings import Count, PositiveAmount, Settings
from tep_runner.problem.system import System
from tep_runner.resources import SYSTEMS_DIR

log = logging.getLogger(__name__)


class SystemSettings(Settings):
    """The `system.*` keys. See docs/configuration.md."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = "custom"
    path: str | None = None
    dispatch: str | None = None
    max_new: Count | None = None
    candidates: Literal["duplicate"] | None = None
    scale: Annotated[PositiveAmount, Field(le=1e6)] = 1.0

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
        return system.scaled(self.scale)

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
        kind = "folder" if path.is_dir() else path.suffix.lower()
        if kind == ".m":
            return read_matpower(path, duplicate_branches=self.candidates == "duplicate")
        if self.candidates is not None:
            raise InputError(
                "system.candidates is for MATPOWER cases; tables give candidates in the column max_new"
            )
        if kind in (".xlsx", ".xlsm"):
            return read_workbook(path)
        if kind != "folder":
            raise InputError(f"{path}: give a folder of CSV files, an .xlsx workbook or a MATPOWER .m case")
        return read_folder(path)


def bundled_systems() -> list[str]:
    return sorted(path.parent.name for path in SYSTEMS_DIR.glob("*/buses.csv"))
