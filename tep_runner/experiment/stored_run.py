"""The problem and the plan of a run folder, for `check plan=FOLDER` and `compare`."""

import ast
import logging
from collections.abc import Mapping, Set
from contextlib import suppress
from pathlib import Path
from typing import Any

from tep_runner.experiment import run_folder
from tep_runner.formats.systems import SystemSettings
from tep_runner.formats.tables.writer import data_hash
from tep_runner.formats.text import newest
from tep_runner.problem.errors import InputError
from tep_runner.problem.mode import Mode
from tep_runner.problem.problem import Problem
from tep_runner.problem.upgrades import UpgradeSettings

log = logging.getLogger(__name__)

_TEXT_KEYS = ("name", "path", "tables", "contingencies", "dispatch")
_DRAW_KEYS = ("draws", "load_spread", "generation_spread", "draw_seed")


def of_run(folder: Path, given: dict[str, Any], overrides: list[str]) -> dict[str, Any]:
    """The run's own system and mode, but for the keys that the command line sets."""
    if not (folder / run_folder.JOB).exists() or not (folder / run_folder.PLAN).exists():
        raise InputError(
            f"plan={folder}: give a plan's file, or a run's folder with its job.json and plan.csv"
        )
    if not run_folder.stored_result(folder).get("feasible", True):
        raise InputError(
            f"plan={folder}: this run found no plan; give a plan's file, with the system and the mode"
        )
    typed = {each.lstrip("+").partition("=")[0] for each in overrides}
    system, mode = stored_settings(folder, given, typed)
    return given | {"system": system, "mode": mode, "plan": str(newest(folder / run_folder.PLAN))}


def stored_settings(
    folder: Path, given: Mapping[str, Any] = {"system": {}, "mode": {}}, typed: Set[str] = frozenset()
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of its system and of its mode. Those that are `typed` come from the `given` settings."""
    job, result = run_folder.JobRecord.load(folder), run_folder.stored_result(folder)
    system, mode = (_section(job.params, name) for name in ("system", "mode"))
    if result.get("outages") is not None:
        mode |= {"outages": result["outages"], "outage_loading": None}
    if mode.get("outages"):  # earlier releases let an entry repeat
        mode["outages"] = list(dict.fromkeys(mode["outages"]))
    if "system" in typed:
        system = dict(given["system"])
    elif "system.path" not in typed and not _is_unchanged(system, mode, job.tags.get("data_hash")):
        if given["mode"].get("network") == "ac" and mode.get("network") != "ac":
            raise InputError(
                f"{folder}: its original data is gone or has changed, and a DC run keeps no AC data, "
                "so mode.network=ac needs system.path too"
            )
        system = _stored_tables(folder, system, typed)
    if "mode" in typed:
        mode = dict(given["mode"])
    system |= {key: value for key, value in given["system"].items() if f"system.{key}" in typed}
    mode |= {key: value for key, value in given["mode"].items() if f"mode.{key}" in typed}
    return system, mode


def _stored_tables(folder: Path, system: dict[str, Any], typed: Set[str]) -> dict[str, Any]:
    """They have the run's keys worked in, so those cannot be set anew."""
    worked_in = {
        "scale",
        *("load_scale",) * (system.get("load_scale", 1) != 1),
        "years",
        "max_new",
        "dispatch",
        *(UpgradeSettings.model_fields if system.get("upgrades") else ()),
        *(key for key in ("tables", "contingencies") if system.get(key)),
        *(_DRAW_KEYS if system.get("draws") else ()),
    }
    if clashes := sorted(typed & {f"system.{key}" for key in worked_in}):
        raise InputError(
            f"{folder}: its original data is gone or has changed, so {clashes[0]} needs system.path too"
        )
    log.info("The run's original data is gone or has changed; using %s", folder / run_folder.SYSTEM)
    kept = [
        "cost_unit",
        *["row_hours", "cycle_hours"] * (folder / run_folder.SYSTEM / "storage.csv").exists(),
    ]
    return {"path": str(folder / run_folder.SYSTEM)} | {key: system[key] for key in kept if key in system}


def _section(params: dict[str, str], name: str) -> dict[str, Any]:
    """job.json holds each value as Python prints it."""
    values: dict[str, Any] = {}
    for dotted, text in params.items():
        section, _, key = dotted.partition(".")
        if section == name and key.startswith("columns."):
            values.setdefault("columns", {})[key.removeprefix("columns.")] = text
        elif section == name:
            values[key] = None if text == "None" else text
            with suppress(ValueError, SyntaxError):
                values[key] = values[key] if key in _TEXT_KEYS else ast.literal_eval(text)
    return values


def _is_unchanged(system: dict[str, Any], mode: dict[str, Any], stored_hash: str | None) -> bool:
    """The original is preferred, as a case has more in it than the tables that a run writes."""
    logging.disable(logging.WARNING)
    try:
        return data_hash(Problem(SystemSettings.parse(system).load(), Mode.parse(mode)).system) == stored_hash
    except InputError:
        return False
    finally:
        logging.disable(logging.NOTSET)
