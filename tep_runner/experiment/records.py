"""The best plans known for the bundled cases. The runner reads them after a search; no algorithm does."""

import csv
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, cast

from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.text import csv_text, write_text
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.resources import SYSTEMS_DIR
from tep_runner.tracking.identity import problem_hash

RECORDS_FILE = SYSTEMS_DIR / "records.csv"


@dataclass(frozen=True)
class Record:
    system: str
    dispatch: str  # empty if the system or mode has no choice
    max_new: str  # empty for the data's own limits
    mode: str
    cost: float
    lower_bound: float
    proven_optimal: bool
    command: str
    bound_command: str
    network: str = "dc"
    shunt_cost: str = ""  # empty without shunts
    upgrades: str = ""  # joined by +
    double_outages: str = ""  # or True

    @property
    def case(self) -> str:
        parts = self.system, self.dispatch, self.max_new and f"max{self.max_new}", self.mode
        more = self.shunt_cost and f"shunts{self.shunt_cost}", self.upgrades, self.double_outages and "pairs"
        return "_".join(filter(None, (*parts, *more)))

    @property
    def plan_file(self) -> Path:
        return SYSTEMS_DIR / self.system / "best" / f"{self.case}.csv"

    def problem(self) -> Problem:
        dispatch = self.dispatch or ("g1" if self.system == "ieee24" else None)  # as in its Hydra file
        upgrades = cast(Any, self.upgrades.split("+")) if self.upgrades else None
        limit = int(self.max_new) if self.max_new else None
        return Problem(
            SystemSettings(name=self.system, dispatch=dispatch, max_new=limit, upgrades=upgrades).load(),
            self.options(),
        )

    def options(self) -> Mode:
        shunt_cost = float(self.shunt_cost) if self.shunt_cost else None
        return Mode.parse(
            {
                "name": self.mode,
                "network": self.network,
                "shunt_cost": shunt_cost,
                "double_outages": bool(self.double_outages),
            }
        )


def read_records() -> list[Record]:
    with RECORDS_FILE.open(encoding="utf-8") as file:
        return [_record(row) for row in csv.DictReader(file)]


def _record(row: dict[str, Any]) -> Record:
    row["cost"], row["lower_bound"] = float(row["cost"]), float(row["lower_bound"])
    row["proven_optimal"] = row["proven_optimal"] == "True"
    return Record(**row)


def write_records(records: list[Record]) -> None:
    write_text(RECORDS_FILE, csv_text([each.name for each in fields(Record)], map(astuple, records)))


def record_for(problem: Problem) -> Record | None:
    """The record of exactly this problem: the same data, and the same mode with no option changed."""
    wanted, security = problem_hash(problem), problem.mode.name.partition("_")[2]
    similar = (
        each
        for each in read_records()
        if (each.system, each.mode.partition("_")[2], each.network)
        == (problem.system.name, security, problem.mode.network)
        and bool(each.upgrades) == (len(problem.options.replacing) > 0)
    )
    return next((each for each in similar if problem_hash(each.problem()) == wanted), None)
