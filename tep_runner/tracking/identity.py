"""Hashes that say when two runs solved the same problem, solved it the same way, or found one plan."""

import csv
import json
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from tep_runner.formats.tables.writer import data_hash
from tep_runner.problem.corridors import NEVER
from tep_runner.problem.problem import Problem


def digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def problem_hash(problem: Problem) -> str:
    """Data and mode. With rescheduling, the choice of dispatch makes no difference.

    Options at their defaults are left out, so that adding an option keeps the hashes of stored runs.
    """
    system = replace(problem.system, dispatch_column="") if problem.mode.rescheduling else problem.system
    is_staged = problem.stage_count > 1 or system.budgets or (system.corridors.latest_stage < NEVER).any()
    name = problem.mode.name if is_staged else problem.mode.name.replace("multistage", "static")
    options = problem.mode.model_dump(exclude={"name"}, exclude_defaults=True)
    if problem.mode.counts_operation:
        options["cost_unit"] = system.cost_unit
    return digest(data_hash(system), name, options)


def plan_hash(plan_file: Path) -> str:
    """Of what a run's plan.csv builds, where and when. Its costs do not count."""
    with plan_file.open(encoding="utf-8-sig", newline="") as file:
        return digest(
            [(row["stage"], row["corridor"] or row["project"], row["added"]) for row in csv.DictReader(file)]
        )[:8]
