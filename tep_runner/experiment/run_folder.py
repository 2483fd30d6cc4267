"""A run's folder. It holds all that MLflow gets, so a run can be uploaded from it at any later time."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock

from tep_runner.formats.text import newest, read_text, write_text
from tep_runner.problem.errors import InputError

JOB, RESULT, PLAN, TRACE, SYSTEM = "job.json", "result.json", "plan.csv", "trace.csv", "system"
DIAGRAM, CONVERGENCE, MATPOWER_CASE = "diagram.png", "convergence.png", "expanded.m"
RELAXED_PLAN, NEAREST_PLAN = "relaxed_plan.csv", "nearest_plan.csv"
UNVERIFIED_PLAN, SHUNTS, ITERATIONS = "unverified_plan.csv", "shunts.csv", "iterations.csv"
ALTERNATIVES = "alternatives"  # a folder of plans
EXCEL = "excel"  # a folder of the tables that Excel would garble
STUDY = (
    "study.html",
    "study.xlsx",
    "network.geojson",
    "outlook.csv",
    "need.csv",
    "violations.csv",
    "islanded.csv",
    "benefits.csv",
    "assumptions.csv",
    "skipped.csv",
    "reasons.csv",
    "flows.csv",
    "dispatch.csv",
    "energy.csv",
    "charge.csv",
    "voltages.csv",
    "shedding.csv",
    "alternatives.csv",
)
EARLIER = "earlier"  # holds the runs that a later job found in its folder
OUTPUTS = (
    RESULT,
    PLAN,
    RELAXED_PLAN,
    NEAREST_PLAN,
    UNVERIFIED_PLAN,
    SHUNTS,
    TRACE,
    ITERATIONS,
    DIAGRAM,
    CONVERGENCE,
    MATPOWER_CASE,
    ALTERNATIVES,
    EXCEL,
    *STUDY,
)


@dataclass
class JobRecord:
    """job.json: what was asked for, and how the job ended."""

    invocation: str  # shared by the jobs of one command
    number: int
    name: str
    state: str = "started"  # then finished, skipped, failed, bad_input or interrupted
    note: str = ""
    cost: float | None = None
    experiment: str = ""
    run_id: str | None = None
    started_ms: int = 0
    overrides: list[str] = field(default_factory=list)
    params: dict[str, str] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)

    def save(self, folder: Path, name: str = JOB) -> None:
        write_json(folder / name, asdict(self))

    @classmethod
    def load(cls, folder: Path, name: str = JOB) -> "JobRecord":
        stored = read_json(folder / name)
        try:
            return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})
        except TypeError:
            raise InputError(f"{folder / name}: not written by tep-runner") from None


def write_json(path: Path, values: dict[str, Any]) -> None:
    write_text(path, json.dumps(values, indent=2, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(read_text(newest(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: {error.msg}") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: not written by tep-runner")
    return values


def stored_job(folder: Path) -> JobRecord | None:
    """job.json, or None if there is none that can be read."""
    try:
        return JobRecord.load(folder)
    except InputError:
        return None


def stored_result(folder: Path) -> dict[str, Any]:
    """result.json, or nothing if the job has not written one."""
    return read_json(folder / RESULT) if (folder / RESULT).exists() else {}


def holds_results(folder: Path) -> bool:
    """Whether writing a run here would destroy something."""
    return any((folder / name).exists() for name in (*OUTPUTS, SYSTEM))


def note_name(invocation: str, number: str = "*") -> str:
    """Where a job that leaves the folder to an earlier run tells its command how it ended."""
    return f".job-{invocation}-{number}.json"


def running_lock(folder: Path) -> BaseFileLock:
    """Held while a job works in the folder. The system frees it if the process dies."""
    return FileLock(folder / ".running.lock", timeout=0)
